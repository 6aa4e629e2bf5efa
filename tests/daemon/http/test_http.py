import gzip
import itertools
import json

import pytest

from rtue_daemon.config.sections import ClockParams, HttpParams
from rtue_daemon.wire.limits import MAX_BODY_BYTES
from tests.daemon.helpers import replayed, serving, seven_site, totals
from tests.support.feeds import as_body, demand, picture, seven_feed, tick

FEED = [*seven_feed(300), tick(600)]


@pytest.fixture
def client():
    with serving() as client:
        yield client


@pytest.mark.slow
def test_posted_messages_come_back_as_the_guidance_of_their_replay(client, tmp_path):
    summary, guidance = replayed(tmp_path, FEED, "--until", 595)
    with client.guidance() as stream:
        assert client.post(FEED)["accepted"] == len(FEED)
        assert list(itertools.islice(stream, len(guidance))) == guidance
    assert totals(client.wait_time(600)) == totals(summary)
    with client.guidance() as stream:
        assert picture(itertools.islice(stream, 2)) == picture(guidance)
    with client.guidance("?destination=7") as stream:
        assert next(stream) == picture(guidance)["default", "7", 0]


def test_the_answer_status_and_metrics_account_for_every_line(client):
    answer = client.post([demand(0, id=1), b"", demand(0, id=1), b"<b>\n", demand(0, -1), tick(50)])
    assert (answer["accepted"], answer["duplicate"], [each["line"] for each in answer["rejected"]]) == (
        2,
        1,
        [4, 6],
    )
    assert "vehicles must be" in client.post([demand(0, -1)], status=400)["error"]
    status = client.wait_time(50)
    assert (status["messages_rejected"], status["rejections"][2]["message"]) == (3, "<b>")
    counts = {
        (each.labels["type"], each.labels["outcome"]): each.value
        for each in client.samples()
        if each.name == "rtue_messages_total" and each.value
    }
    assert counts == {
        ("demand", "accepted"): 1,
        ("demand", "duplicate"): 1,
        ("demand", "rejected"): 2,
        ("tick", "accepted"): 1,
        ("unknown", "rejected"): 1,
    }
    assert client.metric("rtue_solve_seconds_count") == client.metric("rtue_events_total") == status["events"]
    assert client.metric("rtue_message_to_guidance_seconds_count") == 1
    assert all(each.name.startswith("rtue_") for each in client.samples())


def test_vehicles_keep_moving_while_input_is_quiet():
    with serving(clock=ClockParams(clock_speed=100, max_wait_s=0.05)) as client:
        client.post([demand("2026-03-02T07:00:00Z", 0.1)])
        client.wait_status(lambda status: status["vehicles_arrived"] == pytest.approx(0.1))


def test_several_networks_are_told_apart_by_the_query_or_the_message():
    with serving(seven_site("north"), seven_site("south")) as client:
        answer = client.post([demand(0, 1, network="north"), demand(0, 2, network="south"), demand(0, 8)])
        client.post([demand(0, 4), tick(10)], "?network=south")
        client.post([tick(10, network="north")])
        assert [client.wait_time(10, name)["vehicles_departed"] for name in ("north", "south")] == [1, 6]
        assert "name one of the networks north, south" in answer["rejected"][0]["reason"]
        assert client.get("/v1/status?network=east")[0] == 404


@pytest.mark.parametrize(
    ("body", "headers"),
    [
        (gzip.compress(as_body([demand(0)])), {"Content-Encoding": "gzip"}),
        (json.dumps(demand(0)).encode("utf-8-sig") + b"\r\n", {}),
        (json.dumps(demand(0)).encode("utf-16"), {}),
        (json.dumps(demand(0), indent=2).encode(), {"Content-Type": "application/json"}),
    ],
    ids=["gzip", "bom", "utf-16", "indented"],
)
def test_a_body_is_read_however_it_was_written(client, body, headers):
    status, answer = client.request("POST", "/v1/messages", body, headers)
    assert (status, answer["accepted"], answer["rejected"]) == (200, 1, [])


@pytest.mark.parametrize(
    ("make", "headers", "status", "reason"),
    [
        (
            lambda: gzip.compress(b" " * (MAX_BODY_BYTES + 1), 1),
            {"Content-Encoding": "gzip"},
            413,
            "unpacked",
        ),
        (lambda: b"", {"Content-Length": str(MAX_BODY_BYTES + 1)}, 413, "send it in parts"),
        (lambda: b"1\n" * 500_001, {}, 413, "lines"),
        (lambda: gzip.compress(b"{}"), {}, 400, "needs the header Content-Encoding"),
    ],
)
def test_a_body_past_a_limit_is_refused_whole(client, make, headers, status, reason):
    code, answer = client.request("POST", "/v1/messages", make(), headers)
    assert code == status
    assert reason in answer["error"]
    assert client.post([tick(0)])["accepted"] == client.status()["messages_accepted"] == 1


def test_a_sender_that_stalls_holds_up_nobody(client):
    with client.connect() as stalled:
        stalled.request("POST", "/v1/messages", b'{"type":', {"Content-Length": "1000"})
        client.post(FEED)
        assert client.wait_time(600)["messages_accepted"] == len(FEED)


def test_a_foreign_page_cannot_write_to_a_loopback_daemon(client):
    rebound = "elsewhere.example:8080"
    for headers in (
        {"Origin": "https://elsewhere.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
    ):
        client.post([tick(0)], status=403, headers=headers)
    client.post([tick(0)], status=403, headers={"Host": rebound, "Origin": f"http://{rebound}"})
    client.post([tick(0)], headers={"Origin": client.url})
    assert client.status()["messages_accepted"] == 1


def test_with_a_token_writes_need_it_and_reads_do_not():
    with serving(http=HttpParams(http="127.0.0.1:0", http_token="sesame")) as client:
        for headers in ({}, {"Authorization": "Bearer sesam\xe9"}, {"Authorization": "Basic sesame"}):
            client.post([tick(0)], status=401, headers=headers)
        client.post([tick(0)], headers={"Authorization": "Bearer sesame"})
        assert (client.status()["messages_accepted"], client.status()["token_required"]) == (1, True)


def test_beyond_loopback_there_are_no_writes_without_a_token():
    with serving(http=HttpParams(http="0.0.0.0:0")) as client:
        assert "RTUE_HTTP_TOKEN" in client.post([tick(0)], status=401)["error"]
