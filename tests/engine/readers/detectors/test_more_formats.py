"""PeMS 5-minute files, DATEX II v3, IRIS, and tables with several rows for a site."""

import pytest

from rtue_engine import DetectorSite, Reading
from rtue_engine.readers import ReadOptions, read_detector_table, read_readings
from tests.engine.readers.detectors.readings import by_detector, convert
from tests.engine.readers.files import gmns, write

SEVEN_UTC = 1_772_434_800


def channel(index, kind, lane):
    inner = f"<period>60</period><specificMeasurementValueType>{kind}</specificMeasurementValueType>"
    inner += f"<specificLane><laneNumber>{lane}</laneNumber></specificLane>"
    tag = "measurementSpecificCharacteristics"
    return f'<{tag} index="{index}"><{tag}>{inner}</{tag}></{tag}>'


def flow(index, rate, own=""):
    data = f"<basicData>{own}<vehicleFlow><vehicleFlowRate>{rate}</vehicleFlowRate></vehicleFlow></basicData>"
    return f'<physicalQuantity index="{index}"><physicalQuantity>{data}</physicalQuantity></physicalQuantity>'


def test_datex_3_with_its_site_table_and_a_value_of_another_time(tmp_path):
    site = channel(1, "trafficFlow", 1) + channel(2, "trafficFlow", 2)
    site = f'<measurementSite id="A">{site}</measurementSite>'
    own = "<timeValue>2026-03-02T06:50:00Z</timeValue>"
    own = f"<measurementOrCalculationTime>{own}</measurementOrCalculationTime>"
    time = "<measurementTimeDefault><timeValue>2026-03-02T07:00:00Z</timeValue></measurementTimeDefault>"
    data = f'<measurementSiteReference id="A"/>{flow(1, 600)}{flow(2, 900, own)}{time}'
    data = f"<siteMeasurements>{data}</siteMeasurements>"
    assert list(
        read_readings(write(tmp_path, "feed.xml", f"<messageContainer>{site}{data}</messageContainer>"))
    ) == [
        Reading(time=SEVEN_UTC, detector="A/1", duration_s=60, flow_vph=600),
        Reading(time=SEVEN_UTC - 600, detector="A/2", duration_s=60, flow_vph=900),
    ]


def test_pems_5_minute_rows_give_what_was_observed_at_the_end_of_their_period(tmp_path):
    rows = (
        "03/02/2026 06:55:00,1,7,5,S,ML,.3,10,50,90,.1,50,10,50,.2,25,1,0,40,.1,60,0\n"
        "03/02/2026 06:55:00,2,7,5,S,OR,,10,100,30,.05,\n"
        "03/02/2026 06:55:00,3,7,5,S,OR,,0,0,30,.05,\n"
    )
    readings = read_readings(write(tmp_path, "d07.txt", rows), ReadOptions(time_zone="UTC"))
    common = {"time": SEVEN_UTC, "duration_s": 300}
    assert list(readings) == [
        Reading(detector="1/1", flow_vph=600, speed_kph=25 * 1.609344, occupancy=0.2, **common),
        Reading(detector="2", flow_vph=360, occupancy=0.05, **common),
    ]


def test_iris_names_its_own_time_zone(tmp_path):
    samples = "<sample sensor='7' flow='240' speed='UNKNOWN' occ='2.5'/><sample sensor='8'/>"
    text = f"<traffic_sample time_stamp='Mon Mar 02 02:00:00 CDT 2026' period='30'>{samples}</traffic_sample>"
    assert list(read_readings(write(tmp_path, "det_sample.xml", text))) == [
        Reading(time=SEVEN_UTC, detector="7", duration_s=30, flow_vph=240, occupancy=0.025)
    ]


def test_a_site_with_two_directions_is_two_detectors():
    messages, _ = convert(stdin="time,site,dir,flow\n60,A,N,100\n60,A,S,40\n60,B,N,7\n")
    assert {name: found[0] for name, found in by_detector(messages).items()} == {
        "A:N": 100,
        "A:S": 40,
        "B": 7,
    }


def test_classes_of_motor_vehicle_make_one_reading():
    rows = "60,A,car,300,100\n60,B,car,5,50\n60,A,bicycle,50,15\n60,A,HGV,100,80\n60,B,all,9,45\n"
    messages, _ = convert(stdin=f"time,site,class,flow,speed_kph\n{rows}")
    assert by_detector(messages) == {"A": (400, 95, None), "B": (9, 45, None)}


@pytest.mark.parametrize(
    ("heading", "low", "high"), [("% Observed", 20, 80), ("observed", 0.2, 1), ("imputed", "yes", "no")]
)
def test_imputed_rows_are_left_out(heading, low, high):
    messages, warnings = convert(stdin=f"time,site,flow,{heading}\n60,A,1,{low}\n60,B,2,{high}\n")
    assert list(by_detector(messages)) == ["B"]
    assert "imputed" in warnings


def test_two_readings_for_one_time_are_named():
    assert (
        "several readings for the same time" in convert(stdin="time,site,flow\n60,A,1\n120,A,1\n60,A,2\n")[1]
    )


def test_counts_with_no_times_are_placed_by_their_nodes(tmp_path):
    table = (
        "measurement_type,from_node_id,to_node_id,count,upper_bound_flag\n"
        "link,2,3,50,false\nlink,1,2,9,true\n"
    )
    (message,), _ = convert("--network", gmns(tmp_path), "--duration-s", 900, "--start", "7:00", stdin=table)
    assert (message["link"], message["time"], message["flow_vph"]) == ("b", 26_100, 200)


def test_a_written_table_reads_back_with_ids_that_look_like_formulas(tmp_path):
    convert("--write-table", tmp_path / "table.csv", stdin="time,detector,link,flow\n60,=A,-E0,1\n")
    assert read_detector_table(tmp_path / "table.csv", None) == {"=A": DetectorSite("-E0")}
