"""Readers for networks, demand and detector tables.

Names load on first use, so that a command line can ask for `ReadOptions` without waiting for numpy.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .demand import read_trips
    from .findings import Finding, Findings
    from .networks import read_network
    from .options import ReadOptions

_MODULES = {
    "Finding": "findings",
    "Findings": "findings",
    "ReadOptions": "options",
    "read_network": "networks",
    "read_trips": "demand",
}

__all__ = ["Finding", "Findings", "ReadOptions", "read_network", "read_trips"]


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)
