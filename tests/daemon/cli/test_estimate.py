"""`rtue estimate`."""

import json

import pytest

from rtue_engine import readers
from tests.engine.readers.files import write
from tests.support.cli import refusal, rtue
from tests.support.data import public_data

from .test_assign import assign, flows, rows_of

LINKS = """link_id,from_node_id,to_node_id,directed,length,lanes,free_speed,capacity
in,1,2,true,1,3,100,2000
on,2,3,true,1,3,100,2000
out,3,4,true,1,3,100,2000
apart,5,6,true,1,1,100,2000
"""


@pytest.fixture
def road(tmp_path):
    folder = tmp_path / "road"
    folder.mkdir()
    write(folder, "link.csv", LINKS)
    write(folder, "node.csv", "node_id,x_coord,y_coord\n" + "".join(f"{n},{n}000,0\n" for n in range(1, 7)))
    write(folder, "config.csv", "long_length,speed\nkm,kph\n")
    return folder


def arguments(road, counts):
    path = write(road.parent, "counts.csv", f"link,flow_vph\n{counts}")
    return "estimate", "--network", road, "--counts", path, "--out", road.parent / "out"


def test_it_names_the_faulty_count_and_the_unseen_pair(road, tmp_path):
    prior = write(tmp_path, "prior.csv", "origin,destination,vehicles\n1,4,1500\n5,6,100\n")
    result = rtue(*arguments(road, "in,2000\non,0\nout,2000\n"), "--demand", prior)

    assert "link 'on' is set aside" in result.stderr
    assert "66.7% of 3 counts are within GEH 5; 1 set aside" in result.stdout
    [found] = json.loads((tmp_path / "out/summary.json").read_text())["contradictions"]
    assert (found["link"], found["count_vph"], set(found["against"])) == ("on", 0, {"in", "out"})
    assert [(row["origin"], row["destination"]) for row in rows_of(tmp_path / "out/unseen.csv")] == [
        ("5", "6")
    ]
    links = {row["link"]: row for row in rows_of(tmp_path / "out/links.csv")}
    assert float(links["on"]["geh"]) == pytest.approx((2 * 2000) ** 0.5, rel=0.01)
    assert links["apart"]["count"] == links["apart"]["geh"] == ""


def test_assign_reads_the_table_and_finds_the_counts(road, tmp_path):
    rtue(*arguments(road, "in,2000\nout,2000\napart,300\n"))
    found = flows(assign(tmp_path / "again", road, tmp_path / "out/demand.csv")[0])
    assert [found[link] for link in ("in", "out", "apart")] == pytest.approx([2000, 2000, 300], rel=0.03)


def test_the_table_serves_as_a_history(road, tmp_path):
    rtue(*arguments(road, "apart,300\n"))
    history = readers.read_history(tmp_path / "out/demand.csv", readers.read_network(road))
    rates = [
        vehicles * 3600 / demand.duration_s
        for demand in history
        for origin, vehicles in zip(demand.origin, demand.vehicles, strict=True)
        if origin == "5"
    ]
    assert rates == pytest.approx([300], rel=0.01)


def test_a_count_on_an_unknown_link_is_refused(road):
    assert "'nowhere' is not in the network" in refusal(*arguments(road, "nowhere,5\n"))


def test_the_prior_is_never_overwritten(road, tmp_path):
    rtue(*arguments(road, "in,2000\n"))
    assert "would overwrite" in refusal(*arguments(road, "in,9\n"), "--demand", tmp_path / "out/demand.csv")


@pytest.mark.slow
def test_a_real_junction_meets_its_counts_with_no_prior(tmp_path):
    folder = public_data("san-jose/junction")
    network, zones = folder / "junction.net.xml.gz", ("--zones", folder / "junction.taz.xml")
    rtue("estimate", "--network", network, *zones, "--counts", folder / "counts-08-09.csv", "--out", tmp_path)
    found = flows(assign(tmp_path / "again", network, tmp_path / "demand.csv", *zones)[0])
    for row in rows_of(folder / "counts-08-09.csv"):
        assert found[row["link"]] == pytest.approx(float(row["flow_vph"]), rel=0.05)
