import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from rtue_daemon.config.sections import ClockParams, LoadParams, StorageParams
from rtue_daemon.storage.folder import Folder
from rtue_engine import Engine
from tests.daemon.helpers import replayed, serving, totals
from tests.support.feeds import demand, seven_feed, tick, vehicles_in


@pytest.fixture
def slow_engine(monkeypatch):
    apply = Engine.apply

    def slowly(engine, event):
        time.sleep(0.06)
        return apply(engine, event)

    monkeypatch.setattr(Engine, "apply", slowly)
    return monkeypatch.undo


@pytest.mark.slow
def test_slower_than_real_time_it_folds_says_so_and_drops_no_demand(slow_engine, tmp_path, caplog):
    # At this speed a step of 5 s lasts 50 ms, which the engine cannot keep up with.
    feed, clock = seven_feed(900), ClockParams(clock_speed=100, max_wait_s=0)
    with serving(clock=clock, storage=StorageParams(state_dir=tmp_path / "state")) as client:
        client.post(feed)
        status = client.wait_status(
            lambda status: status["vehicles_arrived"] == pytest.approx(vehicles_in(feed))
        )
    slow_engine()
    summary, _ = replayed(tmp_path, tmp_path / "state", "--until", status["end_time"])
    assert "'event': 'behind'" in caplog.text
    assert max(entry.fold for entry in Folder(tmp_path / "state/default").entries_after(0)) > 1
    assert status["events"] < 900 / 5
    assert totals(summary) == totals(status)


def test_a_recording_that_comes_faster_than_it_is_solved_is_not_folded(slow_engine):
    with serving(clock=ClockParams(clock_speed=0.01)) as client:
        client.post([demand(0, 0.1, duration_s=200), tick(150)])
        assert client.wait_time(150)["events"] == 150 / 5


@pytest.mark.parametrize("spread_s", [1, 0], ids=["over many events", "all in one event"])
@pytest.mark.slow
def test_a_full_queue_makes_senders_wait_and_drops_no_demand(spread_s):
    bodies = [[demand(spread_s * (20 * body + line), 0.001) for line in range(20)] for body in range(40)]
    with serving(load=LoadParams(max_pending_mb=0.002)) as client, ThreadPoolExecutor(1) as sender:
        largest, sending = 0, [sender.submit(client.post, body) for body in bodies]
        while not sending[-1].done():
            largest = max(largest, client.status()["pending_bytes"])
        assert [each.result()["accepted"] for each in sending] == [20] * 40
        client.post([tick(1000)])
        assert client.wait_time(1000)["vehicles_departed"] == pytest.approx(0.8)
    assert largest < 6000
