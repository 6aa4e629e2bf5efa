"""rtue run"""

import asyncio
import gc
import os
import signal
import sys
import threading
from functools import partial
from typing import TYPE_CHECKING

import click

from ..config.sections import (
    ClockParams,
    HttpParams,
    KafkaParams,
    LoadParams,
    LogParams,
    OrderParams,
    StorageParams,
)
from ..config.settings import Settings
from ..telemetry.logs import configure_logs, get_logger
from .options import options_of, pass_settings, site_options

if TYPE_CHECKING:
    from ..service import Daemon


@click.command()
@pass_settings
@site_options
@options_of(HttpParams, KafkaParams, StorageParams, OrderParams, ClockParams, LoadParams, LogParams)
def command(settings: Settings) -> None:
    """Run the daemon: on Kafka with --kafka, else on HTTP alone. SIGTERM drains it."""
    # Until the daemon runs there is nothing to drain.
    signal.signal(signal.SIGTERM, lambda *_: os._exit(0))
    configure_logs(settings.get(LogParams))
    daemon = _build(settings)
    if not daemon.durable:
        get_logger().warning(
            "a restart will empty the roads, because neither --state-dir nor --kafka is given"
        )
    asyncio.run(_serve(daemon, settings.get(LoadParams).shutdown_s))


def _build(settings: Settings) -> "Daemon":
    from ..pipeline.served_network import Site
    from ..service import Daemon

    sites = [Site.load(own, partial(_log_finding, name)) for name, own in settings.networks().items()]
    return Daemon(
        sites,
        http=settings.get(HttpParams),
        kafka=settings.get(KafkaParams),
        order=settings.get(OrderParams),
        clock=settings.get(ClockParams),
        load=settings.get(LoadParams),
        storage=settings.get(StorageParams),
    )


def _log_finding(network: str, finding: str) -> None:
    get_logger(network).warning("network check", finding=finding)


async def _serve(daemon: "Daemon", shutdown_s: float) -> None:
    daemon.stop_on_signals()
    async with daemon:
        # Collections would otherwise walk the compiler's objects again and again, in the midst of events.
        gc.freeze()
        gc.set_threshold(50_000, 20, 100)
        # The solver takes the GIL back after each kernel, and must not wait long for it.
        sys.setswitchinterval(0.0005)
        await daemon.wait()
    get_logger().info("stopped")
    # A thread in the compiler or in a long solve cannot be stopped, and its work is not needed.
    watchdog = threading.Timer(shutdown_s * 0.1, os._exit, [0])
    watchdog.daemon = True
    watchdog.start()
