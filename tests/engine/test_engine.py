import math
import re
import subprocess
import sys
from pathlib import Path

import pytest

import rtue_engine
from rtue_engine import (
    Demand,
    Engine,
    EngineParams,
    Event,
    Incident,
    MessageError,
    NetworkError,
    ParameterError,
    Reading,
    StateError,
)
from tests.engine.helpers import finish, roads, send, start, stream, trip, two_routes


@pytest.mark.parametrize("link_model", ["bpr", "queue", "paper"])
def test_trips_within_a_zone_arrive_and_trips_with_no_path_are_counted(link_model):
    engine = Engine(two_routes(), EngineParams(link_model=link_model))

    result = engine.apply(Event(0, [trip("a", "a", 3), trip("d", "a", 5)]))

    assert result.unroutable == (("d", "a", 5),)
    totals = finish(engine)
    assert (totals.vehicles_departed, totals.vehicles_arrived, totals.vehicles_unroutable) == (8, 3, 5)
    assert totals.total_travel_time_s == 0


def test_demand_departs_evenly_and_adds_up():
    engine = start(two_routes(), trip("a", "d", 60, 0, 600), trip("a", "d", 30, 300, 300))

    send(engine, 400)

    assert engine.totals.vehicles_departed == pytest.approx(40 + 10)


def test_a_stream_of_single_departures_is_planned_at_its_rate_and_kept_in_little_room():
    engine = Engine(two_routes(), EngineParams(forecast_s=0))
    for time in range(0, 600, 5):
        origins = "ab" * 25
        messages = [trip(origin, "d", 0.02, time + index / 10) for index, origin in enumerate(origins)]
        engine.apply(Event(time, messages))

    state = engine.export_state()

    # Each origin sends 360 vehicles an hour, and all of them take the link from b.
    planned_vph = state["plan.planned_flow"][engine.network.link_index["bd"]]
    assert planned_vph == pytest.approx(720, rel=0.01)
    assert engine.totals.vehicles_departed == pytest.approx(595 * 0.2)
    # One entry for each pair and step of the last 300 s, and those of this step.
    assert len(state["schedule.row"]) <= 2 * 61 + 50


def test_late_demand_loses_no_vehicle():
    engine = start(two_routes())

    send(engine, 1000, trip("a", "d", 60, 0, 600))
    send(engine, 1300)

    assert engine.totals.vehicles_departed == pytest.approx(30)
    assert finish(engine).vehicles_arrived == pytest.approx(60)


def test_an_idle_gap_costs_no_events():
    engine = start(two_routes(), trip("a", "d", 1), trip("a", "d", 1, start=1e7 + 2))

    totals = finish(engine)

    assert totals.events < 100
    assert totals.total_travel_time_s == pytest.approx(400, abs=0.01)


def test_results_do_not_depend_on_the_zero_of_time():
    def total_time(zero):
        engine = Engine(two_routes())
        engine.apply(Event(zero, [stream("a", "d", 4000, zero, 900)]))
        return finish(engine).total_travel_time_s

    assert total_time(1_772_434_800) == pytest.approx(total_time(0), rel=1e-6)
    assert total_time(-600) == pytest.approx(total_time(0), rel=1e-6)


@pytest.mark.parametrize("step_s", [0.1, 0.3, 5, 7])
def test_each_event_time_is_its_own_event(step_s):
    engine = start(two_routes(), trip("a", "d", 1), step_s=step_s)

    times = [result.time for result in engine.run_until(200 * min(step_s, 1))]

    assert times == pytest.approx([step_s * (index + 1) for index in range(len(times))])
    assert [engine.event_time(time) for time in times] == times


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (trip("a", "nowhere", 1), "destination 'nowhere'"),
        (trip("a", "d", math.nan), "vehicles"),
        (trip("a", "d", -1), "vehicles"),
        (trip("a", "d", 1, duration_s=math.inf), "duration_s"),
        (Demand(["a", "a"], ["d"], [1], 0), "one length"),
        (Demand("a", "d", [1], 0), "sequences"),
        (Reading(time=0, link="ab"), "needs one of"),
        (Reading(time=0, link="ab", occupancy=45), "occupancy"),
        (Incident(0, "zz", 0), "link 'zz'"),
        (Incident(0, "ab", -1), "capacity_factor"),
    ],
)
def test_a_bad_message_leaves_the_engine_as_it_was(message, cause):
    engine = start(two_routes(), trip("a", "d", 1))
    before = engine.totals

    with pytest.raises(MessageError, match=cause):
        engine.apply(Event(10, [trip("a", "d", 5), message]))

    assert (engine.time, engine.totals) == (0, before)


def test_time_cannot_go_back():
    with pytest.raises(MessageError, match="comes after"):
        start(two_routes()).apply(Event(-5))


@pytest.mark.parametrize(
    ("params", "cause"),
    [({"gap": math.nan}, "gap"), ({"step_s": -1}, "step_s"), ({"link_model": "ctm"}, "bpr, queue, paper")],
)
def test_parameters_check_themselves(params, cause):
    with pytest.raises(ParameterError, match=cause):
        EngineParams(**params)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"alpha": -1}, "'ab' has a alpha"),
        ({"lanes": [1]}, "1 values for 4 links"),
        ({"link_ids": "xxyz"}, "'x' is used"),
    ],
)
def test_a_network_checks_itself(values, cause):
    with pytest.raises(NetworkError, match=cause.replace("has a ", "has .*")):
        two_routes(**values)


def test_a_state_from_another_network_or_link_model_is_refused():
    state = start(two_routes()).export_state()

    with pytest.raises(StateError, match="another network"):
        Engine(roads(("a", "b", 1, 1))).restore_state(state)
    with pytest.raises(StateError, match="another link model"):
        Engine(two_routes(), EngineParams(link_model="queue")).restore_state(state)


def test_every_public_name_can_be_imported():
    assert all(getattr(rtue_engine, name) is not None for name in rtue_engine.__all__)


def test_the_engine_has_no_event_loop_sockets_or_wall_clock():
    forbidden = re.compile(
        r"^\s*(?:import|from) (?:asyncio|socket|time|rtue_daemon)\b|\.now\(|\.today\(", re.MULTILINE
    )
    sources = list(Path(rtue_engine.__file__).parent.rglob("*.py"))

    assert sources
    assert [source.name for source in sources if forbidden.search(source.read_text())] == []


@pytest.mark.slow
def test_the_library_example_runs():
    page = (Path(__file__).parents[2] / "docs" / "library.md").read_text()
    code, printed = re.search(r"```python\n(.*?)```.*?```text\n(.*?)```", page, re.DOTALL).groups()

    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
        == printed
    )
