"""An hour of Chicago-Sketch's trips, run to 7,200 s. Whole processes are timed, from their files on."""

import json
import sys
import tempfile
from pathlib import Path

from .measure import RTUE, header, row, run_process
from .work import tntp_file

RUNS = (
    "--link-model queue --step-s 300 --no-guidance",
    "--link-model queue --step-s 300",
    "--link-model bpr --step-s 10 --no-guidance",
    "--link-model bpr --step-s 10",
)


def report() -> None:
    header("run", "vehicles", "time", "times real time", "peak memory")

    def show(name: str, vehicles: float, seconds: float, peak_mb: float) -> None:
        row(name, f"{vehicles:,.0f}", f"{seconds:.1f} s", f"{7200 / seconds:.0f}", f"{peak_mb:.0f} MB")

    peer = run_process(sys.executable, "-m", "benchmarks.speed.peer_uxsim")
    show("UXsim, platoons of 30", json.loads(peer.output)["vehicles"], peer.seconds, peer.peak_mb)
    with tempfile.TemporaryDirectory() as folder:
        stream, out = Path(folder, "hour.jsonl"), Path(folder, "out")
        trips = tntp_file("Chicago-Sketch", "trips")
        stream.write_text(run_process(*RTUE, "convert", "demand", trips, "--slice-s", "3600").output + "\n")
        network = ["--network", str(tntp_file("Chicago-Sketch", "net")), "--length-unit", "mi"]
        network += ["--distance-weight", "0.04", "--toll-weight", "0.02"]
        for flags in RUNS:
            ours = run_process(
                *RTUE, "replay", stream, "--out", out, "--until", "7200", *network, *flags.split()
            )
            departed = json.loads((out / "summary.json").read_text())["vehicles_departed"]
            show(f"`{flags}`", departed, ours.seconds, ours.peak_mb)
