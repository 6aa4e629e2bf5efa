"""Zones from the network alone, and from polygons."""

import json
from itertools import permutations

import numpy as np
import pytest

from rtue_engine import FileError, TripTable, find_unroutable
from rtue_engine.readers import ReadOptions, read_network
from tests.engine.readers.files import CONFIG, gmns, read, write
from tests.engine.readers.networks.osm.sketch import sketch, way

SPAN = range(3, 8)
GRID = [way(row, *(10 * column + row for column in SPAN)) for row in SPAN]
GRID += [way(10 + column, *(10 * column + row for row in SPAN)) for column in SPAN]
# A main road to the west, a dual carriageway to the east, and a dead end to the north.
ROADS_OUT = [way(20, 35, 25, 15, highway="primary"), way(21, 57, 59)]
ROADS_OUT += [way(22, 74, 94, highway="motorway"), way(23, 95, 75, highway="motorway")]


def town(folder, **options):
    return read(sketch(folder, *GRID, *ROADS_OUT), **options)


def nodes_of(network):
    return {zone: {network.node_ids[node] for node in nodes} for zone, nodes in network.zones.items()}


def polygons(folder, **boxes):
    features = [
        {
            "type": "Feature",
            "properties": {"Zone_ID": name},
            "geometry": {"type": "Polygon", "coordinates": [[[w, s], [e, s], [e, n], [w, n], [w, s]]]},
        }
        for name, (w, s, e, n) in boxes.items()
    ]
    return write(folder, "zones.geojson", json.dumps({"type": "FeatureCollection", "features": features}))


def test_main_roads_that_leave_the_map_are_gates_and_every_trip_has_a_path(tmp_path):
    network, warnings = town(tmp_path)
    gates = [nodes for zone, nodes in nodes_of(network).items() if zone.startswith("gate")]
    assert gates == [{"15"}, {"94", "95"}]
    origins, destinations = zip(*permutations(network.zones, 2), strict=True)
    assert not find_unroutable(network, TripTable(origins, destinations, np.ones(len(origins))))
    assert warnings == {}


def test_a_box_makes_gates_where_it_cuts_main_roads(tmp_path):
    assert nodes_of(town(tmp_path, bbox="0.0015,0,0.008,0.01")[0])["gate25"] == {"25"}


@pytest.mark.parametrize("count", [1, 3, 6, 20])
def test_there_are_as_many_zones_as_were_asked_for(tmp_path, count):
    assert len(town(tmp_path, zone_count=count)[0].zones) == count


def test_clusters_spread_over_the_town(tmp_path):
    network = read_network(sketch(tmp_path, *GRID), ReadOptions(zone_count=4))
    middles = np.array([network.coordinates[list(nodes)].mean(axis=0) for nodes in network.zones.values()])
    assert len({tuple(side) for side in middles > 0.005}) == 4


def test_more_zones_than_nodes_are_refused(tmp_path):
    with pytest.raises(FileError, match="asks for 500 zones"):
        town(tmp_path, zone_count=500)


def test_a_polygon_loads_its_trips_at_the_junctions_in_its_middle(tmp_path):
    zones = polygons(tmp_path, strip=(0.0045, 0.0025, 0.0055, 0.0075), sea=(1, 1, 2, 2))
    network, warnings = town(tmp_path, zones=zones)
    assert nodes_of(network)["strip"] == {"54", "55", "56"}
    assert "'sea' has no nodes" in warnings["empty-zone"][0]
    assert find_unroutable(network, TripTable(["strip"], ["sea"], np.ones(1)))


def test_polygons_in_degrees_fit_a_projected_network(tmp_path):
    # In UTM zone 31, easting 500,000 is the meridian of 3 degrees, and northing 0 the equator.
    nodes = "node_id,x_coord,y_coord\n1,500000,0\n2,501000,0\n3,502000,0\n"
    folder = gmns(
        tmp_path, node=nodes, config=CONFIG.replace("speed", "speed,crs").replace("kph", "kph,32631")
    )
    network, _ = read(folder, zones=polygons(tmp_path, west=(2.999, -0.001, 3.001, 0.001)))
    assert nodes_of(network) == {"west": {"1"}}


def test_polygons_of_another_place_are_refused(tmp_path):
    with pytest.raises(FileError, match="no zone covers a node"):
        town(tmp_path, zones=polygons(tmp_path, far=(1, 1, 2, 2)))
