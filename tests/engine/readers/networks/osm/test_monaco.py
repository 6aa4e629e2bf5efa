"""A real map, against SUMO's reading of it and against its own tags."""

import random
from itertools import pairwise

import numpy as np
import osmium
import pytest
import sumolib
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from rtue_engine.readers import read_network
from tests.engine.readers.files import run_sumo
from tests.engine.readers.networks.osm.sketch import shortest
from tests.support.data import public_data

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def pbf():
    return public_data("osm/monaco.osm.pbf")


@pytest.fixture(scope="module")
def network(pbf):
    return read_network(pbf)


@pytest.fixture(scope="module")
def xml(pbf, tmp_path_factory):
    path = tmp_path_factory.mktemp("monaco") / "roads.osm"
    with osmium.BackReferenceWriter(path, ref_src=pbf, remove_tags=False) as writer:
        for item in osmium.FileProcessor(pbf).with_filter(osmium.filter.KeyFilter("highway", "restriction")):
            writer.add(item)
    return path


def test_xml_and_pbf_give_the_same_network(network, xml):
    assert read_network(xml).fingerprint == network.fingerprint


def test_distances_are_those_of_netconvert(network, xml, tmp_path):
    flags = "--keep-edges.by-vclass", "passenger", "--no-internal-links", "--no-warnings"
    run_sumo("netconvert", "--osm-files", xml, *flags, "-o", tmp_path / "net.xml")
    theirs = sumolib.net.readNet(str(tmp_path / "net.xml"))
    edges = {edge: index for index, edge in enumerate(theirs.getEdges())}
    turns = [(edges[a], edges[b], b.getLength()) for a in edges for b in a.getAllowedOutgoing("passenger")]
    rows, columns, lengths = zip(*turns, strict=True)
    graph = csr_array((lengths, (rows, columns)), shape=(len(edges),) * 2)

    def their_distance(origin, destination):
        starts, ends = theirs.getNode(origin).getOutgoing(), theirs.getNode(destination).getIncoming()
        rest = {start: dijkstra(graph, indices=edges[start]) for start in starts}
        return min((a.getLength() + rest[a][edges[b]] for a in starts for b in ends), default=np.inf)

    chance, close = random.Random(1), 0
    shared = [node for node in network.node_ids if theirs.hasNode(node)]
    assert len(shared) > 0.95 * len(network.node_ids)
    for pair in (chance.sample(shared, 2) for _ in range(200)):
        links = shortest(network, *pair)
        close += (network.length_m[links].sum() if links else np.inf) == pytest.approx(
            their_distance(*pair), rel=0.1
        )
    print(f"{close} of 200 distances are within 10%")
    assert close >= 190


def test_no_link_or_turn_goes_against_the_tags(network, pbf):
    """With no such link or turn in the network, no route can have one."""
    ways, rules, one_way_steps = {}, [], set()
    for item in (
        osmium.FileProcessor(pbf)
        .with_locations()
        .with_filter(osmium.filter.KeyFilter("highway", "restriction"))
    ):
        if item.is_way():
            ways[item.id] = points = [(node.lon, node.lat) for node in item.nodes]
            if item.tags.get("oneway") in ("yes", "-1") or item.tags.get("junction") == "roundabout":
                one_way_steps.update(pairwise(points[:: -1 if item.tags.get("oneway") == "-1" else 1]))
        elif item.is_relation() and "restriction" in item.tags:
            rules.append(
                (item.tags["restriction"], {each.role: (each.type, each.ref) for each in item.members})
            )
    driven = [
        list(pairwise(map(tuple, network.geometry[link].tolist()))) for link in range(len(network.link_ids))
    ]
    assert len(one_way_steps) > 1000
    assert not [step for steps in driven for step in steps if step[::-1] in one_way_steps]

    def lies_on(step, member):
        return any(set(step) == set(other) for other in pairwise(ways.get(member[1], ())))

    allowed, checked = set(zip(network.turns.from_link, network.turns.to_link, strict=True)), 0
    for kind, members in rules:
        via = network.node_index.get(str(members["via"][1])) if members.get("via", "w")[0] == "n" else None
        for way_in in np.flatnonzero(network.head == via):
            if lies_on(driven[way_in][-1], members["from"]):
                for way_out in np.flatnonzero(network.tail == via):
                    if lies_on(driven[way_out][0], members["to"]) != kind.startswith("only_"):
                        checked += 1
                        assert via in network.turns.nodes
                        assert (way_in, way_out) not in allowed
    assert checked >= 20
