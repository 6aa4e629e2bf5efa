import math

from rtue_engine import Engine, Incident, Reading
from tests.engine.helpers import on_link, roads, send, start, stream, two_routes


def listed(engine):
    return [(each.kind, each.link, each.active) for each in engine.snapshot().incidents]


def test_incidents_are_listed_until_they_end_and_across_a_restart():
    engine = start(two_routes(), Incident(0, "ab", 0.5, 100), Incident(0, "cd", 0, 200, start_time=300))
    restarted = Engine(engine.network, engine.params)
    restarted.restore_state(engine.export_state())

    assert listed(engine) == [("reported", "ab", True), ("planned", "cd", False)]
    assert [(each.start_time, each.end_time) for each in engine.snapshot().incidents] == [
        (0, 100),
        (300, 500),
    ]
    assert restarted.snapshot().incidents == engine.snapshot().incidents
    send(engine, 300)
    assert listed(engine) == [("planned", "cd", True)]
    send(engine, 500)
    assert listed(engine) == []


def test_a_withdrawal_takes_one_incident_and_leaves_the_others_on_its_link():
    plans = [Incident(0, "ab", factor, 500, start_time=start) for factor, start in ((0.2, 100), (0, 200))]
    engine = start(two_routes(), Incident(0, "ab", 0.5), *plans)
    crash, works, closure = engine.snapshot().incidents

    send(engine, 50, closure.withdrawal(50))
    assert engine.snapshot().incidents[1:] == (works,)
    send(engine, 250, crash.withdrawal(250))
    assert [each.id for each in engine.snapshot().incidents] == [works.id]
    assert on_link(engine, "capacity_factor", "ab") == 0.2


def test_a_withdrawn_plan_does_not_end_a_closure_as_a_plan_would():
    engine = start(two_routes(), Incident(0, "ab", 0), Incident(0, "ab", 0.5, start_time=100))

    send(engine, 50, engine.snapshot().incidents[1].withdrawal(50))
    send(engine, 200)

    assert on_link(engine, "capacity_factor", "ab") == 0
    assert engine.snapshot().incidents[0].end_time == math.inf


def test_a_late_withdrawal_leaves_a_newer_report():
    engine = start(two_routes())
    send(engine, 100, Incident(100, "ab", 0), Incident(100, "cd", 0, start_time=900))

    late = [Incident(50, "ab", 1, withdrawn=True), Incident(50, "cd", 1, start_time=900, withdrawn=True)]
    send(engine, 110, *late)

    assert len(listed(engine)) == 2


def test_a_blockage_that_detectors_show_is_suspected_until_it_is_dismissed():
    network = roads(("a", "b", 30, 3600), ("b", "c", 30, 3600), ("c", "d", 30, 3600), length_m=600, lanes=2)
    engine, time = start(network, stream("a", "d", 2400, duration_s=9000), link_model="queue"), 0
    while not listed(engine) and (time := time + 30) < 1500:
        flows = {"ab": 2400, **dict.fromkeys(("bc", "cd"), 2400 if time <= 900 else 360)}
        send(engine, time, *(Reading(time=time, link=k, flow_vph=v, duration_s=30) for k, v in flows.items()))
    [suspected] = engine.snapshot().incidents
    assert time > 900
    assert (suspected.kind, suspected.active) == ("suspected", True)
    assert suspected.capacity_factor < 0.4

    send(engine, time + 5, suspected.withdrawal(time + 5))
    assert listed(engine) == []
    send(engine, time + 70)
    assert on_link(engine, "capacity_scale", suspected.link) >= 1
