"""rtue demo"""

import dataclasses
import math
import os
import socket
import sys
import threading
import webbrowser

import click

from ..config.sections import HttpParams, LogParams
from ..config.settings import Settings
from ..telemetry.logs import configure_logs
from .options import options_of, pass_settings


def _not_nan(_: click.Context, __: click.Parameter, value: float | None) -> float | None:
    if value is not None and math.isnan(value):
        raise click.BadParameter("nan is not a number")
    return value


@click.command()
@click.option(
    "--duration-s",
    type=click.FloatRange(min=0),
    callback=_not_nan,
    metavar="N",
    help="End after this many real seconds of traffic.",
)
@click.option(
    "--speed",
    type=click.FloatRange(min=1),
    callback=_not_nan,
    default=20,
    show_default=True,
    metavar="X",
    help="Seconds of the city's clock in each real second.",
)
@click.option(
    "--open/--no-open",
    "open_browser",
    default=None,
    help="Show the map in a browser.  [default: when started from a terminal on a desktop]",
)
@pass_settings
@options_of(HttpParams)
def command(settings: Settings, duration_s: float | None, speed: float, open_browser: bool | None) -> None:
    """Run the daemon on a made-up city with a feed of its own, and serve its live map."""
    configure_logs(LogParams(log_level="error"))
    http = settings.get(HttpParams)
    if "http" not in settings.values and not _is_free(http):
        http = dataclasses.replace(http, http=f"{http.address[0]}:0")
    from ..demo.show import run_demo

    def announce(url: str) -> None:
        click.echo(f"\n    Open the live map: {url}    (Ctrl-C ends the demo)\n")
        if _is_on_desktop() if open_browser is None else open_browser:
            # Some browsers do not return until they are closed.
            threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()

    run_demo(http, speed, duration_s, click.echo, announce)


def _is_on_desktop() -> bool:
    has_screen = sys.platform in ("darwin", "win32") or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
    return bool(has_screen) and sys.stdout.isatty()


def _is_free(http: HttpParams) -> bool:
    try:
        socket.create_server(http.address).close()
    except OSError:
        return False
    return True
