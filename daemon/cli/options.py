"""Flags made from the fields of parameter dataclasses, and the settings that they add up to.

@click.command()
@pass_settings
@network_options
def command(settings: Settings) -> None:
    network = settings.one_network().read_network()
"""

import dataclasses
import functools
import typing
from collections.abc import Callable, Collection
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar

import click

from rtue_engine.params import EngineParams
from rtue_engine.readers import ReadOptions

from ..config.sections import NetworkParams
from ..config.settings import Settings, flag_name, load_settings

Command = TypeVar("Command", bound=Callable[..., Any])
_FLAGS = "rtue.flags"
_METAVARS = {Path: "PATH", float: "X", int: "N", str: "TEXT"}


def options_of(*groups: type, only: Collection[str] | None = None) -> Callable[[Command], Command]:
    """A flag for each field of the dataclasses, or for those in `only`. Secrets get none: `ps` shows it."""

    def decorate(command: Command) -> Command:
        for group in reversed(groups):
            hints = typing.get_type_hints(group)
            for field in reversed(dataclasses.fields(group)):
                if (only is None or field.name in only) and not field.metadata.get("secret"):
                    command = _option(field, hints[field.name])(command)
        return command

    return decorate


def network_options(command: Command) -> Command:
    """--network and the flags that say how to read it."""
    which = options_of(NetworkParams, only=("network", "network_name"))
    return which(options_of(ReadOptions)(command))


engine_options = options_of(EngineParams)


def site_options(command: Command) -> Command:
    """Every flag that describes a served network: its files, and the engine's parameters."""
    return options_of(NetworkParams, ReadOptions, EngineParams)(command)


def pass_settings(command: Callable[..., None]) -> Callable[..., None]:
    """Adds --config, and calls the command with `settings` as its first argument."""

    @functools.wraps(command)
    def with_settings(config: Path | None, **arguments: Any) -> None:
        command(load_settings(config, click.get_current_context().meta.get(_FLAGS, {})), **arguments)

    return click.option(
        "--config",
        type=click.Path(path_type=Path),
        envvar="RTUE_CONFIG",
        help="A TOML file of settings. Flags and RTUE_* variables override it.",
    )(with_settings)


def settings_loader() -> Callable[[], Settings]:
    """Reads the running command's configuration file again, under the same flags."""
    context = click.get_current_context()
    return functools.partial(load_settings, context.params["config"], context.meta.get(_FLAGS, {}))


def _option(field: dataclasses.Field[Any], hint: Any) -> Callable[[Command], Command]:
    if typing.get_origin(hint) in (UnionType, typing.Union):
        hint = next(member for member in typing.get_args(hint) if member is not NoneType)
    flag, text = flag_name(field.name), field.metadata.get("help", "")
    if hint is not bool and field.default not in (None, (), "", dataclasses.MISSING):
        default = f"{field.default:.10g}" if isinstance(field.default, float) else field.default
        text += f"  [default: {default}]"
    common: dict[str, Any] = {"default": None, "expose_value": False, "callback": _remember, "help": text}
    if hint is bool:
        return click.option(f"{flag}/--no-{flag[2:]}", **common)
    if typing.get_origin(hint) is Literal:
        metavar = "|".join(map(str, typing.get_args(hint)))
    else:
        metavar = field.metadata.get("metavar") or _METAVARS.get(hint, "ID,...")
    return click.option(flag, metavar=metavar, **common)


def _remember(context: click.Context, option: click.Parameter, value: object) -> None:
    if value is not None:
        context.meta.setdefault(_FLAGS, {})[option.name] = value
