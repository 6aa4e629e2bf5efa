"""What the detector formats have in common."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from ...network.roads import Network
from ..tables.findings import Findings, StrPath, Where
from ..tables.options import ReadOptions
from ..tables.times import Moment


@dataclass(frozen=True, kw_only=True)
class Source:
    """A detector file, and what it does not say about itself."""

    path: StrPath
    options: ReadOptions
    findings: Findings
    network: Network | None = None
    site_table: StrPath | None = None
    duration_s: float | None = None
    occupancy_unit: Literal["fraction", "percent"] | None = None


class Measurement(NamedTuple):
    """One period at a site or on a link, in one lane or in all. None is "not measured"."""

    where: Where
    moment: Moment
    duration_s: float | None
    site: str | None
    lane: str | None = None
    link: str | None = None
    flow_vph: float | None = None
    speed_kph: float | None = None
    occupancy: float | None = None
    travel_time_s: float | None = None
    surely_at_end: bool = False
    """True if the file itself says that `moment` ends the period."""

    @property
    def detector(self) -> str | None:
        """Each lane is a detector of its own. A whole link needs none."""
        return self.site if self.lane is None else f"{self.site or self.link}/{self.lane}"


def measured(value: float | None) -> float | None:
    """Feeds write -1 for "not measured"."""
    return value if value is not None and value >= 0 else None
