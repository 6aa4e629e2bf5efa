import pytest

from rtue_engine import Engine, EngineParams, Incident
from rtue_engine.readers import Profile, demand_messages
from tests.engine.helpers import (
    finish,
    on_link,
    play,
    roads,
    route_shares,
    send,
    start,
    stream,
    tntp,
    trip,
    two_routes,
)


def forecasting(network, *messages, **params):
    return start(network, *messages, **{"forecast_s": 300, **params})


def bpr_s(free_flow_s, load):
    return free_flow_s * (1 + 0.15 * load**4)


def forecast_for(engine, link):
    return engine.snapshot().forecast.travel_time_s[:, engine.network.link_index[link]]


def test_a_forecast_takes_the_current_demand_to_go_on():
    engine = forecasting(roads(("a", "b", 50, 1000)), stream("a", "b", 1500, duration_s=300))

    send(engine, 100)

    assert engine.snapshot().forecast.horizons_s == (900, 1800, 3600)
    assert forecast_for(engine, "ab") == pytest.approx([bpr_s(50, 1.5)] * 3, rel=0.02)


def test_a_forecast_sees_demand_that_is_stamped_in_the_future():
    now, later = stream("a", "b", 1000, duration_s=1000), stream("a", "b", 1500, 1000, 1200)
    engine = forecasting(roads(("a", "b", 50, 1000)), now, later)

    send(engine, 100)

    assert forecast_for(engine, "ab") == pytest.approx([bpr_s(50, 1), bpr_s(50, 1.5), 50], rel=0.02)


def test_empty_roads_get_a_forecast_of_the_traffic_to_come():
    engine = forecasting(roads(("a", "b", 50, 1000)), stream("a", "b", 1500, start=2400))

    list(engine.run_until(200))

    assert forecast_for(engine, "ab") == pytest.approx([50, 50, bpr_s(50, 1.5)], rel=0.02)


def test_a_forecast_sees_an_incident_end():
    engine = forecasting(two_routes(), stream("a", "d", 10), Incident(0, "bd", 0, duration_s=1200))

    send(engine, 100)

    assert forecast_for(engine, "bd") == pytest.approx([float("inf"), 100, 100])


@pytest.mark.parametrize("link_model", ["bpr", "queue"])
def test_a_driver_is_routed_by_the_times_that_will_hold_on_arrival(link_model):
    network = roads(
        ("far", "b", 1200, 1e5), ("far", "d", 1500, 1e5),
        ("near", "b", 30, 1e5), ("near", "d", 330, 1e5),
        ("b", "c", 50, 1e5), ("c", "d", 50, 1000),
        length_m=1e5,
    )  # fmt: skip
    crowd_leaves = stream("b", "d", 4000, start=700)

    def advised(**params):
        engine = forecasting(network, stream("far", "d", 10), crowd_leaves, link_model=link_model, **params)
        send(engine, 100)
        return [
            [route.links[0] for route in engine.snapshot().routes(place, "d")] for place in ("far", "near")
        ]

    assert advised(forecast_s=0) == [["farb"], ["nearb"]]
    assert advised() == [["fard"], ["nearb"]]


def test_the_error_of_a_forecast_is_reported_when_its_time_has_come():
    engine = forecasting(roads(("a", "b", 50, 1000)), stream("a", "b", 1500, duration_s=200))
    send(engine, 800, stream("a", "b", 1, 800))

    errors = send(engine, 900).forecast_errors

    # The feed was expected to go on, and did not.
    assert errors == pytest.approx({900: bpr_s(50, 1.5) / 50 - 1}, rel=0.03)


def test_history_stands_in_while_the_feed_is_silent():
    usual = [stream("a", "b", 600, duration_s=86_400)]
    engine = forecasting(roads(("a", "b", 100, 1e5)), stream("a", "b", 1000, duration_s=600), history=usual)

    inflows = {}
    for time in (300, 800, 1500):
        send(engine, time)
        inflows[time] = on_link(engine, "inflow_vph", "ab")
    send(engine, 2000, stream("a", "b", 200, 2000, 600))
    send(engine, 2200)

    assert inflows == pytest.approx({300: 1000, 800: 0, 1500: 600})
    assert on_link(engine, "inflow_vph", "ab") == pytest.approx(200)
    assert finish(engine).vehicles_en_route == 0


def test_a_forecast_follows_history_beyond_the_feed():
    usual = [stream("a", "b", 1500, start=86_400 + 1000, duration_s=1200)]
    engine = forecasting(roads(("a", "b", 50, 1000)), stream("a", "b", 1000, duration_s=300), history=usual)

    send(engine, 100)

    assert forecast_for(engine, "ab") == pytest.approx([50, bpr_s(50, 1.5), 50], rel=0.02)


def test_the_hindsight_gap_is_the_time_lost_to_a_route_that_turned_out_worse():
    engine = Engine(two_routes(alpha=0), EngineParams(), evaluate=True)

    # The closure comes after they have chosen, and they wait at b from 100 s to 300 s. Then one enters
    # every 2 s.
    list(play(engine, [trip("a", "d", 10), Incident(50, "bd", 0, duration_s=250)]))

    assert engine.hindsight_gap() == pytest.approx(410 / 260 - 1, abs=0.012)


@pytest.mark.parametrize("link_model", ["bpr", "queue"])
def test_with_one_route_there_is_nothing_to_regret(link_model):
    network = roads(("a", "b", 100, 3000), ("b", "c", 60, 1000), length_m=1000)
    engine = Engine(network, EngineParams(link_model=link_model), evaluate=True)

    list(play(engine, [stream("a", "c", 1300, duration_s=900)]))

    assert engine.hindsight_gap() == pytest.approx(0, abs=0.01)


@pytest.mark.slow
def test_the_sioux_falls_peak_beats_both_baselines_with_little_to_regret():
    network, trips = tntp("SiouxFalls")
    peak = list(demand_messages(trips, Profile.parse("0:0.3,30:1.2,60:1.2,90:0.6,120:0"), slice_s=60))
    engines = {
        routing: Engine(network, EngineParams(step_s=30, routing=routing), evaluate=True)
        for routing in ("equilibrium", "fastest", "free-flow")
    }

    for engine in engines.values():
        list(play(engine, peak))

    assert engines["equilibrium"].hindsight_gap() < 0.01
    ours, fastest, free_flow = (engine.totals.total_travel_time_s for engine in engines.values())
    assert ours < fastest < free_flow


def test_the_free_flow_baseline_ignores_congestion():
    engine = forecasting(two_routes(), stream("a", "d", 6000), routing="free-flow")

    send(engine, 1800)

    assert route_shares(engine, "a", "d") == {("ab", "bd"): 1}
