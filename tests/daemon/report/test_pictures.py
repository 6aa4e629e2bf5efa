import html
import json
import re
import shutil

import pytest
from pytest import approx  # noqa: PT013

from rtue_engine.readers.tables.spreadsheet import open_table
from tests.daemon.report.reading import plots, report, rows, section
from tests.support.cli import refusal, rtue
from tests.support.feeds import write_stream

STREET = "<script>alert(1)</script>"


def write_run(folder, *, main_vph=1200, side_vph=0, times_s=(50, 125, "inf")):
    """Three kilometres at 72 km/h: in, main, out. A slower side road runs beside `main`."""
    folder.mkdir()
    score = {"900": {"speed": {"rtue": 0.05, "no_change": 0.08, "usual_day": None, "readings": 1200}}}
    summary = {"vehicles_departed": 300, "credit": f"© {STREET}", "forecast_score": score}
    (folder / "summary.json").write_text(json.dumps(summary))
    ends = {"in": (0, 1), "main": (1, 2), "side": (1, 2), "out": (2, 3)}
    flows = {"in": 1200, "main": main_vph, "side": side_vph, "out": 1200}
    header = ("link", "from_node", "to_node", "free_flow_s", "length_m", "name")
    with open_table(folder / "network.csv", header) as table:
        for link, (tail, head) in ends.items():
            table.write([(link, tail, head, 80 if link == "side" else 50, 1000, STREET * (link == "main"))])
    with open_table(folder / "shapes.csv", ("link", "x", "y")) as table:
        table.write((link, 1000 * node, 0) for link, nodes in ends.items() for node in nodes)
    with open_table(folder / "links.csv", ("time", "link", "inflow_vph", "travel_time_s")) as table:
        for period, time_s in enumerate(times_s):
            table.write((300 * period, link, flows[link], time_s if link == "main" else 50) for link in ends)
    with open_table(
        folder / "counts.csv", ("time", "link", "duration_s", "counted_vph", "modelled_vph")
    ) as table:
        table.write([(0, "in", 300, 1300, 1200), (300, "in", 600, 850, 900), (0, "out", 300, 700, 1100)])
    return folder


def paths(document, name, paint):
    """By colour: the numbers of each piece of its paths."""
    found = {}
    for colour, path in re.findall(rf'{paint}="var\(--([\w-]+)\)"[^>]* d="([^"]*)"', section(document, name)):
        for piece in path.split("M")[1:]:
            found.setdefault(colour, []).append([float(each) for each in re.findall(r"-?[\d.]+", piece)])
    return found


def test_the_map_colours_a_link_by_its_mean_delay(tmp_path):
    document = report(write_run(tmp_path / "run", times_s=(50, 125)))

    # 100 vehicles lose nothing and 100 lose 150%, on the middle third of the road.
    [[start, _, end, _]] = paths(document, "map", "stroke")["delay-3"]
    assert (start, end) == approx((333.3, 666.7))
    assert f"{STREET} (main): 200 vehicles, 2.08 vehicle-hours lost" in html.unescape(document)
    assert f"© {STREET}" in html.unescape(section(document, "map"))
    assert STREET not in document


def test_the_time_space_plot_shows_a_slow_spell_and_a_closure_in_their_places(tmp_path):
    document = report(write_run(tmp_path / "run"))

    patches = paths(document, "corridor", "fill")
    # 1 km in 125 s is 29 km/h, which lies between 30% and 45% of 72.
    assert patches["delay-3"] == [[33.33, 66.67, 66.67, 33.33, 33.33]]
    assert patches["accent"] == [[66.67, 66.67, 100, 33.33, 66.67]]
    assert re.findall(r">(\d+)\+<", section(document, "corridor")) == ["58", "43", "32", "22", "11", "0"]


@pytest.mark.parametrize(
    ("via", "streets"),
    [
        (["in", "out"], ["in", STREET, "out"]),
        (["in", "side"], ["in", "side"]),
        (["side"], ["in", "side", "out"]),
    ],
)
def test_via_chooses_the_route(tmp_path, via, streets):
    document = report(write_run(tmp_path / "run"), *(f"--via={link}" for link in via))

    assert re.findall('class="right"[^>]*>(.*?)</span', section(document, "corridor")) == [
        html.escape(street) for street in streets
    ]


def test_nodes_that_r_has_spelled_anew_still_join_their_links(tmp_path):
    run = write_run(tmp_path / "run")
    clean = report(run)
    (run / "network.csv").write_text((run / "network.csv").read_text().replace("out,2,", "out,2e+00,"))

    assert report(run) == clean


def test_a_route_that_does_not_exist_is_refused(tmp_path):
    cause = refusal("report", write_run(tmp_path / "run"), "--via", "out", "--via", "in")

    assert cause == "--via: no road leads from link 'out' to link 'in'"


