"""Faults that pass must not end the daemon, nor make it refuse good work."""

import asyncio
import resource
import time

import pytest
from aiokafka.conn import create_conn
from aiokafka.protocol.admin import CreateAclsRequest, DeleteAclsRequest

from rtue_daemon.config.sections import KafkaParams
from rtue_daemon.kafka.connection import KafkaAwayError
from rtue_daemon.kafka.directory import Directory
from tests.daemon.helpers import on_kafka, replayed, serving
from tests.support.broker import free_port
from tests.support.daemon import STILL_CLOCK, Running, wait_for
from tests.support.feeds import SEVEN, demand, tick
from tests.support.kafka import Deployment

pytestmark = pytest.mark.faults
PASSWORD = "made-up-for-this-test"
LOGIN_LASTS_S = 2
# Kafka's codes for ACLs.
RESOURCES, PREFIXED, ALL_OPERATIONS, DENY = {"topic": 2, "group": 3, "transactional id": 5}, 4, 2, 2


@pytest.fixture(scope="module")
def strict_broker(new_broker):
    """It has ACLs, ends each login after a moment, and creates any topic that a client asks about."""
    port, module = free_port(), "org.apache.kafka.common.security.plain.PlainLoginModule"
    users = f'{module} required user_operator="{PASSWORD}";'
    settings = {
        "sasl.enabled.mechanisms": "PLAIN",
        "listener.name.sasl_plaintext.plain.sasl.jaas.config": users,
        "connections.max.reauth.ms": 1000 * LOGIN_LASTS_S,
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "allow.everyone.if.no.acl.found": "true",
        "super.users": "User:ANONYMOUS",
        "auto.create.topics.enable": "true",
    }
    with new_broker(listeners={"SASL_PLAINTEXT": port}, settings=settings) as broker:
        yield broker, port


def logged_in(strict_broker, prefix):
    login = {"kafka_sasl": "PLAIN", "kafka_user": "operator", "kafka_password": PASSWORD}
    return serving(kafka=KafkaParams(kafka=f"127.0.0.1:{strict_broker[1]}", topic_prefix=prefix, **login))


def change_acl(broker, request, kind, prefix):
    async def send():
        link = await create_conn("127.0.0.1", broker.port)
        await link.send(
            request(RESOURCES[kind], prefix, PREFIXED, "User:operator", "*", ALL_OPERATIONS, DENY)
        )
        await link.close()

    asyncio.run(send())


def test_logins_that_expire_interrupt_nothing(strict_broker):
    with logged_in(strict_broker, "expiring") as daemon:
        sent, until = 0, time.monotonic() + 4 * LOGIN_LASTS_S
        while time.monotonic() < until:
            sent += 1
            daemon.post([demand(10 * sent, 1 / 64), tick(10 * sent + 10)], status=202)
            assert daemon.get("/readyz")[0] == 200
            time.sleep(0.1)
        assert daemon.wait_time(10 * sent + 10)["vehicles_departed"] == sent / 64
        assert daemon.metric("rtue_recoveries_total") == 1


def test_a_brief_loss_of_each_acl_passes(strict_broker):
    broker, _ = strict_broker
    kafka = Deployment(broker.address, "denied")
    with logged_in(strict_broker, kafka.prefix) as daemon:
        for number, kind in enumerate(RESOURCES, start=1):
            change_acl(broker, CreateAclsRequest, kind, kafka.prefix)
            kafka.send("demand", [demand(10 * number, 0.25), tick(10 * number + 10)])
            wait_for(lambda: "refused access" in " ".join(daemon.get("/readyz")[1]["problems"]), timeout_s=60)
            change_acl(broker, DeleteAclsRequest, kind, kafka.prefix)
            wait_for(lambda: daemon.get("/readyz")[0] == 200)
            assert daemon.wait_time(10 * number + 10)["vehicles_departed"] == 0.25 * number


def test_a_topic_that_the_broker_made_again_by_itself_gets_its_settings_back(strict_broker):
    kafka = Deployment(strict_broker[0].address, "remade")
    with on_kafka(kafka) as daemon:
        kafka.send("demand", [demand(0, 0.25), tick(10)])
        daemon.wait_time(10)
        kafka.delete("guidance")
        wait_for(lambda: kafka.picture(), timeout_s=60)
        wait_for(lambda: kafka.config("guidance")["cleanup.policy"] == "compact", timeout_s=60)


def test_one_failed_probe_refuses_nothing(kafka, monkeypatch, caplog):
    look, probes = Directory.look, []

    async def failing_once(self, timeout_s=None):
        if timeout_s is not None:
            probes.append(timeout_s)
            if len(probes) == 1:
                raise KafkaAwayError("no answer")
        return await look(self, timeout_s)

    with on_kafka(kafka) as daemon:
        monkeypatch.setattr(Directory, "look", failing_once)
        while len(probes) < 3:
            daemon.post([tick(0)], status=202)
            assert daemon.get("/readyz")[0] == 200
            time.sleep(0.05)
    assert "Kafka is away" not in caplog.text


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="only Linux limits another process")
def test_a_full_disk_pauses_the_recording_and_nothing_else(kafka, tmp_path):
    def run_until(time):
        kafka.send("demand", [*[demand(time - 10, 1 / 1024)] * 1024, tick(time)])
        assert daemon.wait_time(time)["vehicles_departed"] == time / 10

    flags = (*SEVEN, *kafka.flags, *STILL_CLOCK, "--state-dir", tmp_path / "state", "--checkpoint-s", 0.1)
    with Running(*flags) as daemon:
        run_until(10)
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (5000, resource.RLIM_INFINITY))
        run_until(20)
        assert daemon.metric("rtue_recording_failed") == 1
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        run_until(30)
        wait_for(lambda: daemon.metric("rtue_recording_failed") == 0)
        run_until(40)
        daemon.terminate()
    summary, guidance = replayed(tmp_path, tmp_path / "state")
    assert (summary["vehicles_departed"], guidance[-1]) == (4, kafka.values("guidance")[-1])
