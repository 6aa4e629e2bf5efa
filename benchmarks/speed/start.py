"""How soon the command answers, with its kernels cached."""

import socket
import subprocess
import time
import urllib.request

from .measure import RTUE, fastest_of, header, row, timed
from .work import tntp_file


def report() -> None:
    header("command", "best of 3")
    help_s, _ = fastest_of(3, lambda: subprocess.run([*RTUE, "--help"], check=True, capture_output=True))
    row("`rtue --help`", f"{help_s:.2f} s")
    row("`rtue run` on SiouxFalls, until `/readyz`", f"{min(_time_to_ready() for _ in range(3)):.2f} s")


def _time_to_ready() -> float:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    command = [*RTUE, "run", "--network", str(tntp_file("SiouxFalls", "net")), "--http", address]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as daemon:
        try:
            return timed(lambda: _wait_until_ready(address))[0]
        finally:
            daemon.terminate()


def _wait_until_ready(address: str) -> None:
    for _ in range(3000):
        try:
            urllib.request.urlopen(f"http://{address}/readyz", timeout=10).close()
        except OSError:
            time.sleep(0.02)
        else:
            return
    raise TimeoutError("the daemon did not become ready")
