import csv
import gzip
import json
import random
import time

import pytest

from tests.daemon.helpers import replayed, totals
from tests.support.cli import refusal, rtue
from tests.support.data import CONFIG
from tests.support.feeds import SEVEN, as_body, demand, incident, read_stream, seven_feed, tick, write_stream

FEED = seven_feed(300)


def table(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_the_first_example_gives_the_converged_paths(tmp_path):
    rtue("replay", CONFIG / "example1.jsonl", "--config", CONFIG / "example1.toml", "--out", tmp_path)
    paths = {
        row["links"]: (float(row["vehicles"]), float(row["travel_time_s"]))
        for row in table(tmp_path / "paths.csv")
    }
    assert len(paths) == 8
    assert paths["2+5+7"] == pytest.approx((7.844, 15.714), abs=0.1)
    assert paths["3+6+10"] == pytest.approx((7.401, 21.808), abs=0.1)


def test_links_csv_obeys_littles_law_in_a_steady_flow(tmp_path):
    # One vehicle an hour from 3 to 6 has only link 7, which then takes 9.61 s.
    summary, _ = replayed(tmp_path, [demand(600, 0.25, "3", "6", duration_s=900)])
    rows = table(tmp_path / "out/links.csv")
    assert [(row["time"], row["link"]) for row in rows] == [
        (str(start), str(link)) for start in (600, 900, 1200, 1500) for link in range(1, 11)
    ]
    used = [row for row in rows if row["link"] == "7"]
    assert [float(row["inflow_vph"]) for row in used] == pytest.approx([1, 1, 1, 0], abs=0.02)
    assert float(used[1]["travel_time_s"]) == pytest.approx(9.61, abs=0.01)
    assert float(used[1]["vehicles"]) == pytest.approx(9.61 / 3600, rel=0.1)
    assert len(table(tmp_path / "out/events.csv")) == summary["events"]


def test_until_stops_the_clock_and_the_last_period_keeps_its_rate(tmp_path):
    summary, _ = replayed(
        tmp_path, [demand(0, 1, "3", "6", duration_s=3600)], "--until", "1970-01-01T00:07:32Z"
    )
    assert (summary["end_time"], summary["vehicles_departed"]) == (452, pytest.approx(452 / 3600))
    assert float(table(tmp_path / "out/links.csv")[-4]["inflow_vph"]) == pytest.approx(1, abs=0.02)


@pytest.mark.slow
def test_files_gzip_and_standard_input_are_merged_by_time(tmp_path):
    expected, guidance = replayed(tmp_path / "whole", FEED)
    (tmp_path / "demand.gz").write_bytes(
        gzip.compress(as_body(each for each in FEED if each["type"] == "demand"))
    )
    others = as_body(each for each in FEED if each["type"] != "demand")
    rtue("replay", tmp_path / "demand.gz", "-", *SEVEN, "--out", tmp_path / "out", stdin=others)
    assert json.loads((tmp_path / "out/summary.json").read_text()) == expected
    assert read_stream(tmp_path / "out/guidance.jsonl") == guidance


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.slow
def test_a_stream_gives_the_same_however_it_was_saved(tmp_path, encoding):
    lines = [json.dumps(each | {"note": "Straße"}, ensure_ascii=False) for each in FEED]
    (tmp_path / "saved.jsonl").write_bytes(("\r\n" + " \r\n\r\n".join(lines) + "\x1a").encode(encoding))
    assert replayed(tmp_path / "saved", tmp_path / "saved.jsonl") == replayed(tmp_path / "clean", FEED)


def test_bad_messages_and_pairs_with_no_path_are_set_aside_and_the_rest_go_on(tmp_path):
    too_long = json.dumps(tick(0, note="x" * 2**23)).encode()
    messages = [
        demand(0, 0.5),
        b"",
        b'{"type": "dem',
        too_long,
        demand(1, 2, "6", "1"),
        demand(2, 4, "6", "6"),
    ]
    result = rtue(
        "replay", write_stream(tmp_path / "feed.jsonl", messages), *SEVEN, "--out", tmp_path, "--no-guidance"
    )
    summary, rejected = (
        json.loads((tmp_path / "summary.json").read_text()),
        read_stream(tmp_path / "rejected.jsonl"),
    )
    assert list(totals(summary).values())[:4] == pytest.approx([6.5, 4.5, 0, 2])
    assert [(each["line"], each["message"][:13]) for each in rejected] == [
        (3, '{"type": "dem'),
        (4, '{"type": "tic'),
    ]
    assert "larger than" in rejected[1]["reason"]
    assert table(tmp_path / "unroutable.csv") == [{"origin": "6", "destination": "1", "vehicles": "2.0"}]
    assert "3 accepted, 2 rejected" in result.stdout
    assert "no path for 1 of the pairs, such as '6' to '1'" in result.stderr
    assert not (tmp_path / "guidance.jsonl").exists()


@pytest.mark.slow
def test_stray_stamps_and_a_long_gap_make_nothing_late(tmp_path):
    day, filler = 86_400, [tick(299)] * 10_000
    strays = [demand(3600, 0), demand(1e9, 0), demand(1.7e12, 0)]
    later = [*seven_feed(300, start=200 * day), *[tick(200 * day + 300)] * 10_000, demand(200 * day + 301, 0)]
    summary, _ = replayed(
        tmp_path, [*FEED, *filler[: 9997 - len(FEED)], *strays, *filler, demand(299, 0), *later]
    )
    assert (summary["messages_late"], summary["messages_rejected"], summary["vehicles_en_route"]) == (0, 2, 0)
    assert summary["events"] < 1000
    assert len(table(tmp_path / "out/links.csv")) < 500


@pytest.mark.slow
def test_a_file_out_of_order_is_reported_and_lateness_mends_it(tmp_path):
    feed = [demand(number / 40, 1e-4) for number in range(24_000)]
    shuffled = write_stream(tmp_path / "shuffled.jsonl", random.Random(0).sample(feed, len(feed)))
    assert "raise --lateness-s" in rtue("replay", shuffled, *SEVEN, "--out", tmp_path / "late").stderr
    assert json.loads((tmp_path / "late/summary.json").read_text())["vehicles_arrived"] == pytest.approx(2.4)
    assert replayed(tmp_path / "mended", shuffled, "--lateness-s", 600) == replayed(tmp_path / "sorted", feed)


def test_vehicles_behind_a_lasting_closure_do_not_hang_a_replay(tmp_path):
    summary, _ = replayed(tmp_path, [incident(0, "7", 0), demand(1, 0.5, "3", "6")])
    assert summary["vehicles_en_route"] == 0.5


def test_a_detector_table_maps_readings_to_links(tmp_path):
    (tmp_path / "detectors.csv").write_text("detector,link\nloop,7\n")
    readings = [
        {"type": "detector", "time": 0, "detector": name, "travel_time_s": 40} for name in ("loop", "other")
    ]
    feed = [*readings, demand(5, 0.01, "3", "6")]
    summary, _ = replayed(tmp_path, feed, "--detector-table", tmp_path / "detectors.csv")
    assert summary["messages_rejected"] == 1
    assert summary["total_travel_time_s"] == pytest.approx(0.01 * 40, rel=0.05)


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"\n", "there are no messages"),
        (json.dumps(FEED).encode()[:-1], "cut short"),
        (b"origin,destination,vehicles\n1,6,40\n", "`rtue convert` makes them"),
        (gzip.compress(as_body(FEED))[:-20], "cut short"),
    ],
    ids=["empty", "half an array", "csv", "truncated"],
)
def test_a_wrong_file_is_refused_with_the_cause(tmp_path, content, reason):
    (tmp_path / "feed").write_bytes(content)
    assert reason in refusal("replay", tmp_path / "feed", *SEVEN, "--out", tmp_path / "out")
    assert not (tmp_path / "out/summary.json").exists()


