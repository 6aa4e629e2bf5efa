"""What the engine knew after one event. Nothing in it changes, so any thread may read it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..compute.arrays import Floats
from ..events import Demand
from ..foresight.forecast import Forecast
from ..network.graph import Graph
from ..network.roads import Network
from .advice import Advice
from .quotes import Quoted
from .routes import Route, find_routes


@dataclass(frozen=True, kw_only=True)
class Totals:
    """Departed = arrived + en route + unroutable = reported + added - removed."""

    vehicles_departed: float
    vehicles_arrived: float
    vehicles_en_route: float
    vehicles_unroutable: float
    vehicles_added: float
    vehicles_removed: float
    total_travel_time_s: float
    events: int
    fw_iterations: int
    gridlocks: int
    readings_left_out: int
    detectors_stuck: int
    detectors_impossible: int
    detectors_silent: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Snapshot:
    """The arrays have a value for each link."""

    network: Network
    time: float | None
    sequence: int
    totals: Totals
    gap: float
    iterations: int
    groups: int
    vehicles_held: float
    """Those that stand because a link is closed."""
    travel_time_s: Floats
    """For a vehicle that enters now."""
    vehicles: Floats
    inflow_vph: Floats
    """Since the event before."""
    entered: Floats
    """Since the start."""
    capacity_factor: Floats
    capacity_scale: Floats
    """What it is estimated to carry, as a multiple of the network's capacity. A blockage shows here."""
    usual_time_s: Floats | None
    """At this time on a usual day, if one was learned, like `usual_flow_vph`."""
    usual_flow_vph: Floats | None
    time_error: Floats
    """The standard deviation of the logarithm of `travel_time_s`."""
    measured_time_s: Floats
    """NaN without a fresh reading, like `measured_flow_vph`."""
    measured_flow_vph: Floats
    counted_at: Floats
    """The event that took each link's latest count; -inf if none has."""
    detector_faults: Mapping[int, Mapping[str, int]]
    """By the position of each link that has any: how many detectors are stuck, impossible and silent."""
    guidance: Mapping[str, Advice]
    """All that has been published, by destination."""
    forecast: Forecast | None
    _graph: Graph = field(repr=False)
    _arc_times: Quoted = field(repr=False)

    def routes(self, origin: str, destination: str) -> list[Route]:
        """The routes that guidance leads along; none if there is no open way."""
        Demand([origin], [destination], [0], start_time=0).check(self.network)
        return find_routes(self._graph, self.guidance.get(destination), origin, destination, self._arc_times)
