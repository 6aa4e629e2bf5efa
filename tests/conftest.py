import logging
import os
import uuid

import pytest

from tests.support.broker import Broker, NoBrokerError
from tests.support.kafka import Deployment

_FOR_TESTS = ("RTUE_DATA", "RTUE_TEST_KAFKA")
# A test gets the marker of each of these fixtures that it uses, and of each helper that its file imports.
_MARKERS = {"new_broker": "broker", "tab": "browser", "scenario": "sumo", "run_sumo": "sumo"}


def pytest_configure():
    """A developer's own settings must not reach the commands under test."""
    for name in [name for name in os.environ if name.startswith("RTUE_") and name not in _FOR_TESTS]:
        del os.environ[name]


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        for name in _MARKERS.keys() & {*item.fixturenames, *vars(item.module)}:
            item.add_marker(_MARKERS[name])


@pytest.fixture(autouse=True)
def _forget_log_handlers():
    """A command that ran in this process has pointed the logs at a stream that is closed by now."""
    yield
    for name in ("rtue", "aiokafka", "aiohttp", "asyncio"):
        logger = logging.getLogger(name)
        logger.handlers, logger.propagate = [], True
        logger.setLevel(logging.NOTSET)


@pytest.fixture(scope="session")
def new_broker(tmp_path_factory):
    """Makes a broker that is not yet started. Where none can be had the test skips, or in CI fails."""

    def make(**options):
        try:
            return Broker(tmp_path_factory.mktemp("kafka"), **options)
        except NoBrokerError as error:
            give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
            give_up(f"NO KAFKA BROKER, SO KAFKA IS NOT TESTED: {error}")

    return make


@pytest.fixture(scope="session")
def kafka_address(new_broker):
    if address := os.environ.get("RTUE_TEST_KAFKA"):
        yield address
    else:
        with new_broker() as broker:
            yield broker.address


@pytest.fixture
def kafka(kafka_address):
    """Topics and a consumer group of the test's own."""
    return Deployment(kafka_address, f"test-{uuid.uuid4().hex[:8]}")
