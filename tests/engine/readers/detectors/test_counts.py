import pytest

from rtue_engine import FileError
from rtue_engine.readers import Findings, ReadOptions, read_counts, read_network
from tests.engine.readers.files import gmns, warnings_of, write


def counts(folder, text, **options):
    network, findings = read_network(gmns(folder)), Findings()
    found = read_counts(write(folder, "counts.csv", text), network, ReadOptions(**options), findings)
    flows = {network.link_ids[link]: flow for link, flow in zip(found.links, found.flow_vph, strict=True)}
    return flows, warnings_of(findings)


def test_a_count_of_zero_is_a_count(tmp_path):
    assert counts(tmp_path, "link,flow_vph\nb,0\na,700\n") == ({"a": 700, "b": 0}, {})


def test_a_link_that_is_counted_twice_gets_the_mean_and_a_warning(tmp_path):
    flows, warnings = counts(tmp_path, "link,flow_vph\na,700\na,900\n")
    assert flows == {"a": 800}
    assert "more than once" in warnings["repeated-link"][0]


@pytest.mark.parametrize(("rows", "cause"), [("z,1", "'z' is not in the network"), ("", "no counts")])
def test_counts_that_cannot_serve_are_refused(tmp_path, rows, cause):
    with pytest.raises(FileError, match=cause):
        counts(tmp_path, f"link,flow_vph\n{rows}\n")


@pytest.mark.parametrize(
    "text",
    [
        "link,count,duration_min\na,150,15\n",
        "link,start,end,volume\na,23:45,00:00,150\n",
        "link,period,count\na,07:00-09:00,1200\n",
        "link,Count (veh/15min)\na,150\n",
        "from_node,to_node,flow\n1,2,600\n",
        "link,detector,lane,flow_vph\na,x,1,400\na,y,2,200\n",
        "link,class,flow_vph\na,car,500\na,truck,100\n",
        "link,class,flow_vph\na,car,500\na,Total,600\n",
    ],
)
def test_six_hundred_an_hour(tmp_path, text):
    assert counts(tmp_path, text) == ({"a": 600}, {})


def test_a_count_with_no_period_is_an_hours_with_a_warning(tmp_path):
    flows, warnings = counts(tmp_path, "link,count\na,600\n")
    assert (flows, list(warnings)) == ({"a": 600}, ["count-period"])


def test_two_directions_on_one_link_are_refused(tmp_path):
    with pytest.raises(FileError, match="several directions"):
        counts(tmp_path, "link,direction,flow_vph\na,E,600\na,W,300\n")
