import gzip
import socket
import zlib
from urllib.parse import urlsplit

import pytest

from rtue_daemon.http import app
from rtue_daemon.http.api import guidance
from tests.daemon.helpers import serving, seven_site
from tests.support.daemon import wait_for
from tests.support.feeds import as_body, demand, tick

BODY = as_body(demand(0, number / 1e6) for number in range(200))
PACKED = gzip.compress(BODY)


@pytest.fixture(scope="module")
def daemon():
    with serving() as daemon:
        yield daemon


@pytest.mark.parametrize(
    ("body", "encoding", "status", "taken"),
    [
        (PACKED[: len(PACKED) // 2], "gzip", 400, 0),
        (PACKED[:-1], "gzip", 400, 0),
        (PACKED + PACKED[:5], "gzip", 400, 0),
        (PACKED[:-5] + bytes([PACKED[-5] ^ 1]) + PACKED[-4:], "gzip", 400, 0),
        (zlib.compress(BODY)[:-1], "deflate", 400, 0),
        (gzip.compress(b"") * 20_000, "gzip", 413, 0),
        (BODY, "br", 415, 0),
        (PACKED + PACKED, "GZIP", 200, 400),
        (zlib.compress(BODY), "deflate", 200, 200),
        (zlib.compress(BODY, wbits=-15), "deflate", 200, 200),
    ],
    ids=lambda value: len(value) if isinstance(value, bytes) else value,
)
def test_a_packed_body_is_taken_whole_or_not_at_all(daemon, body, encoding, status, taken):
    before = daemon.status()["messages_accepted"]
    assert daemon.request("POST", "/v1/messages", body, {"Content-Encoding": encoding})[0] == status
    assert daemon.status()["messages_accepted"] - before == taken


@pytest.mark.slow
@pytest.mark.parametrize("noticed_by", [app, guidance], ids=["the system", "a write that waits"])
def test_a_reader_of_the_stream_that_stalls_is_dropped(monkeypatch, noticed_by):
    if noticed_by is app and not hasattr(socket, "TCP_USER_TIMEOUT"):
        pytest.skip("only Linux tells")
    monkeypatch.setattr(app, "MAX_STALL_S", 0)
    monkeypatch.setattr(noticed_by, "MAX_STALL_S", 0.5)
    size = 2**24 if noticed_by is guidance else 2**14
    monkeypatch.setattr(guidance, "_values", lambda *_: [bytes(size)])
    with serving(seven_site()) as daemon, socket.socket() as reader:
        reader.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
        reader.connect(("127.0.0.1", urlsplit(daemon.url).port))
        reader.sendall(b"GET /v1/guidance HTTP/1.1\r\nHost: localhost\r\n\r\n")
        daemon.wait_status(lambda status: status["subscribers"] == 1)
        daemon.post([demand(0), tick(5)])
        wait_for(lambda: daemon.status()["subscribers"] == 0, timeout_s=30)
        with pytest.raises(ConnectionResetError):
            reader.sendall(b"?"), [reader.recv(2**16) for _ in range(100_000)]
