"""What formats/v1/*.npz hold. This wrote them, run by the release of that format. Never write them again."""

import sys

import numpy as np

from rtue_engine import Demand, Engine, EngineParams, Event, Incident, Network, Reading

NETWORK = Network.from_arrays(
    from_node="abacd",
    to_node="bdcde",
    link_ids=["ab", "bd", "ac", "cd", "de"],
    free_flow_s=[100, 100, 130, 130, 50],
    capacity_vph=3600,
    length_m=2000,
)
MODELS, END_S = ("bpr", "queue", "paper"), 930


def engine_for(model):
    return Engine(NETWORK, EngineParams(link_model=model, step_s=30, threads=1))


def run(model):
    """Link de takes 150 s, ab counts a fifth more than is reported, and bd counts nothing from 750 s."""
    engine = engine_for(model)
    engine.apply(Event(0, [Demand(["a"], ["e"], [1200], 0, 3600), Incident(0, "cd", 0.5, 1500)]))
    for time in range(30, END_S + 1, 30):
        readings = [
            Reading(time=time, link="de", duration_s=30, travel_time_s=150),
            Reading(time=time, link="ab", duration_s=30, flow_vph=1440),
            Reading(time=time, link="bd", duration_s=30, flow_vph=1440 * (time <= 750)),
        ]
        engine.apply(Event(time, readings))
    return engine


if __name__ == "__main__":
    for each in MODELS:
        done = run(each)
        seen = {
            "seen.travel_time_s": done.snapshot().travel_time_s,
            "seen.departed": done.totals.vehicles_departed,
        }
        np.savez_compressed(f"{sys.argv[1]}/{each}.npz", **done.export_state(), **seen)
