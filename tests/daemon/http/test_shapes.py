import dataclasses
import math
from itertools import product

import numpy as np
import pytest
from scipy.spatial import procrustes
from scipy.spatial.distance import pdist

from rtue_daemon.http.geometry.plane import flattened
from rtue_daemon.http.geometry.shapes import shapes_of
from rtue_daemon.http.page.drawing import describe_network
from rtue_daemon.http.page.frames import delay_percent
from rtue_engine import Network
from tests.daemon.http.harness import two_ways


def network_of(links, free_flow_s=60):
    tails, heads = zip(*links, strict=True)
    return Network.from_arrays(from_node=tails, to_node=heads, free_flow_s=free_flow_s, capacity_vph=1000)


@pytest.mark.parametrize(("width", "height"), [(6, 4), (40, 25)])
def test_a_grid_with_no_coordinates_is_laid_out_as_a_grid(width, height):
    corners = set(product(range(width), range(height)))
    steps = (((x, y), (x + dx, y + dy)) for x, y in sorted(corners) for dx, dy in ((1, 0), (0, 1)))
    network = network_of([step for step in steps if step[1] in corners])
    truth = {str(corner): corner for corner in corners}

    shapes = shapes_of(network)

    _, _, disparity = procrustes([truth[node] for node in network.node_ids], shapes.nodes)
    assert shapes.source == "computed"
    assert disparity < 0.02


@pytest.mark.parametrize(
    ("links", "free_flow_s"),
    [
        ([(1, 2)], 60),
        ([(1, 2), (2, 3), (3, 4)], 0),
        ([(0, leaf) for leaf in range(1, 9)], 60),
        ([(1, 2), (1, 2), (2, 2), (2, 3)], [0, 1e9, 5, math.inf]),
        ([(1, 2), (2, 3), (3, 1), (4, 5), (6, 6), (7, 7)], 60),
    ],
    ids=["one link", "zero times", "star", "parallel, loop and infinite", "pieces"],
)
def test_no_two_nodes_are_laid_on_one_spot(links, free_flow_s):
    distances = pdist(shapes_of(network_of(links, free_flow_s)).nodes)

    assert distances.min() > 0.05 * distances.max()


def test_coordinates_that_are_all_zero_count_as_none():
    assert shapes_of(two_ways(coordinates=np.zeros((3, 2)))).source == "computed"


def test_a_node_with_no_coordinates_lies_among_its_neighbours():
    coordinates = np.array([(0, 0), (math.nan, math.nan), (400, 200)])
    network = dataclasses.replace(network_of([(1, 2), (2, 3)]), coordinates=coordinates)

    assert shapes_of(network).nodes[1].tolist() == [200, 100]


def test_longitude_is_narrowed_by_the_cosine_of_latitude():
    degrees = flattened(shapes_of(two_ways(coordinates=[(10.01, 59.9), (10.21, 60.0), (10.1, 60.1)])), None)
    metres = flattened(shapes_of(two_ways(coordinates=[(0.0, 0.0), (60.0, 60.0), (50.0, 60.0)])), None)

    assert degrees.nodes.max(axis=0) == pytest.approx([500, 1000], abs=0.1)
    assert (metres.nodes.max(axis=0).tolist(), metres.on_earth) == ([1000, 1000], None)


def test_a_projected_network_finds_its_place_among_the_tiles():
    # UTM zone 31 has its middle at 3 degrees east, and counts from the equator.
    network = two_ways(coordinates=[(500_000.0, 0.0), (501_000.0, 0.0), (501_000.0, 500.0)])

    left, top, unit = flattened(shapes_of(network), "EPSG:32631").on_earth

    assert (left, top) == pytest.approx((183 / 360, 0.5))
    assert unit == pytest.approx(1 / 40_075_017, rel=1e-3)
    assert flattened(shapes_of(network), "no such system").on_earth is None


def test_delay_is_defined_for_connectors_and_impassable_links():
    network = network_of([(1, 2), (2, 3), (3, 4), (4, 5), (5, 6)], [100, 100, 0, 0, math.inf])

    assert delay_percent(network, np.array([149.9, 90, 0, 30, math.inf])).tolist() == [50, 0, 0, 3000, 0]


def test_the_trip_shown_first_runs_the_way_of_the_one_way_streets():
    # The map would suggest a trip from the bottom up, but C is at the bottom and has no way out.
    network = two_ways(coordinates=[(500.0, 700.0), (400.0, 300.0), (350.0, 0.0)])

    assert describe_network(network, shapes_of(network), set())["sample_trip"] == ("B", "C")
