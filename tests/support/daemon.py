"""`rtue run` in a process of its own, and a plain HTTP client for it."""

import http.client
import itertools
import json
import os
import signal
import subprocess
import tempfile
import time
from contextlib import closing, contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from prometheus_client.parser import text_string_to_metric_families

from tests.support.cli import RTUE
from tests.support.feeds import as_body

# Only a hang should ever reach it, even on a busy machine that has yet to compile the solver.
DEADLINE_S = 300
# Events then close only by the input's own stamps, so results do not depend on the machine's speed.
STILL_CLOCK = ("--clock-speed", 0)


def wait_for(condition, describe=lambda: "", timeout_s=DEADLINE_S):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting after {timeout_s} s: {describe()}"
        time.sleep(0.02)
    return result


class Client:
    def __init__(self, url):
        self.url = url

    def connect(self):
        return closing(http.client.HTTPConnection(urlsplit(self.url).netloc, timeout=DEADLINE_S))

    def request(self, method, path, body=None, headers=None):
        """The status, and the body: parsed if it is JSON."""
        with self.connect() as connection:
            connection.request(method, path, body, headers or {})
            with connection.getresponse() as response:
                text = response.read().decode()
        return response.status, json.loads(text) if "json" in response.headers["Content-Type"] else text

    def get(self, path):
        return self.request("GET", path)

    def post(self, messages, query="", status=200, headers=None):
        code, answer = self.request("POST", f"/v1/messages{query}", as_body(messages), headers)
        assert code == status, answer
        return answer

    def status(self, network=None):
        """Empty while the network is not served here."""
        code, status = self.get("/v1/status" + (f"?network={network}" if network else ""))
        return status if code == 200 else {}

    def wait_status(self, condition, network=None):
        def holds():
            return status if (status := self.status(network)) and condition(status) else None

        return wait_for(holds, lambda: (self.status(network), self.describe()))

    def wait_time(self, time, network=None):
        return self.wait_status(lambda status: (status["time"] or 0) >= time, network)

    def samples(self):
        return [
            each
            for family in text_string_to_metric_families(self.get("/metrics")[1])
            for each in family.samples
        ]

    def metric(self, name, **labels):
        values = [
            each.value
            for each in self.samples()
            if each.name == name and labels.items() <= each.labels.items()
        ]
        assert values, f"there is no {name} with {labels}"
        return sum(values)

    @contextmanager
    def guidance(self, query=""):
        """An iterator of the records of the event stream."""
        with self.connect() as connection:
            connection.request("GET", f"/v1/guidance{query}")
            with connection.getresponse() as response:
                assert response.headers["Content-Type"] == "text/event-stream"
                yield (json.loads(line[5:]) for line in response if line.startswith(b"data:"))

    def picture(self, destinations, network="default"):
        """The advice for so many destinations, as a new reader of the stream gets it, by Kafka's key."""
        with self.guidance(f"?network={network}") as stream:
            records = list(itertools.islice(stream, destinations))
        return {f"{network}/{each['destination']}/{each['part']}": each for each in records}

    def describe(self):
        return ""


class Running(Client):
    """Starts at once. A `with` block waits until it is ready, and kills it at the end."""

    def __init__(self, *flags, env=None, preexec_fn=None):
        self._folder = tempfile.TemporaryDirectory()
        self._log = Path(self._folder.name) / "log"
        address = () if "--http" in flags else ("--http", "127.0.0.1:0")
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                [*RTUE, "run", *map(str, (*address, *flags))],
                env=os.environ | (env or {}),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                preexec_fn=preexec_fn,
            )

    def __enter__(self):
        try:
            self.wait_log("ready")
        except BaseException:
            self.close()
            raise
        return self

    def __exit__(self, *_):
        self.close()

    @property
    def url(self):
        return self.wait_log("listening")["url"].replace("0.0.0.0", "127.0.0.1")

    @property
    def output(self):
        return self._log.read_text()

    def logged(self, event):
        lines = [json.loads(line) for line in self.output.split("\n")[:-1] if line.startswith("{")]
        return [line for line in lines if line["event"] == event]

    def wait_log(self, event):
        def appeared():
            alive = self.process.poll() is None
            lines = self.logged(event)
            assert lines or alive, self.output
            return lines

        return wait_for(appeared, self.describe)[0]

    def terminate(self):
        self.process.send_signal(signal.SIGTERM)
        assert self.process.wait(DEADLINE_S) == 0, self.output
        assert "Traceback" not in self.output, self.output

    def reload(self, outcome="reloaded"):
        """Sends SIGHUP, and returns the next line that the log has of that outcome."""
        before = len(self.logged(outcome))
        self.process.send_signal(signal.SIGHUP)
        return wait_for(lambda: self.logged(outcome)[before:], self.describe)[0]

    def kill(self):
        self.process.kill()
        self.process.wait()

    def close(self):
        self.kill()
        self._folder.cleanup()

    def describe(self):
        return self.output[-4000:]
