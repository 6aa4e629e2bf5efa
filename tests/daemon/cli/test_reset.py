import dataclasses

import pytest

from rtue_daemon.config.sections import StorageParams
from tests.daemon.helpers import on_kafka, replayed, serving, seven_site
from tests.support.cli import refusal, rtue
from tests.support.daemon import wait_for
from tests.support.feeds import SEVEN, demand, tick

SITES = [
    dataclasses.replace(seven_site(name), partition=index) for index, name in enumerate(("north", "south"))
]


@pytest.fixture
def north(tmp_path):
    """Its network's file is not needed, so a broken one cannot stand in the way."""
    config = tmp_path / "rtue.toml"
    config.write_text("state_dir = 'state'\nnetwork = 'missing.tntp'\n[networks.north]\n[networks.south]\n")
    return "--config", config, "--network-name", "north"


def departed(daemon):
    return [daemon.wait_status(bool, site.name)["vehicles_departed"] for site in SITES]


@pytest.mark.slow
def test_a_folder_is_cleared_for_one_network_and_only_when_that_is_safe(north, tmp_path):
    storage = StorageParams(state_dir=tmp_path / "state")
    with serving(*SITES, storage=storage) as daemon:
        for site in SITES:
            daemon.post([demand(0, 1), tick(10)], f"?network={site.name}")
            daemon.wait_time(10, site.name)
        assert "stop the daemon first" in refusal("reset", *north, "--yes")
    assert "add --yes" in refusal("reset", *north)
    assert "pick one of the networks" in refusal("reset", *north[:2], "--yes")
    rtue("reset", *north, "--yes")
    with serving(*SITES, storage=storage) as daemon:
        assert departed(daemon) == [0, 1]


def test_with_no_state_there_is_nothing_to_reset():
    assert "a restart is enough" in refusal("reset", *SEVEN, "--yes")


@pytest.mark.parametrize("running", [False, True], ids=["stopped", "running"])
def test_on_kafka_one_network_starts_afresh_from_the_end_of_its_input(kafka, north, tmp_path, running):
    storage = StorageParams(state_dir=tmp_path / "state")
    with on_kafka(kafka, *SITES, storage=storage) as daemon:
        for site in SITES:
            kafka.send("demand", [demand(0, 1, duration_s=90), tick(100)], site.partition)
            daemon.wait_time(100, site.name)
        assert kafka.picture("forecast")
        if running:
            assert "its recording is kept" in rtue("reset", *north, *kafka.flags, "--yes").stderr
            wait_for(lambda: departed(daemon)[0] == 0)
    if not running:
        kafka.send("demand", [demand(100, 50), tick(200)])
        rtue("reset", *north, *kafka.flags, "--yes")
    with on_kafka(kafka, *SITES, storage=storage) as daemon:
        assert departed(daemon) == pytest.approx([0, 1])
        assert (kafka.picture(), kafka.picture("forecast")) == ({}, {})
        assert list(kafka.picture(partition=1)) == ["south/6/0"]
        kafka.send("demand", [demand(0, 0.5, destination="7"), tick(10)])
        assert daemon.wait_time(10, "north")["vehicles_departed"] == 0.5
        assert list(kafka.picture()) == ["north/7/0"]
    assert replayed(tmp_path, tmp_path / "state", "--network-name", "north")[0]["vehicles_departed"] == 0.5
