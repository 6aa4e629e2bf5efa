import json
import math
import re

import numpy as np
import pytest
from playwright.async_api import expect

from rtue_daemon.report.plots import MOST_POINTS
from rtue_engine.readers.tables.spreadsheet import open_table
from tests.daemon.report.reading import plots, report, rows, section
from tests.support.cli import refusal, rtue
from tests.support.data import CONFIG

MARKUP = "=</script><img src=x onerror='alert(1)'>\""
LINKS_HEADER = ("time", "link", "inflow_vph", "travel_time_s", "vehicles")


def write_run(folder, *, name="b", slow_s=160):
    """Link a is busy and free. On the other, 100 vehicles each lose `slow_s` - 100 seconds."""
    folder.mkdir()
    summary = {
        "vehicles_departed": 800,
        "vehicles_arrived": 800,
        "total_travel_time_s": 600 * min(slow_s, 999),
    }
    (folder / "summary.json").write_text(json.dumps(summary))
    with open_table(folder / "links.csv", LINKS_HEADER) as table:
        table.write([(0, "a", 3600, 50, 0), (0, name, 1200, 100, 0)])
        table.write([(300, "a", 3600, 50, 0), (300, name, 1200, slow_s, 0)])
    return folder


@pytest.fixture(scope="module")
def replayed(tmp_path_factory):
    out = tmp_path_factory.mktemp("example")
    network = ("--network", CONFIG / "seven_net.tntp", "--time-unit", "s", "--link-model", "paper")
    rtue("replay", CONFIG / "example1.jsonl", *network, "--report-s", 2, "--out", out)
    return out


def test_the_report_of_the_papers_example_accounts_for_its_160_vehicles(replayed):
    document = report(replayed)

    departed, arrived = plots(document, "traffic")[0]["lines"]
    assert (departed["values"][0], arrived["values"][0], arrived["values"][-1]) == (160, 0, 160)
    assert rows(document, "totals")["Mean trip, min"] == [f"{3495.4 / 160 / 60:.3g}"]
    assert re.findall("<h3>Link (.*)</h3>", document)[0] == "3"


def test_delay_is_the_time_over_free_flow_of_the_vehicles_that_entered(tmp_path):
    document = report(write_run(tmp_path / "run"))

    assert list(rows(document, "delays").items())[1:] == [("b", ["100", "160", "1.67"])]
    assert "need the events.csv" in section(document, "traffic")


def test_a_replay_that_was_cut_short_counts_only_the_time_that_it_ran(tmp_path):
    run = write_run(tmp_path / "run")
    (run / "summary.json").write_text('{"vehicles_departed": 600, "vehicles_en_route": 50, "end_time": 450}')

    document = report(run)

    assert rows(document, "delays")["b"][-1] == "0.833"
    assert "Mean trip, min" not in rows(document, "totals")


def test_two_runs_stand_side_by_side(tmp_path):
    runs = write_run(tmp_path / "before"), write_run(tmp_path / "after", slow_s=120)

    document = report(*runs, "--link", "b", "--out", tmp_path / "new" / "both.html")

    assert rows(document, "totals")["Mean trip, min"] == ["2", "1.5", "-25.0%"]
    _, time = plots(document, "links")
    assert [(line["label"], line["values"]) for line in time["lines"]] == [
        ("Time, A", [100, 160]),
        ("Time, B", [100, 120]),
    ]


def test_a_long_run_is_thinned_without_losing_its_peak(tmp_path):
    run, iterations = write_run(tmp_path / "run"), np.ones(5 * MOST_POINTS, dtype=int)
    iterations[1234] = 40
    header = (
        "time",
        "vehicles_departed",
        "vehicles_arrived",
        "vehicles_en_route",
        "iterations",
        "gap",
        "solve_s",
    )
    with open_table(run / "events.csv", header) as table:
        table.write((time, 0, 0, 0, count, 0, 0) for time, count in enumerate(iterations.tolist()))

    [line] = plots(report(run), "solver")[0]["lines"]

    assert len(line["time"]) == MOST_POINTS
    assert line["values"][line["time"].index(1234)] == 40


def test_a_table_that_a_spreadsheet_saved_again_gives_the_same_report(tmp_path):
    run = write_run(tmp_path / "run", slow_s=160.5)
    clean = report(run)
    saved = (run / "links.csv").read_text().replace(",", ";").replace(".", ",")
    (run / "links.csv").write_text(saved, encoding="utf-16")

    assert report(run) == clean


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("summary.json", None, "has no summary.json"),
        ("summary.json", "{", "summary.json is not valid JSON"),
        ("summary.json", '{"objective": 1}', "was not written by `rtue replay`"),
        ("summary.json", '{"vehicles_departed": "800"}', "'vehicles_departed' is not a number"),
        ("links.csv", "time,link,inflow_vph,travel_time_s\n0,a,,5\n", "inflow_vph has no finite value"),
        ("links.csv", None, "links.csv"),
        ("links.csv", "link,from_node,to_node,flow,cost\n", "have no time"),
        ("links.csv", "time,link,inflow_vph,travel_time_s\n0,a,many,5\n", "links.csv:2: under 'inflow_vph'"),
    ],
)
def test_a_wrong_folder_is_refused_with_the_cause(tmp_path, name, content, cause):
    run = write_run(tmp_path / "run")
    if content is None:
        (run / name).unlink()
    else:
        (run / name).write_text(content)

    assert cause in refusal("report", run)


def test_a_link_that_cannot_be_passed_has_no_time_and_no_delay(tmp_path):
    document = report(write_run(tmp_path / "run", slow_s=math.inf), "--link", "b")

    assert plots(document, "links")[1]["lines"][0]["values"] == [100, None]
    assert "No vehicle was delayed." in document


def test_a_link_that_no_run_has_is_refused(replayed):
    assert refusal("report", replayed, "--link", "11").startswith("link '11' is not in the links.csv")


def test_a_replay_of_no_messages_has_a_report(tmp_path):
    (tmp_path / "tick.jsonl").write_text('{"type":"tick","time":0}\n')
    rtue("replay", tmp_path / "tick.jsonl", "--network", CONFIG / "seven_net.tntp", "--out", tmp_path)

    assert "No vehicle entered a link." in report(tmp_path)


async def test_the_file_draws_its_plots_by_itself_and_ids_stay_text(replayed, tmp_path, tab):
    odd = write_run(tmp_path / "<b>", name=MARKUP)
    (odd / "events.csv").write_bytes((replayed / "events.csv").read_bytes())
    report(replayed, odd, "--link", MARKUP, "--link", "3", "--out", tmp_path)

    await tab.page.goto((tmp_path / "report.html").as_uri())

    await expect(tab.page.locator("figure canvas")).to_have_count(2 + 4 + 3)
    await expect(tab.page.locator("h3")).to_have_text([f"Link {MARKUP}", "Link 3"])
    await expect(tab.page.locator("header")).to_contain_text(str(odd))
    assert tab.errors == []
    assert [url for url in tab.requests if not url.startswith("data:")] == [tab.page.url]
