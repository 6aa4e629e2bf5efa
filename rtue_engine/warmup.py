"""Compiling the kernels before the first message needs them."""

from .compute import kernel_cache
from .engine import Engine
from .events import Demand, Event, Incident, Reading
from .network.roads import Network
from .params import EngineParams


def kernels_cached() -> bool:
    """Whether `compile_kernels` will take a moment, or half a minute."""
    return kernel_cache.is_complete()


def compile_kernels() -> None:
    """Compile the kernels of the default solver, or load them from the cache, by running a tiny network."""
    network = Network.from_arrays(
        from_node="aab", to_node="bbc", free_flow_s=[10, 11, 10], capacity_vph=[900, 900, 90], length_m=10
    )
    for params in (
        EngineParams(link_model="bpr", threads=1),
        EngineParams(link_model="queue", threads=1, compliance=0.5),
    ):
        engine = Engine(network, params)
        engine.apply(
            Event(0, [Demand(["a"], ["c"], [100], start_time=0, duration_s=60), Incident(0, "3", 0.5, 600)])
        )
        for time in (20, 40, 100):
            engine.apply(Event(time, [Reading(time=time, link="1", flow_vph=900, travel_time_s=20)]))
    engine.link_users("1")
    kernel_cache.mark_complete()
