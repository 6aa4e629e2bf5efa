"""From recorded days to a replay and a daemon that have no demand message."""

import json
from dataclasses import asdict

import pytest

from tests.engine.learning.days import LINKS, ZONE, at, day, kph, usual_kph, usual_vph
from tests.support.cli import refusal, rtue
from tests.support.daemon import STILL_CLOCK, Running
from tests.support.feeds import tick

TODAY = "2026-03-24"


def messages(readings):
    return [{"type": "detector"} | asdict(reading) for reading in readings]


def write(path, lines):
    path.write_text("".join(json.dumps(line) + "\n" for line in lines))
    return path


def lines_of(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


@pytest.fixture(scope="module")
def place(tmp_path_factory):
    folder = tmp_path_factory.mktemp("road")
    nodes = (f"{node},{1000 * index},0\n" for index, node in enumerate("abcdefg"))
    (folder / "node.csv").write_text("node_id,x_coord,y_coord\n" + "".join(nodes))
    links = (f"{link},{link[0]},{link[1]},true,1000,2,100,2000\n" for link in LINKS)
    heading = "link_id,from_node_id,to_node_id,directed,length,lanes,free_speed,capacity\n"
    (folder / "link.csv").write_text(heading + "".join(links))
    return "--network", folder, "--length-unit", "m", "--speed-unit", "kph", "--time-zone", ZONE


@pytest.fixture(scope="module")
def learned(place, tmp_path_factory):
    folder = tmp_path_factory.mktemp("days")
    days = [write(folder / date, messages(day(date))) for date in ("2026-03-16", "2026-03-17")]
    days.append(write(folder / "bad", [{"type": "detector", "time": 0, "link": "zz", "flow_vph": 1}]))
    return folder / "usual", rtue("learn", *days, *place, "--out", folder / "usual")


def test_it_says_how_well_it_fits_and_what_it_left_out(learned):
    _, printed = learned

    assert "2 days of readings: speeds on 6 links" in printed.stdout
    assert "speed, 30 minutes ahead" in printed.stdout
    assert "link 'zz' is not in the network" in printed.stderr


@pytest.mark.slow
def test_a_replay_of_readings_alone_writes_forecasts_and_their_score(place, learned, tmp_path):
    today = write(tmp_path / "today", messages(day(TODAY, hours=(7, 8))))

    rtue("replay", today, *place, "--history", learned[0], "--step-s", 60, "--out", tmp_path)

    records = {(each["time"], each["horizon_s"]): each for each in lines_of(tmp_path / "forecast.jsonl")}
    record = records[at(TODAY, 7.5), 3600]
    assert kph(record["travel_time_s"]) == pytest.approx([usual_kph(8.5)] * 6, rel=0.05)
    assert record["flow_vph"] == pytest.approx([usual_vph(8.5)] * 6, rel=0.05)
    speed = json.loads((tmp_path / "summary.json").read_text())["forecast_score"]["1800"]["speed"]
    assert speed["rtue"] < speed["no_change"] / 4


def test_a_tick_starts_the_usual_day(place, learned, tmp_path):
    ticks = write(tmp_path / "ticks", [tick(at(TODAY, 6.5)), tick(at(TODAY, 6.7))])

    rtue("replay", ticks, *place, "--history", learned[0], "--step-s", 60, "--out", tmp_path)

    assert json.loads((tmp_path / "summary.json").read_text())["vehicles_departed"] > 0.2 * usual_vph(6.5)


@pytest.mark.slow
def test_a_killed_daemon_keeps_its_estimate_and_its_recording_replays_alike(place, learned, tmp_path):
    feed = [*messages(day(TODAY, kph_off=-20, hours=(7, 8))), tick(at(TODAY, 8) + 60)]
    engine = (*place, "--history", learned[0], "--step-s", 60)
    flags = (*engine, *STILL_CLOCK, "--state-dir", tmp_path / "state", "--checkpoint-s", 0)
    with Running(*flags) as daemon:
        daemon.post(feed[:36])
        daemon.wait_time(at(TODAY, 7.5))
    with Running(*flags) as daemon:
        daemon.post(feed[36:])
        status = daemon.wait_time(at(TODAY, 8) + 60)

    rtue(
        "replay",
        write(tmp_path / "feed", feed),
        *engine,
        "--until",
        at(TODAY, 8),
        "--out",
        tmp_path / "whole",
    )
    rtue("replay", tmp_path / "state", *engine, "--out", tmp_path / "journal")

    whole, journal = tmp_path / "whole", tmp_path / "journal"
    assert (
        status["forecast_score"] == json.loads((whole / "summary.json").read_text())["forecast_score"] != {}
    )
    for name in ("guidance.jsonl", "forecast.jsonl"):
        assert lines_of(journal / name) == lines_of(whole / name) != []
    again = rtue("learn", tmp_path / "state", *place, "--out", tmp_path / "again")
    assert "1 day of readings: speeds on 6 links" in again.stdout


def test_a_learned_day_has_no_other_period_and_overwrites_no_input(place, learned, tmp_path):
    today = write(tmp_path / "today", messages(day(TODAY, hours=(7, 7.25))))
    flags = ("--history", learned[0], "--history-period-s", 3600, "--out", tmp_path)

    assert "--history-period-s does not apply" in refusal("replay", today, *place, *flags)
    assert "is an input" in refusal("learn", today, *place, "--out", today)
