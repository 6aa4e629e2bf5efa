import re
import resource
import socket
import zlib
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from tests.daemon.helpers import replayed, totals
from tests.support.cli import rtue_process
from tests.support.daemon import DEADLINE_S, STILL_CLOCK, Running
from tests.support.feeds import SEVEN, demand, seven_feed, tick

pytestmark = pytest.mark.slow
needs_limits = pytest.mark.skipif(
    not hasattr(resource, "prlimit"), reason="only Linux limits another process"
)


def test_what_was_acknowledged_survives_a_kill_and_sigterm_leaves_a_checkpoint(tmp_path):
    feed, flags = [*seven_feed(300), tick(600)], (*SEVEN, *STILL_CLOCK, "--state-dir", tmp_path / "state")
    flags += ("--shutdown-s", DEADLINE_S)
    with Running(*flags) as daemon:
        assert daemon.post(feed[:40])["durable"]
    with Running(*flags) as daemon, daemon.guidance() as stream:
        assert daemon.post([feed[0], *feed[40:80]])["duplicate"] == 1
        daemon.terminate()
        assert list(stream), "an open stream ends, and does not delay the exit"
        assert all(line.startswith("{") for line in daemon.output.splitlines())
    with Running(*flags) as daemon:
        assert daemon.logged("recovered")[0]["entries"] == 0
        daemon.post(feed[80:])
        status = daemon.wait_time(600)

    summary, guidance = replayed(tmp_path / "stream", feed, "--until", 595)
    assert totals(status) == totals(summary)
    assert replayed(tmp_path / "journal", tmp_path / "state")[1] == guidance


def test_a_first_start_says_that_it_compiles_and_can_still_be_stopped(tmp_path):
    with closing(Running(*SEVEN, env={"NUMBA_CACHE_DIR": str(tmp_path)})) as daemon:
        daemon.wait_log("compiling the solver; this first start takes a minute or so")
        assert daemon.get("/healthz")[0] == 200
        assert daemon.get("/readyz") == (
            503,
            {"ready": False, "problems": ["compiling the solver"], "served": []},
        )
        daemon.terminate()


@needs_limits
def test_a_full_disk_ends_the_daemon_and_acknowledges_nothing_that_it_lost(tmp_path):
    flags = (*SEVEN, *STILL_CLOCK, "--state-dir", tmp_path)
    with Running(*flags) as daemon:
        daemon.post([demand(0, 1)])
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (20_000, 20_000))
        with suppress(ConnectionError):
            daemon.post([demand(0, 1)] * 1000, status=503)
        assert daemon.process.wait(DEADLINE_S) == 1
        assert "File too large" in daemon.output
        assert "Traceback" not in daemon.output
    with Running(*flags) as daemon:
        daemon.post([tick(10)])
        assert daemon.wait_time(10)["vehicles_departed"] == 1


def test_a_port_in_use_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        assert (
            f"cannot listen on {address}" in rtue_process("run", *SEVEN, "--http", address, status=2).stderr
        )


@needs_limits
@pytest.mark.faults
def test_outsize_inputs_are_refused_under_a_memory_cap():
    with Running(*SEVEN) as daemon:
        daemon.post([demand(0), tick(100)])
        daemon.wait_time(100)
        cap = int(daemon.metric("rtue_process_virtual_memory_bytes")) + 2**30
        resource.prlimit(daemon.process.pid, resource.RLIMIT_AS, (cap, cap))
        resident = daemon.metric("rtue_process_resident_memory_bytes")
        packer = zlib.compressobj(9, wbits=31)
        bomb = b"".join(packer.compress(bytes(2**24)) for _ in range(128)) + packer.flush()
        assert daemon.request("POST", "/v1/messages", bomb, {"Content-Encoding": "gzip"})[0] == 413
        assert daemon.request("POST", "/v1/messages", bomb[:9000], {"Content-Encoding": "gzip"})[0] == 400
        with socket.socket() as stalled:
            stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
            stalled.connect(("127.0.0.1", urlsplit(daemon.url).port))
            stalled.sendall(b"GET /v1/guidance HTTP/1.1\r\nHost: localhost\r\n\r\n")
            daemon.wait_status(lambda status: status["subscribers"])
            daemon.post(seven_feed(300, start=100))
            daemon.wait_status(lambda status: not status["subscribers"])
        for line in (b"[" * 2**22, b'{"a":[' + b"{}," * 2**21 + b"0]}", b'"' + b"x" * 2**24 + b'"'):
            daemon.post([line], status=400)
        assert daemon.post([tick(200)])["accepted"] == 1
        peak_kb = int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{daemon.process.pid}/status").read_text())[1])
        assert peak_kb * 1024 - resident < 250 * 2**20
