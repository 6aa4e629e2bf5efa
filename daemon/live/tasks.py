"""Small helpers for asyncio."""

import asyncio
from collections.abc import Coroutine, Sequence
from contextlib import suppress
from typing import Any


async def run_together(*coroutines: Coroutine[Any, Any, object]) -> None:
    """Like a TaskGroup, but raises the first failure itself, so that its type decides the exit status."""
    try:
        async with asyncio.TaskGroup() as group:
            for coroutine in coroutines:
                group.create_task(coroutine)
    except ExceptionGroup as failures:
        raise failures.exceptions[0] from failures.exceptions[0].__cause__


async def wait_for_event(event: asyncio.Event, timeout_s: float) -> bool:
    with suppress(TimeoutError):
        async with asyncio.timeout(timeout_s):
            await event.wait()
    return event.is_set()


async def cancel_all(tasks: Sequence[asyncio.Task[Any]]) -> None:
    """Returns when they have all ended. Their errors no longer matter."""
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)
