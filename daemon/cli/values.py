"""What commands share besides settings: types of flags, and warnings."""

import math
from typing import Any

import click

from rtue_engine.errors import MessageError


class Positive(click.ParamType[float]):
    name = "x"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number: float = click.FLOAT.convert(value, param, ctx)
        if not 0 < number < math.inf:
            self.fail(f"{value} is not a number above 0", param, ctx)
        return number


class EventTime(click.ParamType[float]):
    """Written as in a message."""

    name = "time"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        from ..wire.messages import read_time

        try:
            written: object = float(value)
        except ValueError:
            written = value
        try:
            return read_time("it", written)
        except MessageError as error:
            self.fail(str(error), param, ctx)


speed_option = click.option(
    "--speed", type=Positive(), help="Play at this multiple of real time. Default: flat out."
)


def warn(text: str) -> None:
    click.echo(f"Warning: {text}", err=True)