def test_an_input_is_never_overwritten(tmp_path):
    stream = write_stream(tmp_path / "rejected.jsonl", FEED)
    assert "would be overwritten" in refusal("replay", stream, *SEVEN, "--out", tmp_path)
    assert read_stream(stream) == FEED


def test_speed_paces_the_events(tmp_path):
    started = time.monotonic()
    summary, _ = replayed(tmp_path, FEED, "--speed", 400)
    assert time.monotonic() - started >= summary["end_time"] / 400


@pytest.mark.slow
def test_baselines_are_the_same_replay_with_other_routing(tmp_path):
    feed = [demand(0, 30, "2", "7", duration_s=600)]
    result = rtue("replay", "-", *SEVEN, "--out", tmp_path, "--baselines", stdin=as_body(feed))
    summary = json.loads((tmp_path / "summary.json").read_text())
    for routing, baseline in summary["baselines"].items():
        alone, _ = replayed(tmp_path / routing, feed, "--evaluate", "--routing", routing, "--forecast-s", 0)
        assert baseline.items() <= alone.items()
        assert routing in result.stdout
    fixed = summary["baselines"]["free-flow"]
    assert summary["total_travel_time_s"] < fixed["total_travel_time_s"]
    assert summary["hindsight_gap"] < fixed["hindsight_gap"]
