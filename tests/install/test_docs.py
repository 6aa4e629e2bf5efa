"""The commands that a newcomer copies are run as they are written."""

import csv
import json
import os
import re
import shutil
import signal
import statistics
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from scipy.optimize import brentq

from tests.support.broker import free_port
from tests.support.daemon import DEADLINE_S

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# Installing has a test of its own, and `make test` cannot run inside itself.
STAND_INS = f"""
rtue() {{ [ "$1" != demo ] || set -- "$@" --http 127.0.0.1:0 --duration-s 0; command rtue "$@"; }}
make() {{ command make --dry-run -C '{ROOT}' "$@"; if [ "$1" = demo ]; then rtue demo; fi; }}
pip() {{ [ "$1" = install ]; }}
"""


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


def run_shell(script, folder):
    """What it printed. It stops at the first failure, and leaves nothing running."""
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    printed = folder / "printed.txt"
    with printed.open("w") as file:
        command = ["bash", "-euo", "pipefail", "-c", script]
        shell = subprocess.Popen(
            command, cwd=folder, env=environment, stdout=file, stderr=file, process_group=0
        )
    with suppress(subprocess.TimeoutExpired):
        shell.wait(DEADLINE_S)
    with suppress(ProcessLookupError):
        os.killpg(shell.pid, signal.SIGKILL)
    assert shell.wait() == 0, [path.read_text() for path in (printed, *folder.glob("*.log"))]
    return printed.read_text()


def test_the_tutorial_leads_from_csv_files_to_guidance_on_kafka(kafka, tmp_path):
    page = ROOT / "docs" / "tutorial.md"
    script = "".join(blocks(page, "sh"))
    ours = {"localhost:9092": kafka.address, "mytown": kafka.prefix, ":8080": f":{free_port()}"}

    printed = run_shell(re.sub("|".join(ours), lambda found: ours[found[0]], script), tmp_path)

    def centre_minus_bypass_s(flow):
        return 216 * (1 + 0.15 * (flow / 900) ** 4) - 270 * (1 + 0.15 * ((2400 - flow) / 3600) ** 4)

    share = brentq(centre_minus_bypass_s, 0, 2400) / 2400
    [promised] = blocks(page, "text")
    assert f"send {share:.0%} onto high-street" in promised
    assert re.sub(r"\d+%", "", promised) in re.sub(r"\d+%", "", printed)
    with (tmp_path / "results" / "links.csv").open(newline="") as file:
        flows = [float(row["inflow_vph"]) for row in csv.DictReader(file) if row["link"] == "high-street"]
    assert statistics.mean(flows[4:10]) == pytest.approx(2400 * share, rel=0.05)
    [route] = json.loads(printed.splitlines()[-1])["routes"]
    assert route["links"] == ["bypass-in", "bypass-out"]
    assert (tmp_path / "results" / "report.html").exists()


def test_the_readmes_commands_run(tmp_path):
    shutil.copytree(ROOT / "config", tmp_path / "config")
    script = re.sub(
        r"^(git clone|cd rtue|(\.|source) \.venv).*", "", "".join(blocks(PAGES[0], "sh")), flags=re.MULTILINE
    )

    printed = run_shell(STAND_INS + script.replace(".venv/bin/", ""), tmp_path)

    assert "Open the live map" in printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_between_the_pages_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!\w+:)([^)#\s]*)(?:#([^)]*))?\)", page.read_text(encoding="utf-8")
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
