"""Readers for networks, demand, counts and detector files.

Names load on first use, so that a command line can ask for `ReadOptions` without waiting for numpy.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .checks import read_checked_network
    from .demand.messages import demand_messages
    from .demand.profile import Profile, read_profile
    from .demand.reader import read_history, read_trips
    from .detectors.counts import Counts, read_counts
    from .detectors.placement import read_detector_table
    from .detectors.places import write_matches
    from .detectors.reader import read_readings
    from .networks.reader import read_network
    from .tables.findings import Finding, Findings
    from .tables.options import ReadOptions
    from .usual_day import read_usual_day, write_usual_day

_MODULES = {
    "Counts": "detectors.counts",
    "Finding": "tables.findings",
    "Findings": "tables.findings",
    "Profile": "demand.profile",
    "ReadOptions": "tables.options",
    "demand_messages": "demand.messages",
    "read_checked_network": "checks",
    "read_counts": "detectors.counts",
    "read_detector_table": "detectors.placement",
    "read_history": "demand.reader",
    "read_network": "networks.reader",
    "read_profile": "demand.profile",
    "read_readings": "detectors.reader",
    "read_trips": "demand.reader",
    "write_matches": "detectors.places",
    "read_usual_day": "usual_day",
    "write_usual_day": "usual_day",
}

__all__ = [
    "Counts",
    "Finding",
    "Findings",
    "Profile",
    "ReadOptions",
    "demand_messages",
    "read_checked_network",
    "read_counts",
    "read_detector_table",
    "read_history",
    "read_network",
    "read_profile",
    "read_readings",
    "read_trips",
    "read_usual_day",
    "write_matches",
    "write_usual_day",
]


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f".{_MODULES[name]}", __name__), name)