def test_counts_are_judged_by_the_hour_with_geh(tmp_path):
    document = report(write_run(tmp_path / "run"))

    # sqrt(2 * 400² / 1800) is 13.3. The two periods of `in` both come to 1,000 an hour.
    assert list(rows(document, "counts").items())[1:] == [
        ("out", ["700", "1,100", "13.3"]),
        ("in", ["1,000", "1,000", "0.0"]),
    ]
    assert "<b>50%</b> of 2 hourly counts" in document


def test_the_forecasts_score_stands_beside_its_baselines(tmp_path):
    document = report(write_run(tmp_path / "run"))

    assert rows(document, "score")["Speed in 15 min"] == ["5.0%", "8.0%", "\N{EN DASH}", "1,200"]
    assert re.findall('class="best">(.*?)<', document) == ["5.0%"]


def test_two_runs_show_where_the_traffic_went(tmp_path):
    before = write_run(tmp_path / "before", times_s=(86, 86))
    after = write_run(tmp_path / "after", main_vph=300, side_vph=900, times_s=(50, 50))

    document = report(before, after)

    assert list(rows(document, "difference").items())[1:] == [
        (f"{STREET} (main)", ["200", "50", "-150", "2", "0", "-2"]),
        ("side", ["0", "150", "+150", "0", "0", "0"]),
    ]
    drawn = paths(document, "difference", "stroke")
    assert {colour: len(links) for colour, links in drawn.items()} == {"delay-0": 2, "less": 1, "more": 1}
    assert "the same vehicles in both runs" in report(before, shutil.copytree(before, tmp_path / "again"))


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("shapes.csv", "link,x,y\nelsewhere,0,0\n", "has link 'elsewhere', which network.csv has not"),
        ("counts.csv", "time,link,duration_s,counted_vph,modelled_vph\n0,in,60,-5,0\n", "a negative"),
        ("network.csv", "link,from_node,to_node,free_flow_s\na,1,2,5\na,2,3,5\n", "'a' is used 2 times"),
        ("summary.json", '{"vehicles_departed": 1, "forecast_score": {"900": 1}}', "'forecast_score' is not"),
    ],
)
def test_a_damaged_file_is_refused_with_the_cause(tmp_path, name, content, cause):
    run = write_run(tmp_path / "run")
    (run / name).write_text(content)

    assert cause in refusal("report", run)


def replay_road(folder, messages, *flags):
    """900 vehicles an hour on one road of two links, each of 20 s."""
    (folder / "node.csv").write_text("node_id,x_coord,y_coord\n1,0,0\n2,300,0\n3,600,0\n")
    header = "link_id,from_node_id,to_node_id,directed,length,free_speed,capacity,lanes\n"
    (folder / "link.csv").write_text(header + "a,1,2,1,300,54,1800,1\nb,2,3,1,300,54,1800,1\n")
    (folder / "config.csv").write_text("long_length,speed\nm,kph\n")
    trips = {
        "type": "demand",
        "time": 0,
        "origin": "1",
        "destination": "3",
        "vehicles": 450,
        "duration_s": 1800,
    }
    write_stream(folder / "day.jsonl", [trips, *messages])
    rtue("replay", folder / "day.jsonl", "--network", folder, "--step-s", 10, "--out", folder / "out", *flags)
    return report(folder / "out")


@pytest.mark.parametrize("model", ["bpr", "queue", "paper"])
def test_a_closure_holds_the_vehicles_that_arrive_while_it_lasts(tmp_path, model):
    closure = {"type": "incident", "time": 300, "link": "b", "capacity_factor": 0, "duration_s": 600}

    document = replay_road(tmp_path, [closure], "--link-model", model)

    totals = rows(document, "totals")
    assert float(*totals["Held by closures, most at once"]) == approx(150, rel=0.05)
    assert float(*totals["Held by closures, vehicle-hours"]) == approx(150 * 600 / 2 / 3600, rel=0.1)
    assert plots(document, "traffic")[-1]["title"] == "Vehicles held by closures"


def test_a_replay_sets_counts_beside_the_model_and_leaves_out_their_gaps(tmp_path):
    flows = {time: 2000 if time == 1200 else 1000 for time in (120, 180, 240, 300, 1200, 1260)}
    counts = [
        {"type": "detector", "time": time, "link": "b", "duration_s": 60, "flow_vph": flow_vph}
        for time, flow_vph in flows.items()
    ]

    document = replay_road(tmp_path, counts, "--no-scale-demand")

    assert rows(document, "counts")["b"] == ["1,000", "900", "3.2"]
    assert "Speed in km/h" in section(document, "corridor")
