from contextlib import closing

import pytest
import trustme
from cryptography.hazmat.primitives.serialization import (
    Encoding,
    NoEncryption,
    PrivateFormat,
    load_pem_private_key,
)

from tests.support.broker import free_port
from tests.support.cli import rtue_process
from tests.support.daemon import DEADLINE_S, Running
from tests.support.feeds import SEVEN, demand, tick, write_stream

pytestmark = pytest.mark.faults
PASSWORD = "made-up-for-this-test"
MODULES = "org.apache.kafka.common.security"


@pytest.fixture(scope="module")
def secured(new_broker, tmp_path_factory):
    """The broker's address for each protocol, and the folder of its certificates."""
    folder, authority = tmp_path_factory.mktemp("tls"), trustme.CA(key_type=trustme.KeyType.RSA)
    authority.cert_pem.write_to_path(folder / "ca.pem")
    for name in ("broker", "client"):
        issued = authority.issue_cert("127.0.0.1")
        key = load_pem_private_key(issued.private_key_pem.bytes(), None)
        pkcs8 = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
        (folder / f"{name}.pem").write_bytes(pkcs8 + issued.cert_chain_pems[0].bytes())
    ports = {protocol: free_port() for protocol in ("SASL_PLAINTEXT", "SASL_SSL", "SSL")}
    settings = {
        "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-512",
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": folder / "broker.pem",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": folder / "ca.pem",
        "listener.name.ssl.ssl.client.auth": "required",
    }
    for listener in ("listener.name.sasl_plaintext", "listener.name.sasl_ssl"):
        plain = f'{MODULES}.plain.PlainLoginModule required user_operator="{PASSWORD}";'
        settings[f"{listener}.plain.sasl.jaas.config"] = plain
        settings[f"{listener}.scram-sha-512.sasl.jaas.config"] = f"{MODULES}.scram.ScramLoginModule required;"
    scram = ("--add-scram", f"SCRAM-SHA-512=[name=operator,password={PASSWORD}]")
    with new_broker(listeners=ports, settings=settings, format_options=scram):
        yield {protocol: f"127.0.0.1:{port}" for protocol, port in ports.items()}, folder


def flags_for(secured, protocol, mechanism=None):
    addresses, folder = secured
    flags = ["--kafka", addresses[protocol], "--topic-prefix", protocol]
    flags += ["--kafka-ca-file", folder / "ca.pem"] if "SSL" in protocol else []
    login = ["--kafka-sasl", mechanism, "--kafka-user", "operator"]
    return flags + (login if mechanism else ["--kafka-cert-file", folder / "client.pem"])


@pytest.fixture
def feed(tmp_path):
    return write_stream(tmp_path / "feed.jsonl", [demand(0, 7), tick(100)])


@pytest.mark.parametrize(
    ("protocol", "mechanism"), [("SASL_PLAINTEXT", "PLAIN"), ("SASL_SSL", "SCRAM-SHA-512"), ("SSL", None)]
)
def test_a_login_works_and_the_password_is_never_logged(secured, feed, tmp_path, protocol, mechanism):
    flags = flags_for(secured, protocol, mechanism)
    (tmp_path / "password").write_text(f"{PASSWORD}\n")
    rtue_process("publish", feed, *flags, "--kafka-password-file", tmp_path / "password")
    with Running(*SEVEN, *flags, "--log-level", "debug", env={"RTUE_KAFKA_PASSWORD": PASSWORD}) as daemon:
        assert daemon.wait_time(100)["vehicles_departed"] == 7
        shown = daemon.get("/metrics")[1] + str(daemon.status())
        daemon.terminate()
        assert PASSWORD not in daemon.output + shown


@pytest.mark.parametrize(
    ("protocol", "mechanism"), [("SASL_PLAINTEXT", "PLAIN"), ("SASL_SSL", "SCRAM-SHA-512")]
)
def test_a_wrong_password_ends_the_daemon_with_the_cause(secured, protocol, mechanism):
    flags = flags_for(secured, protocol, mechanism)
    with closing(Running(*SEVEN, *flags, env={"RTUE_KAFKA_PASSWORD": "mistyped"})) as daemon:
        assert daemon.process.wait(DEADLINE_S) == 2
        assert "refused the login of 'operator': wrong user or password" in daemon.output
        assert "Traceback" not in daemon.output
        assert "mistyped" not in daemon.output


def test_other_mismatches_with_the_broker_are_named(secured, feed):
    def fault(*flags, status):
        return rtue_process(
            "publish", feed, *flags, env={"RTUE_KAFKA_PASSWORD": PASSWORD}, status=status
        ).stderr

    addresses, _ = secured
    assert "does not offer SCRAM-SHA-256" in fault(*flags_for(secured, "SASL_SSL", "SCRAM-SHA-256"), status=2)
    assert "is not trusted" in fault("--kafka", addresses["SSL"], "--kafka-tls", status=2)
    assert "--kafka-sasl" in fault("--kafka", addresses["SASL_PLAINTEXT"], status=1)
