"""A ladder of one-step ways, with routes counted in steps.

13 -5- 23 -6- 33
       |4
12 -7- 22
       |3
11 -1- 21 -2- 31
"""

import pytest

from rtue_engine.readers import read_network
from tests.engine.readers.networks.osm.sketch import restriction, sketch, steps, way

ENDS = {1: (11, 21), 2: (21, 31), 3: (21, 22), 4: (22, 23), 5: (13, 23), 6: (23, 33), 7: (12, 22)}


def ladder(folder, *rules):
    return read_network(sketch(folder, *(way(name, *nodes) for name, nodes in ENDS.items()), *rules))


def test_a_banned_turn_sends_drivers_round(tmp_path):
    network = ladder(tmp_path, restriction("no_left_turn", 1, 21, 3))
    assert [steps(network, *pair) for pair in ((11, 22), (22, 11), (31, 22))] == [4, 2, 2]


def test_an_only_rule_bans_the_other_turns(tmp_path):
    network = ladder(tmp_path, restriction("only_straight_on", 1, 21, 2))
    assert [steps(network, 11, end) for end in (31, 22)] == [2, 4]


@pytest.mark.parametrize("tags", [{"except": "bicycle;motorcar"}, {"restriction__hgv": "no_left_turn"}])
def test_a_rule_for_others_leaves_cars_alone(tmp_path, tags):
    rule = restriction("no_left_turn" if "except" in tags else "", 1, 21, 3, **tags)
    assert steps(ladder(tmp_path, rule), 11, 22) == 2


@pytest.mark.parametrize("via", [[3, 4], [4, 3]])
def test_a_ban_over_ways_holds_only_for_those_who_drive_all_of_it(tmp_path, via):
    network = ladder(tmp_path, restriction("no_u_turn", 1, via, 5))
    trips = {(11, 13): 6, (11, 33): 4, (11, 12): 3, (31, 13): 4, (12, 13): 3, (13, 11): 4}
    assert {pair: steps(network, *pair) for pair in trips} == trips


def test_an_only_rule_over_ways_keeps_drivers_to_its_path(tmp_path):
    network = ladder(tmp_path, restriction("only_right_turn", 1, [3, 4], 6))
    trips = {(11, 33): 4, (11, 12): 7, (11, 31): 8, (31, 12): 3}
    assert {pair: steps(network, *pair) for pair in trips} == trips


def test_bans_that_overlap_both_hold(tmp_path):
    rules = restriction("no_u_turn", 1, [3, 4], 5), restriction("no_right_turn", 3, [4], 6)
    network = ladder(tmp_path, *rules)
    assert [steps(network, *pair) for pair in ((11, 33), (11, 13), (31, 13), (12, 33))] == [6, 6, 4, 3]
