"""`rtue assign`, and real networks from file to result."""

import csv
import json
import math
from collections import defaultdict
from itertools import groupby
from operator import itemgetter

import pytest

from tests.engine.readers.files import LINK_HEADINGS, TNTP, TNTP_TRIPS, gmns, write
from tests.support.cli import rtue
from tests.support.data import public_data


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def assign(out, network, demand, *flags):
    result = rtue("assign", "--network", network, "--demand", demand, "--out", out, *flags)
    links = {row["link"]: row for row in rows_of(out / "links.csv")}
    return links, json.loads((out / "summary.json").read_text()), result.stderr


def flows(links):
    return {name: float(row["flow"]) for name, row in links.items()}


def test_results_are_in_the_files_units_and_no_trip_is_lost(tmp_path):
    files = write(tmp_path, "net", TNTP), write(tmp_path, "od", TNTP_TRIPS)
    links, summary, warnings = assign(tmp_path / "out", *files, "--toll-weight", 0.02)
    first, second = 100.5 / 1800, 100.5 / 900
    assert [list(row.values())[:3] for row in links.values()] == [["1", "1", "3"], ["2", "3", "2"]]
    assert flows(links) == pytest.approx({"1": 100.5, "2": 100.5})
    assert float(links["1"]["cost"]) == pytest.approx(3 * (1 + 0.15 * first**4) + 1)
    assert summary["objective"] == pytest.approx(
        100.5 * (3 * (1 + 0.03 * first**4) + 1 + 1.5 * (1 + second**2 / 6))
    )
    assert summary["vehicles_unroutable"] == 50
    assert rows_of(tmp_path / "out/unroutable.csv") == [
        {"origin": "2", "destination": "1", "vehicles": "50.0"}
    ]
    assert "50.0 unroutable trips" in warnings


@pytest.mark.parametrize(("rules", "detour"), [("", 0), ("2,a,b,30\n", 0), ("2,a,b,90\n", 10), (None, 10)])
def test_turn_bans_and_penalties_from_the_file_steer_the_trips(tmp_path, rules, detour):
    rows = [
        f"{name},{ends},1,60,9000,1" for name, ends in zip("abcd", ["1,2", "2,3", "2,4", "4,3"], strict=True)
    ]
    movement = "node_id,ib_link_id,ob_link_id,penalty\n" + ("" if rules == "" else f"2,a,c,\n{rules or ''}")
    gmns(tmp_path, link="\n".join([LINK_HEADINGS, *rows]), movement=movement)
    links, _, _ = assign(tmp_path / "out", tmp_path, write(tmp_path, "od", "o,d,trips\n1,3,10\n"))
    assert flows(links) == pytest.approx({"a": 10, "b": 10 - detour, "c": detour, "d": detour})


@pytest.mark.slow
def test_a_gap_that_was_not_reached_is_reported(tmp_path):
    files = (public_data(f"tntp/SiouxFalls/SiouxFalls_{part}.tntp") for part in ("net", "trips"))
    _, summary, warnings = assign(tmp_path, *files, "--algorithm", "fw", "--max-iterations", 3, "--gap", 1e-6)
    assert summary["iterations"] == 3
    assert summary["relative_gap"] > 0.01
    assert "the gap of 1e-06 was not reached" in warnings


def test_sioux_falls_gives_the_same_flows_from_gmns_and_tntp(tmp_path):
    tntp, folder = public_data("tntp/SiouxFalls"), public_data("gmns/SiouxFalls-dtalite")
    files = tntp / "SiouxFalls_net.tntp", tntp / "SiouxFalls_trips.tntp"
    expected, _, _ = assign(tmp_path / "tntp", *files, "--gap", 1e-10)
    links, summary, _ = assign(tmp_path / "gmns", folder, folder / "demand.csv", "--gap", 1e-10)
    assert flows(links) == pytest.approx(flows(expected), abs=0.01)
    assert summary["objective"] == pytest.approx(4_231_335.287, abs=0.01)


def advised_turns(guidance, head):
    """Each turn made by a vehicle that follows one destination's advice from a link to the next."""
    with guidance.open() as file:
        for (_, destination), parts in groupby(map(json.loads, file), itemgetter("sequence", "destination")):
            ways_on = defaultdict(set)
            for part in parts:
                for node, way_in, way_out in zip(
                    part["node"], part["from_link"], part["next_link"], strict=True
                ):
                    ways_on[node, way_in].add(way_out)
            for way_in in set().union(*ways_on.values()):
                if (node := head[way_in]) != destination:
                    yield from (
                        (way_in, way_out) for way_out in ways_on.get((node, way_in)) or ways_on[node, None]
                    )


@pytest.mark.parametrize("every", [25, pytest.param(1, marks=pytest.mark.faults)], ids=["some", "all"])
@pytest.mark.slow
def test_lima_replays_every_vehicle_by_turns_that_exist(tmp_path, every):
    lima = public_data("gmns/Lima")
    demand = rows_of(lima / "demand.csv")
    destinations = sorted({row["dest_taz"] for row in demand})[::every]
    demand = [row for row in demand if row["dest_taz"] in destinations]
    table = "\n".join(map(",".join, [demand[0].keys(), *(row.values() for row in demand)]))
    stream = rtue("convert", "demand", "-", "--duration-s", 900, stdin=table).stdout
    rtue(
        "replay",
        "-",
        "--network",
        lima,
        "--length-unit",
        "ft",
        "--step-s",
        900,
        "--out",
        tmp_path,
        stdin=stream,
    )

    summary = json.loads((tmp_path / "summary.json").read_text())
    total = math.fsum(float(row["total"]) for row in demand)
    assert (summary["vehicles_departed"], summary["vehicles_arrived"]) == pytest.approx((total, total))

    head = {row["link_id"]: row["to_node_id"] for row in rows_of(lima / "link.csv")}
    listed = {(row["ib_link_id"], row["ob_link_id"]) for row in rows_of(lima / "movement.csv")}
    turns = set(advised_turns(tmp_path / "guidance.jsonl", head))
    assert len(turns) > 5000
    # movement.csv says nothing of five dead ends, so vehicles may turn round there.
    dead_ends = set(head.values()) - {head[way_in] for way_in, _ in listed}
    assert len(dead_ends) == 5
    assert {turn for turn in turns if head[turn[0]] not in dead_ends} <= listed


def test_skims_link_users_and_shapes_are_written_when_asked_for(tmp_path):
    files, out = (write(tmp_path, "net", TNTP), write(tmp_path, "od", TNTP_TRIPS)), tmp_path / "out"
    links, _, warnings = assign(out, *files, "--skims", "--select-link", 2, "--geojson")

    skims = {(row["origin"], row["destination"]): float(row["cost"]) for row in rows_of(out / "skims.csv")}
    way = float(links["1"]["cost"]) + float(links["2"]["cost"])
    assert skims == pytest.approx({("1", "1"): 0, ("1", "2"): way, ("2", "1"): math.inf, ("2", "2"): 0})
    assert rows_of(out / "link_users.csv") == [
        {"link": "2", "origin": "1", "destination": "2", "flow": "100.5"}
    ]
    features = json.loads((out / "links.geojson").read_text())["features"]
    assert {each["id"]: each["properties"]["flow"] for each in features} == flows(links)
    assert "not in longitude and latitude" in warnings
