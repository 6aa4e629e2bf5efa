"""A table of trips between places."""

from collections.abc import Sequence
from dataclasses import dataclass

from .arrays import Floats


@dataclass(frozen=True, eq=False)
class TripTable:
    """A row for each pair. A static assignment takes `vehicles` as the flow of one hour."""

    origin: Sequence[str]
    destination: Sequence[str]
    vehicles: Floats
