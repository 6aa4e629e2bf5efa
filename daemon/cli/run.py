"""rtue run"""

import asyncio
import gc
import os
import signal
import sys
import threading
from collections.abc import Callable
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
from .options import Command, options_of, pass_settings, settings_loader, site_options

if TYPE_CHECKING:
    from ..service import Daemon


def run_options(command: Command) -> Command:
    groups = HttpParams, KafkaParams, StorageParams, OrderParams, ClockParams, LoadParams, LogParams
    return site_options(options_of(*groups)(command))


@click.command()
@pass_settings
@run_options
def command(settings: Settings) -> None:
    """Run the daemon: on Kafka with --kafka, else on HTTP alone. SIGTERM drains it; SIGHUP reloads."""
    # Until the daemon runs there is nothing to drain.
    signal.signal(signal.SIGTERM, lambda *_: os._exit(0))
    if hasattr(signal, "SIGHUP"):
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
    configure_logs(settings.get(LogParams))
    daemon = _build(settings)
    if not daemon.durable:
        get_logger().warning(
            "a restart will empty the roads, because neither --state-dir nor --kafka is given"
        )
    asyncio.run(_serve(daemon, settings, settings_loader()))


def _build(settings: Settings) -> "Daemon":
    from ..service import Daemon
    from .reloading import first_sites

    return Daemon(
        first_sites(settings),
        http=settings.get(HttpParams),
        kafka=settings.get(KafkaParams),
        order=settings.get(OrderParams),
        clock=settings.get(ClockParams),
        load=settings.get(LoadParams),
        storage=settings.get(StorageParams),
    )


async def _serve(daemon: "Daemon", settings: Settings, load_again: Callable[[], Settings]) -> None:
    from .reloading import Reloader

    daemon.stop_on_signals()
    if hasattr(signal, "SIGHUP"):
        asyncio.get_running_loop().add_signal_handler(
            signal.SIGHUP, Reloader(daemon, settings, load_again).ask
        )
    async with daemon:
        # Collections would otherwise walk the compiler's objects again and again, in the midst of events.
        gc.freeze()
        gc.set_threshold(50_000, 20, 100)
        # The solver takes the GIL back after each kernel, and must not wait long for it.
        sys.setswitchinterval(0.0005)
        await daemon.wait()
    get_logger().info("stopped")
    # A thread in the compiler or in a long solve cannot be stopped, and its work is not needed.
    watchdog = threading.Timer(settings.get(LoadParams).shutdown_s * 0.1, os._exit, [0])
    watchdog.daemon = True
    watchdog.start()
