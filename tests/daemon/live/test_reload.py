"""Edits to the network's file, under `rtue run`."""

import json

import pytest

from tests.daemon.helpers import seven_without
from tests.support.daemon import STILL_CLOCK, Running, wait_for
from tests.support.feeds import demand, tick

pytestmark = pytest.mark.slow
NAMES = ("north", "south")
TO_SEVEN = (("4", "7"), ("5", "7"))


@pytest.fixture
def config(tmp_path):
    path = tmp_path / "rtue.toml"
    tables = "".join(f"[networks.{name}]\nnetwork = '{name}_net.tntp'\n" for name in NAMES)
    path.write_text(f"time_unit = 's'\nstep_s = 1\n{tables}")
    for name in NAMES:
        (tmp_path / f"{name}_net.tntp").write_text(seven_without())
    return path


def test_sighup_carries_the_vehicles_to_the_new_network_and_its_advice_to_kafka(kafka, config):
    north, flags = config.with_name("north_net.tntp"), ("--config", config, *kafka.flags, *STILL_CLOCK)
    with Running(*flags, "--network-name", "north", "--kafka-session-s", 6) as daemon:
        kafka.send("demand", [demand(0, 0.25), demand(0, 0.5, destination="7"), tick(3)])
        daemon.wait_time(3)
        assert len(daemon.get("/v1/links?format=geojson")[1]["features"]) == 10

        north.write_text(seven_without()[:-200])
        assert "north_net.tntp" in daemon.reload("reload failed")["reason"]
        assert "north_net.tntp" in daemon.status()["reload_failure"]
        assert (daemon.metric("rtue_reload_failed"), daemon.get("/readyz")[0]) == (1, 200)

        north.write_text(seven_without(*TO_SEVEN).replace("> 7", "> 6"))
        assert daemon.reload()["links"] == 8
        status = daemon.status()
        assert (status["vehicles_en_route"], status["vehicles_unroutable"]) == pytest.approx((0.25, 0.5))
        assert status["reload_failure"] is None
        assert len(daemon.get("/v1/links?format=geojson")[1]["features"]) == 8
        assert list(kafka.picture()) == ["north/6/0"]
        assert kafka.picture() == daemon.picture(1, "north")

        config.write_text(config.read_text().replace("step_s = 1", "step_s = 1\nlink_model = 'queue'"))
        assert "another link model" in daemon.reload("reload failed")["reason"]
        kafka.send("demand", [tick(100)])
        assert daemon.wait_time(100)["vehicles_arrived"] == pytest.approx(0.25)
        assert daemon.metric("rtue_recoveries_total") == 1
        daemon.terminate()


def test_waiting_demand_for_a_zone_that_is_gone_is_rejected_and_can_be_sent_again(config):
    north, later = config.with_name("north_net.tntp"), demand(50, 0.5, destination="7", id="later")
    with Running("--config", config, "--network-name", "north", *STILL_CLOCK) as daemon:
        daemon.post([demand(0, 0.25), later])
        north.write_text(seven_without(*TO_SEVEN).replace("> 7", "> 6"))
        daemon.reload()
        [rejection] = daemon.status()["rejections"]
        assert (json.loads(rejection["message"]), "'7'" in rejection["reason"]) == (later, True)
        north.write_text(seven_without())
        daemon.reload()
        daemon.post([later, tick(200)])
        assert daemon.wait_time(200)["vehicles_arrived"] == pytest.approx(0.75)


@pytest.mark.parametrize("transport", ["state-dir", "kafka"])
def test_a_network_that_fails_stops_no_other_and_comes_back_on_sighup(kafka, config, transport):
    flags = ["--config", config, *STILL_CLOCK]
    flags += kafka.flags if transport == "kafka" else ["--state-dir", config.with_name("state")]
    north, sound = config.with_name("north_net.tntp"), config.read_text()
    stored = 202 if transport == "kafka" else 200

    def take(daemon, name, time):
        daemon.post([demand(time, 0.25), tick(time + 2)], f"?network={name}", stored)
        return daemon.wait_time(time + 2, name)["vehicles_departed"]

    def require_north_alone_to_fail(daemon, cause):
        code, answer = wait_for(lambda: (found := daemon.get("/readyz"))[1]["served"] == ["south"] and found)
        assert (code, daemon.get("/readyz?network=north")[0]) == (200, 503)
        assert cause in answer["problems"][0]
        assert cause in daemon.get("/v1/status?network=north")[1]["error"]
        assert [daemon.metric("rtue_network_failed", network=name) for name in NAMES] == [1, 0]

    north.write_text("")
    with Running(*flags) as daemon:
        require_north_alone_to_fail(daemon, "north_net.tntp")
        assert take(daemon, "south", 0) == 0.25
        north.write_text(seven_without())
        daemon.reload()
        daemon.wait_status(bool, "north")
        assert take(daemon, "north", 0) == 0.25
        assert daemon.metric("rtue_recoveries_total", network="south") == 1
        daemon.terminate()

    config.write_text(sound.replace("north]", "north]\nlink_model = 'queue'"))
    with Running(*flags) as daemon:
        require_north_alone_to_fail(daemon, "another link model")
        assert take(daemon, "south", 2) == 0.5
        config.write_text(sound)
        daemon.reload()
        daemon.wait_status(bool, "north")
        assert take(daemon, "north", 2) == 0.5
        daemon.terminate()
