import json
from itertools import product

import numpy as np
import pytest
from jsonschema import Draft202012Validator

from rtue_daemon.pipeline.served_network import Site
from rtue_daemon.wire import limits
from rtue_daemon.wire.inbound_lines import Batch
from rtue_daemon.wire.messages import Decoder
from rtue_daemon.wire.outbound_records import forecast_records, guidance_records, rejection_record
from rtue_engine import Demand, DetectorSite, Engine, Event, Forecast, MessageError, Network, events
from tests.daemon.http.contract import FILES, validator
from tests.daemon.http.harness import two_ways
from tests.support.data import CONFIG

ABSENT = object()
TEXTS = ["", "7", "tick", "2026-03-02T07:00:00Z", "2026-03-02t07:00:00.25+01:00", "2016-12-31 23:59:60z"]
BAD_TIMES = ["2026-03-02T07:00:00", "2026-03-02", "2026-13-02T07:00:00Z", "2026-03-02T25:00:00Z"]
LIMITS = [0, 1, 10, 1e4, events.MAX_DURATION_S, events.MAX_VEHICLES, events.MAX_TIME_S, -events.MAX_TIME_S]
NUMBERS = [limit + nudge for limit in LIMITS for nudge in (-0.5, 0, 0.5)]
LONG_IDS = ["x" * limits.MAX_ID_CHARS, "x" * (limits.MAX_ID_CHARS + 1)]
VALUES = [ABSENT, None, True, {}, [7], ["7"], [-1], [None], [[7]], *TEXTS, *BAD_TIMES, *NUMBERS, *LONG_IDS]

SAMPLES = {
    "one pair": {"type": "demand", "time": 0, "origin": "7", "destination": 7, "vehicles": 2.5},
    "arrays": {"type": "demand", "time": 0, "origin": ["7"], "destination": [7], "vehicles": [2]},
    "link": {"type": "detector", "time": 0, "link": "7", "flow_vph": 900},
    "detector": {"type": "detector", "time": 0, "detector": "7", "occupancy": 0.2, "speed_kph": None},
    "incident": {"type": "incident", "time": 0, "link": "7", "capacity_factor": 0},
    "tick": {"type": "tick", "time": 0},
}
FIELDS = {field for sample in SAMPLES.values() for field in sample}
FIELDS |= {"id", "duration_s", "start_time", "travel_time_s", "unknown"}


def is_decoded(message):
    """On a network that has whatever the message names, since a schema cannot know the ids."""

    class AnyNetwork:
        def check(self, decoded):
            places = [*getattr(decoded, "origin", ()), *getattr(decoded, "destination", ()), "7"]
            link = getattr(decoded, "link", None)
            names = ["7" if link is None else link, *(f"to {index}" for index in range(1, len(places)))]
            network = Network.from_arrays(
                from_node=places, to_node=places, free_flow_s=1, capacity_vph=1, link_ids=names
            )
            Site(network, detectors={getattr(decoded, "detector", None): DetectorSite(names[0])}).check(
                decoded
            )

    try:
        Decoder(AnyNetwork()).decode(json.dumps(message).encode())
    except MessageError:
        return False
    return True


@pytest.mark.parametrize(
    "uri", [uri for uri in FILES if "/schemas/" in uri], ids=lambda uri: uri.split("/")[-1]
)
def test_each_schema_is_a_schema(uri):
    Draft202012Validator.check_schema(FILES[uri])


@pytest.mark.parametrize("sample", SAMPLES.values(), ids=SAMPLES)
@pytest.mark.slow
def test_the_schema_and_the_decoder_agree_on_every_change_to_one_field(sample):
    schema = validator("schemas/message.json")
    changed = (sample | {field: value} for field, value in product(sorted(FIELDS), VALUES))
    messages = [{field: value for field, value in each.items() if value is not ABSENT} for each in changed]

    verdicts = [(schema.is_valid(message), is_decoded(message)) for message in messages]

    assert [each for each, (valid, decoded) in zip(messages, verdicts, strict=True) if valid != decoded] == []
    assert set(verdicts) == {(True, True), (False, False)}


@pytest.mark.parametrize("name", ["example1.jsonl", "example2.jsonl"])
def test_the_examples_fit_the_schema(name):
    for line in (CONFIG / name).read_text().splitlines():
        validator("schemas/message.json").validate(json.loads(line))


def assert_described(record, name):
    validator(f"schemas/{name}").validate(record)
    [schema] = [each for uri, each in FILES.items() if uri.endswith(name)]
    assert record.keys() <= schema["properties"].keys()


def test_guidance_records_fit_their_schema():
    result = Engine(two_ways()).apply(Event(0, [Demand(["A"], ["C"], [2000], 0, 3600)]))

    [record] = [record for advice in result.guidance for record in guidance_records("default", advice)]

    assert_described(json.loads(record.value), "guidance.json")
    assert not validator("schemas/guidance.json").is_valid(json.loads(record.value) | {"share": [1.5]})


def test_forecast_records_fit_their_schema():
    forecast = Forecast(0.0, np.tile([100, np.inf, 50], (3, 1)))

    first, *_ = forecast_records("default", two_ways().link_ids, 7, forecast)

    assert_described(json.loads(first.value), "forecast.json")


@pytest.mark.parametrize("unit", ["line", "offset"])
def test_dead_letters_fit_their_schema(unit):
    rejection = Batch("feed", [b"\xff{"], [3], unit).reject(0, "not JSON")

    assert_described(json.loads(rejection_record("default", rejection).value), "rejection.json")
