"""Where a journey begins and ends, and what it is made of."""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias


class OnLink(NamedTuple):
    link: int
    fraction: float
    """Of the way from its tail to its head."""


class AtNode(NamedTuple):
    node: int


Position: TypeAlias = OnLink | AtNode | str
"""A string names a zone or a node."""


class Stretch(NamedTuple):
    """A link, or the part of it between two fractions."""

    link: int
    start: float
    end: float
    travel_time_s: float


@dataclass(frozen=True)
class Journey:
    stretches: tuple[Stretch, ...]
    share: float

    @property
    def travel_time_s(self) -> float:
        return sum((stretch.travel_time_s for stretch in self.stretches), 0.0)
