"""One network's failure never stops another."""

import asyncio
from collections.abc import Awaitable, Callable, Collection

from rtue_engine.errors import RtueError

from ..errors import EngineError, ServiceError
from ..telemetry.logs import get_logger
from .committed import NetworkView
from .tasks import wait_for_event

_RETRY_S = 30.0
_POLL_S = 0.05


async def keep_serving(
    view: NetworkView,
    every: Collection[NetworkView],
    serve: Callable[[], Awaitable[None]],
    stop: asyncio.Event,
) -> None:
    """Tries again after a failure, and at once on a reload. It raises only when every network has failed."""
    while not stop.is_set():
        tried = view.wanted
        if tried is not None:
            try:
                await serve()
            except Exception as error:
                is_foreseen = isinstance(error, RtueError | ServiceError | OSError)
                view.failure = str(error) if is_foreseen else repr(error)
                # A new process would meet the same fault of the engine, again and again.
                if all(each.failure for each in every) and not isinstance(error, EngineError):
                    raise
                get_logger(view.name).error("network failed", reason=view.failure, exc_info=not is_foreseen)
        retry_at = asyncio.get_running_loop().time() + _RETRY_S
        while view.wanted is tried and asyncio.get_running_loop().time() < retry_at:
            if await wait_for_event(stop, _POLL_S):
                return
