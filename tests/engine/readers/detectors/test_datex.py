import gzip
import json
import re
import subprocess
import sys

import pytest

from tests.engine.readers.detectors.readings import by_detector, convert
from tests.engine.readers.files import write
from tests.support.cli import RTUE, refusal
from tests.support.data import public_data

SHORT = "<lengthCharacteristic><comparisonOperator>lessThan</comparisonOperator></lengthCharacteristic>"
LONG = SHORT.replace("lessThan", "greaterThan")
ANY = "<vehicleType>anyVehicle</vehicleType>"
# A child counts its parent's memory until it starts its program, so a small parent does the measuring.
MEASURE_MEMORY = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr)"""


def flow(rate, attributes="", error=""):
    return f"<vehicleFlow {attributes}>{error}<vehicleFlowRate>{rate}</vehicleFlowRate></vehicleFlow>"


def speed(kph, attributes=""):
    return f"<averageVehicleSpeed {attributes}><speed>{kph}</speed></averageVehicleSpeed>"


def publication(*values):
    entries = "".join(
        f'<measuredValue index="{index}"><measuredValue><basicData>{value}</basicData>'
        "</measuredValue></measuredValue>"
        for index, value in enumerate(values, 1)
    )
    return f"""<d2LogicalModel><siteMeasurements><measurementSiteReference id="S"/>
        <measurementTimeDefault>2026-03-02T08:01:00+01:00</measurementTimeDefault>{entries}
        </siteMeasurements></d2LogicalModel>"""


def site_table(folder, *channels):
    entries = "".join(
        f"""<measurementSpecificCharacteristics index="{index}"><measurementSpecificCharacteristics>
        <period>60</period><specificLane>{lane}</specificLane>
        <specificMeasurementValueType>traffic{kind}</specificMeasurementValueType>
        <specificVehicleCharacteristics>{vehicles}</specificVehicleCharacteristics>
        </measurementSpecificCharacteristics></measurementSpecificCharacteristics>"""
        for index, (lane, kind, vehicles) in enumerate(channels, 1)
    )
    return write(folder, "sites.xml", f'<measurementSiteRecord id="S">{entries}</measurementSiteRecord>')


def test_each_lane_is_a_detector_and_no_vehicle_counts_twice(tmp_path):
    channels = [
        ("lane1", "Flow", SHORT),
        ("lane1", "Flow", ANY),
        ("lane1", "Speed", ANY),
        ("lane2", "Flow", ANY),
    ]
    sites = site_table(tmp_path, *channels, ("allLanesCompleteCarriageway", "Flow", ANY))
    feed = publication(flow(600), flow(720), speed(88), flow(300), flow(1020))
    messages, _ = convert("--site-table", sites, "--stamp", "start", stdin=feed)
    assert by_detector(messages) == {"S/1": (720, 88, None), "S/2": (300, None, None)}
    assert (messages[0]["time"], messages[0]["duration_s"]) == ("2026-03-02T07:02:00Z", 60)


@pytest.mark.parametrize(("long_flow", "expected"), [(200, (800, 95, None)), (-1, (None, 100, None))])
def test_classes_add_up_where_there_is_no_total_and_none_is_missing(tmp_path, long_flow, expected):
    sites = site_table(
        tmp_path, *[("lane1", kind, size) for kind in ("Flow", "Speed") for size in (SHORT, LONG)]
    )
    messages, _ = convert(
        "--site-table", sites, stdin=publication(flow(600), flow(long_flow), speed(100), speed(80))
    )
    assert by_detector(messages) == {"S/1": expected}


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ((flow(0), speed(-1)), (0, None, None)),
        ((flow(60), speed(0, 'numberOfInputValuesUsed="0"')), (60, None, None)),
        ((flow(0, error="<dataError>true</dataError>"), speed(50)), (None, 50, None)),
        ((flow(60, error="<dataError>false</dataError>"),), (60, None, None)),
        (("<occupancy><percentage>12.5</percentage></occupancy>",), (None, None, 0.125)),
    ],
)
def test_not_measured_never_becomes_zero(values, expected):
    assert by_detector(convert(stdin=publication(*values))[0]) == {"S": expected}


def test_prefixes_on_tags_change_nothing():
    feed = re.sub("<(/?)", r"<\1d2:", publication(flow(60)))
    assert by_detector(convert(stdin=feed)[0]) == {"S": (60, None, None)}


def test_indices_are_never_guessed(tmp_path):
    feed = write(tmp_path, "feed.xml", publication(flow(600), flow(720)))
    assert "give --site-table" in refusal("convert", "detectors", feed)
    sites = site_table(tmp_path, ("lane1", "Flow", ANY), ("lane1", "Speed", ANY))
    assert "do not fit the site table" in refusal("convert", "detectors", feed, "--site-table", sites)
    assert "not a DATEX II site table" in refusal("convert", "detectors", feed, "--site-table", feed)


@pytest.mark.parametrize("external", [False, True])
def test_no_entity_is_resolved(tmp_path, external):
    entity = f'SYSTEM "{write(tmp_path, "rate", "60").as_uri()}"' if external else '"60"'
    feed = f"<!DOCTYPE d2LogicalModel [<!ENTITY rate {entity}>]>{publication(flow('&rate;'))}"
    assert "entities" in refusal("convert", "detectors", "-", stdin=feed)


def test_a_truncated_feed_is_refused():
    assert "cut short" in refusal("convert", "detectors", "-", stdin=publication(flow(60))[:-10])


def test_the_french_feed_gives_the_values_in_its_text():
    path = public_data("detectors/datex2-france/speeds.xml")
    raw = re.findall(
        r'Record" id="(.+?)".*?<vehicleFlowRate>(.+?)<.*?<speed>(.+?)<', path.read_text(), re.DOTALL
    )
    messages, _ = convert(path)
    assert by_detector(messages) == {site: (float(rate), float(kph), None) for site, rate, kph in raw}
    assert [message["time"] for message in messages] == ["2026-07-25T06:30:00Z"] * 2


@pytest.mark.slow
def test_the_dutch_feed_gives_the_values_in_its_text_within_200_mb(tmp_path):
    folder = public_data("detectors/datex2-ndw")
    # The published record describes one site. Lent to all with the same layout, it brings busy ones in too.
    record = (folder / "MeasurementSiteRecord.xml").read_text().partition("<measurementSiteLocation")[0]
    expected, records = {}, []
    for site in (
        gzip.decompress((folder / "trafficspeed.xml.gz").read_bytes()).decode().split("<siteMeasurements")[1:]
    ):
        name = re.search(' id="(.+?)"', site)[1]
        found = re.findall(
            r"<(vehicleFlow|averageVehicleSpeed)\b(.*?)<(?:vehicleFlowRate|speed)>(.+?)<", site
        )
        layout = "".join(kind[0] for kind, _, _ in found)
        values = [
            None if re.search('Used="0"|Error>true', about) or raw == "-1" else float(raw)
            for _, about, raw in found
        ]
        if layout == "vvvvaaaa" and re.findall(r'index="(\d+)"', site) == list("12345678"):
            if len(records) < 500 or name in record:
                records.append(record.replace("PZH01_MST_0629_00", name) + "</measurementSiteRecord>")
                expected[f"{name}/1"] = (values[3], values[7], None)
        elif layout == "va":
            expected[name] = (values[0], None if values == [0, 0] else values[1], None)
    sites = write(tmp_path, "sites.xml", f"<table>{''.join(records)}</table>")

    command = [*RTUE, "convert", "detectors", folder / "trafficspeed.xml.gz", "--site-table", sites]
    result = subprocess.run(
        [sys.executable, "-c", MEASURE_MEMORY, *command], capture_output=True, text=True, check=True
    )
    converted = by_detector(map(json.loads, result.stdout.splitlines()))
    assert converted == {name: values for name, values in expected.items() if values != (None, None, None)}
    assert converted["PZH01_MST_0629_00/1"] == (0, None, None)
    assert sum(name.endswith("/1") and values[1] is not None for name, values in converted.items()) > 100
    assert f"the first of {19_587 - len(expected):,} like it" in result.stderr
    peak_bytes = int(result.stderr.split()[-1]) * (1 if sys.platform == "darwin" else 1024)
    assert peak_bytes < 200e6
