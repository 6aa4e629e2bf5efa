"""Every command of the runbook is run as it is written, against a daemon on a real broker."""

import re
import shlex

from tests.daemon.helpers import seven_without
from tests.deploy.tools import ROOT
from tests.install.test_docs import blocks, run_shell
from tests.support.broker import fetch_jars
from tests.support.daemon import STILL_CLOCK, Running, wait_for
from tests.support.feeds import demand, tick

RUNBOOK = (ROOT / "docs/runbook.md").read_text()


def test_no_command_stands_outside_a_block():
    assert re.findall(r"`((?:rtue|curl|kill|systemctl|kubectl|kafka-\S+) [^`]*)`", RUNBOOK) == []


def test_each_command_does_what_the_runbook_says(kafka, tmp_path):
    (tmp_path / "north_net.tntp").write_text(seven_without())
    (tmp_path / "demand.csv").write_text("origin,destination,vehicles\n1,6,1\n")
    (tmp_path / "rtue.toml").write_text(
        f"kafka = '{kafka.address}'\ntopic_prefix = '{kafka.prefix}'\ntime_unit = 's'\n"
        "[networks.north]\nnetwork = 'north_net.tntp'\n"
    )
    # Kafka's script is no more than this.
    jars = shlex.quote(f"{fetch_jars()}/*")
    tool = f'kafka-configs.sh() {{ java -cp {jars} kafka.admin.ConfigCommand "$@"; }}\n'
    with Running("--config", tmp_path / "rtue.toml", *STILL_CLOCK) as daemon:
        kafka.send("demand", [demand(0, 1), tick(10)])
        daemon.wait_time(10)
        script = "".join(blocks(RUNBOOK, "sh")).replace("localhost:8080", daemon.url)
        script = script.replace("localhost:9092", kafka.address).replace(
            "rtue.guidance", f"{kafka.prefix}.guidance"
        )

        printed = run_shell(f"{tool}pid={daemon.process.pid}\n{script}", tmp_path)

        daemon.wait_log("reloaded")
        wait_for(lambda: daemon.status().get("vehicles_departed") == 0, daemon.describe)
    assert all(
        text in printed for text in ('"ready":true', '"waiting_for":', "0 errors", "Cleared the state")
    )
    assert kafka.config("guidance")["max.message.bytes"] == "1048576"
    assert kafka.picture() == {}
