import pytest

from rtue_engine import DetectorSite, FileError, Network
from rtue_engine.readers import Findings, read_detector_table
from tests.engine.readers.files import warnings_of, write

NETWORK = Network.from_arrays(
    from_node=[1, 2, 3], to_node=[2, 3, 4], free_flow_s=60, capacity_vph=1800, link_ids=["8", "-a_b", "12.0"]
)


def test_a_table_puts_detectors_on_links_and_lanes(tmp_path):
    path = write(tmp_path, "d.csv", "Detector ID;Link;Lane\n501.0;8.0;1.0\nB;'-a_b;\nC;12.0;2\nD;;1\n")
    findings = Findings()
    assert read_detector_table(path, NETWORK, findings=findings) == {
        "501": DetectorSite("8", "1"),
        "B": DetectorSite("-a_b"),
        "C": DetectorSite("12.0", "2"),
    }
    assert warnings_of(findings) == {"no-link": ["d.csv:5: detector 'D' has no link, and is left out"]}


def test_sumos_additional_file_is_a_detector_table(tmp_path):
    path = write(tmp_path, "a.xml", '<additional><inductionLoop id="L" lane="-a_b_1" pos="5"/></additional>')
    assert read_detector_table(path, NETWORK) == {"L": DetectorSite("-a_b", "1")}


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("A,9\n", "d.csv:2: detector 'A' is on link '9', which the network lacks"),
        ("A,8\nA,12.0\n", "d.csv:3: detector 'A' is somewhere else on line 2"),
        ("A,\n", "puts no detector on a link"),
    ],
)
def test_a_wrong_table_is_refused(tmp_path, rows, cause):
    with pytest.raises(FileError, match=cause):
        read_detector_table(write(tmp_path, "d.csv", "detector,link\n" + rows), NETWORK)
