"""Structured logs on standard error. Users' text goes in fields, which both formats escape."""

import logging
import sys
from typing import Any

import structlog

from ..config.sections import LogParams

COMPILING = "compiling the solver; this first start takes a minute or so"
_LIBRARIES = ("aiokafka", "aiohttp", "asyncio")


def get_logger(network: str | None = None) -> structlog.stdlib.BoundLogger:
    chain: list[Any] = [
        structlog.stdlib.filter_by_level,
        *_common(),
        structlog.stdlib.ProcessorFormatter.wrap_for_formatter,
    ]
    logger = structlog.stdlib.BoundLogger(logging.getLogger("rtue"), chain, {})
    return logger if network is None else logger.bind(network=network)


def configure_logs(params: LogParams) -> None:
    renderers: list[Any] = [structlog.processors.format_exc_info, structlog.processors.JSONRenderer()]
    if params.log_format == "text" or (params.log_format == "auto" and sys.stderr.isatty()):
        # The plain traceback shows no local variables, which may hold secrets.
        plain = structlog.dev.plain_traceback
        colors = sys.stderr.isatty()
        renderers = [
            structlog.dev.ConsoleRenderer(colors=colors, repr_native_str=True, exception_formatter=plain)
        ]
    handler = logging.StreamHandler()
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            foreign_pre_chain=_common(),
            processors=[structlog.stdlib.ProcessorFormatter.remove_processors_meta, *renderers],
        )
    )
    for name in ("rtue", *_LIBRARIES):
        logger = logging.getLogger(name)
        logger.handlers, logger.propagate = [handler], False
        logger.setLevel(params.log_level.upper() if name == "rtue" else logging.WARNING)
    # aiokafka logs every retry of an outage that the daemon reports once, and at debug level its logins.
    logging.getLogger("aiokafka").setLevel(logging.INFO if params.log_level == "debug" else logging.CRITICAL)


def _common() -> list[Any]:
    return [structlog.stdlib.add_log_level, structlog.processors.TimeStamper(fmt="iso", utc=True)]
