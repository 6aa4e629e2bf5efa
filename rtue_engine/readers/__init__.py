"""Readers for networks, demand and detector tables.

Names load on first use, so that a command line can ask for `ReadOptions` without waiting for numpy.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .checks import read_checked_network
    from .demand import read_history, read_trips
    from .departures import demand_messages
    from .detector_table import read_detector_table
    from .findings import Finding, Findings
    from .networks import read_network
    from .options import ReadOptions
    from .profile import Profile, read_profile

_MODULES = {
    "Finding": "findings",
    "Findings": "findings",
    "Profile": "profile",
    "ReadOptions": "options",
    "demand_messages": "departures",
    "read_checked_network": "checks",
    "read_detector_table": "detector_table",
    "read_history": "demand",
    "read_network": "networks",
    "read_profile": "profile",
    "read_trips": "demand",
}

__all__ = [
    "Finding",
    "Findings",
    "Profile",
    "ReadOptions",
    "demand_messages",
    "read_checked_network",
    "read_detector_table",
    "read_history",
    "read_network",
    "read_profile",
    "read_trips",
]


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f".{_MODULES[name]}", __name__), name)
