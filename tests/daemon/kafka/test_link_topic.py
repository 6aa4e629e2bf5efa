import pytest

from tests.daemon.http.contract import validator
from tests.support.daemon import STILL_CLOCK, Running
from tests.support.feeds import SEVEN, demand, tick


def test_the_topic_holds_the_links_as_they_are_and_a_withdrawal_goes_through_kafka(kafka):
    topic = kafka.flags[kafka.flags.index("--topic-prefix") + 1] + ".links"
    closure = {"type": "incident", "time": 0, "link": "8", "capacity_factor": 0}
    with Running(*SEVEN, *kafka.flags, *STILL_CLOCK, "--link-topic", topic) as daemon:
        daemon.post([demand(0, 10, duration_s=600), closure, tick(60)], status=202)
        daemon.wait_time(60)
        links, [record] = daemon.get("/v1/links")[1], kafka.picture("links").values()

        validator("schemas/links.json").validate(record)
        assert record["sequence"] == links["sequence"]
        assert record["vehicles"] == pytest.approx([each["vehicles"] for each in links["links"]], abs=0.006)
        assert record["travel_time_s"][record["link"].index("8")] is None

        assert daemon.request("DELETE", "/v1/incidents/reported:8")[0] == 202
        daemon.post([tick(120)], status=202)
        daemon.wait_time(120)
        assert set(kafka.picture("links")["default/0"]["capacity_factor"]) == {1}
    assert kafka.config("links")["cleanup.policy"] == "compact"
