import dataclasses
import math

import pytest

from rtue_engine import Incident, MessageError, Reading
from tests.engine.helpers import send, start, stream, turn_rules, two_routes


def options(engine, *question):
    return {option.next_link: option for option in engine.snapshot().explain(*question).options}


def test_an_unused_way_is_shown_beside_the_advised_one():
    found = options(start(two_routes(alpha=0), stream("a", "d", 100)), "a", "d")

    assert [(k, each.share, each.travel_time_s, each.reasons) for k, each in found.items()] == [
        ("ab", 1, 200, ()),
        ("ac", 0, 260, ()),
    ]


def test_a_reading_and_an_incident_are_each_named_with_their_link():
    engine = start(two_routes(alpha=0), stream("a", "d", 100))
    for time in range(60, 600, 60):
        send(engine, time, Reading(time=time, link="bd", travel_time_s=250, duration_s=60))
    send(engine, 570, Incident(570, "ac", 0, duration_s=500))

    through_b, through_c = (options(engine, "a", "d")[link] for link in ("ab", "ac"))

    assert (through_b.reasons[0].cause, through_b.reasons[0].link) == ("reading", "bd")
    assert through_b.reading_s == pytest.approx(150, rel=0.05)
    assert (through_c.reasons[0].cause, through_c.reasons[0].link) == ("incident", "ac")
    assert through_c.incident_s == pytest.approx(500, rel=0.1)
    assert through_b.travel_time_s == pytest.approx(engine.snapshot().routes("a", "d")[0].travel_time_s)


def test_a_closure_that_will_have_begun_on_arrival_is_foreseen():
    engine = start(two_routes(alpha=0), stream("a", "d", 100), Incident(0, "bd", 0, 450, start_time=50))

    through_b = options(engine, "a", "d")["ab"]

    assert through_b.share == 0
    assert through_b.forecast_s == pytest.approx(400, rel=0.05)
    assert (through_b.reasons[0].cause, through_b.reasons[0].link) == ("forecast", "bd")


def test_a_way_that_is_closed_for_good_has_no_time():
    found = options(start(two_routes(), stream("a", "d", 100), Incident(0, "ab", 0)), "a", "d")

    assert (found["ab"].travel_time_s, found["ab"].reasons[0].cause) == (math.inf, "incident")


def test_the_way_in_counts_where_turns_have_rules():
    network = two_routes(alpha=0)
    network = dataclasses.replace(network, turns=turn_rules(network, "b", ("ab", "bd", 15)))
    engine = start(network, stream("a", "d", 100))

    assert options(engine, "b", "d", "ab")["bd"].travel_time_s == 115
    assert options(engine, "b", "d")["bd"].travel_time_s == 100
    with pytest.raises(MessageError, match="does not lead to"):
        options(engine, "b", "d", "ac")
    with pytest.raises(MessageError, match="no advice"):
        options(engine, "a", "c")
