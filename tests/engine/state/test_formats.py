from pathlib import Path

import numpy as np
import pytest

from rtue_engine import Event, StateError
from rtue_engine.state.schema import OUTLOOK, OUTPUTS, SIMULATION, VERSION
from tests.engine.helpers import finish, route_shares
from tests.engine.state.written_by_1 import END_S, MODELS, engine_for, run

FORMATS = Path(__file__).parent / "formats"


def restored(model):
    with np.load(FORMATS / "v1" / f"{model}.npz") as archive:
        stored, engine = dict(archive), engine_for(model)
    engine.restore_state({key: array for key, array in stored.items() if not key.startswith("seen.")})
    return engine, stored


@pytest.mark.parametrize("model", MODELS)
def test_version_1_keeps_its_vehicles_and_what_its_detectors_had_found(model):
    engine, stored = restored(model)
    assert engine.totals.vehicles_departed == stored["seen.departed"]

    engine.apply(Event(END_S + 30))

    assert engine.snapshot().travel_time_s[-1] == pytest.approx(stored["seen.travel_time_s"][-1], rel=0.1)
    assert engine.snapshot().capacity_factor.tolist() == [1, 1, 1, 0.5, 1]
    totals = finish(engine)
    assert totals.vehicles_arrived == pytest.approx(1200 + totals.vehicles_added - totals.vehicles_removed)


def test_a_blockage_of_version_1_is_still_avoided():
    engine, _ = restored("queue")

    list(engine.run_until(END_S + 300))

    assert route_shares(engine, "a", "e") == {("ac", "cd", "de"): 1}


def test_a_forecast_that_version_1_had_under_way_comes_out_with_no_flows():
    engine, _ = restored("bpr")

    forecast = next(result.forecast for result in engine.run_until() if result.forecast)

    assert (forecast.time, forecast.flow_vph) == (900, None)


def test_a_newer_or_incomplete_state_is_refused_by_name():
    state = dict(run("bpr").export_state())

    with pytest.raises(StateError, match=f"format {VERSION + 1}, from a newer rtue"):
        engine_for("bpr").restore_state(state | {"version": np.array(VERSION + 1)})
    del state["speeds.variance"]
    with pytest.raises(StateError, match=r"has no speeds\.variance"):
        engine_for("bpr").restore_state(state)


@pytest.mark.parametrize("model", MODELS)
def test_every_stored_array_has_the_axes_that_the_schema_gives_it(model):
    state = run(model).export_state()

    sections = [each for each in (*SIMULATION, *OUTPUTS, *OUTLOOK) if not each.models or model in each.models]
    fields = {f"{section.name}.{field.name}": field for section in sections for field in section.fields}
    for key in filter(lambda key: "." in key, state):
        assert state[key].ndim == len(fields[key].by.split(", ") if fields[key].by else ()), key
