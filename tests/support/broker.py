"""Real Apache Kafka, in KRaft mode on loopback. `python -m tests.support.broker` runs one for a person."""

import base64
import hashlib
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from pathlib import Path

POM = Path(__file__).with_name("kafka-pom.xml")
CACHE = Path(__file__).parents[2] / ".cache"
# The quick compiler alone starts sooner, which matters more to a test than the last of the speed.
SMALL_JVM = ("-Xmx512m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1")


class NoBrokerError(Exception):
    pass


def free_port():
    """A port below the ephemeral range, so that no outgoing connection takes it during a restart."""
    while True:
        port = 20_000 + int.from_bytes(os.urandom(2)) % 10_000
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        return port


def fetch_jars():
    jars = CACHE / f"kafka-{hashlib.sha256(POM.read_bytes()).hexdigest()[:12]}"
    if not shutil.which("java"):
        raise NoBrokerError("Kafka needs Java 17 or later, and there is no `java`")
    if not jars.exists():
        if not (maven := shutil.which("mvn")):
            raise NoBrokerError("Kafka is fetched with Maven, and there is no `mvn`")
        CACHE.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=CACHE) as scratch:
            pom = shutil.copy(POM, scratch)
            goal = ["dependency:copy-dependencies", f"-DoutputDirectory={scratch}/jars"]
            fetched = subprocess.run([maven, "-B", "-q", "-f", pom, *goal], capture_output=True, text=True)
            if fetched.returncode:
                raise NoBrokerError(f"Maven could not fetch Kafka:\n{fetched.stdout[-2000:]}")
            if not jars.exists():
                Path(scratch, "jars").rename(jars)
    return jars


class Broker:
    """`listeners` maps further protocols to ports, and `settings` adds to server.properties."""

    def __init__(self, folder, *, port=None, listeners=None, settings=None, format_options=(), jvm=SMALL_JVM):
        self.port = port or free_port()
        self.address = f"127.0.0.1:{self.port}"
        self.log = Path(folder) / "broker.log"
        self._process = None
        self._properties = Path(folder) / "server.properties"
        self._java = [
            "java",
            *jvm,
            "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
            "-cp",
            f"{fetch_jars()}/*",
        ]
        self._java.append("-Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info")
        controller = f"127.0.0.1:{free_port()}"
        ports = {"PLAINTEXT": self.port, **(listeners or {})}
        served = ",".join(f"{protocol}://127.0.0.1:{port}" for protocol, port in ports.items())
        properties = {
            "process.roles": "broker,controller",
            "node.id": 1,
            "controller.quorum.voters": f"1@{controller}",
            "controller.listener.names": "CONTROLLER",
            "listeners": f"{served},CONTROLLER://{controller}",
            "advertised.listeners": served,
            "listener.security.protocol.map": ",".join(
                ["CONTROLLER:PLAINTEXT", *(f"{p}:{p}" for p in ports)]
            ),
            "log.dirs": (Path(folder) / "data").as_posix(),
            "auto.create.topics.enable": "false",
            "offsets.topic.replication.factor": 1,
            "offsets.topic.num.partitions": 1,
            "transaction.state.log.replication.factor": 1,
            "transaction.state.log.min.isr": 1,
            "transaction.state.log.num.partitions": 1,
            "group.initial.rebalance.delay.ms": 0,
            "group.min.session.timeout.ms": 1000,
            "log.cleaner.dedupe.buffer.size": 2**23,
            **(settings or {}),
        }
        self._properties.write_text("".join(f"{key}={value}\n" for key, value in properties.items()))
        cluster = base64.urlsafe_b64encode(b"r" + uuid.uuid4().bytes[1:]).decode().rstrip("=")
        tool = ["kafka.tools.StorageTool", "format", "-t", cluster, "-c", self._properties, *format_options]
        formatted = subprocess.run([*self._java, *tool], capture_output=True, text=True)
        if formatted.returncode:
            raise NoBrokerError(f"Kafka could not format its storage:\n{formatted.stderr[-2000:]}")

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop(signal.SIGKILL)

    def start(self):
        with self.log.open("wb") as log:
            command = [*self._java, "kafka.Kafka", self._properties]
            self._process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        deadline = time.monotonic() + 240
        while b"Kafka Server started" not in self.log.read_bytes():
            if self._process.poll() is not None or time.monotonic() > deadline:
                self.stop(signal.SIGKILL)
                raise NoBrokerError(f"Kafka did not start:\n{self.log.read_text()[-2000:]}")
            time.sleep(0.1)

    def stop(self, how=signal.SIGTERM):
        self.signal(how)
        self.wait()

    def signal(self, number):
        self._process.send_signal(number)

    def wait(self):
        self._process.wait()


def main():
    port = int(sys.argv[1]) if len(sys.argv) > 1 else 9092
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    print("Fetching and starting Apache Kafka...", flush=True)
    try:
        with tempfile.TemporaryDirectory() as folder, Broker(folder, port=port, jvm=["-Xmx1g"]) as broker:
            print(f"Kafka is at {broker.address}. Ctrl-C stops it and drops its data.", flush=True)
            broker.wait()
    except NoBrokerError as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        pass


if __name__ == "__main__":
    main()
