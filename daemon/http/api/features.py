"""GeoJSON: the shapes of links in longitude and latitude, wherever the network's system is known."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from aiohttp import web

from rtue_engine import FileError, Network
from rtue_engine.compute.arrays import Floats
from rtue_engine.readers.maps.projection import to_degrees
from rtue_engine.readers.tables.findings import quoted

from ..context import refuse
from ..geometry.shapes import Shapes, shapes_of
from ..watch import Watch

GEOJSON = "application/geo+json"


@dataclass(frozen=True, eq=False)
class Atlas:
    network: Network
    shapes: Shapes
    not_on_earth: str | None
    """Why the shapes are not longitude and latitude, if they are not."""

    def collection(self, head: dict[str, Any], features: list[dict[str, Any]]) -> dict[str, Any]:
        where = {"coordinate_source": self.shapes.source, "lon_lat": self.not_on_earth is None}
        credit = {"attribution": self.network.credit} if self.network.credit else {}
        return {"type": "FeatureCollection", **head, **where, **credit, "features": features}

    def link_feature(self, link: int, properties: dict[str, Any]) -> dict[str, Any]:
        return line_feature(self.shapes.links[link], properties) | {"id": self.network.link_ids[link]}


def atlas_of(network: Network, shapes: Shapes | None = None) -> Atlas:
    shapes = shapes or shapes_of(network)
    if shapes.source != "network":
        return Atlas(network, shapes, "the network has no coordinates")
    try:
        rows = to_degrees(np.concatenate([shapes.nodes, *shapes.links]), network.crs).round(7)
    except FileError as error:
        return Atlas(network, shapes, str(error))
    nodes, *links = np.split(rows, np.cumsum([len(shapes.nodes), *map(len, shapes.links[:-1])]))
    return Atlas(network, replace(shapes, nodes=nodes, links=links), None)


async def atlas_for(watch: Watch) -> Atlas:
    """Of the network as it is when this returns, even if it was reloaded meanwhile."""
    while True:
        shapes, network = await watch.shapes(), watch.view.network
        atlas = await watch.lasting.get("atlas", partial(atlas_of, network, shapes))
        if network is watch.view.network:
            return atlas


def wants_geojson(request: web.Request) -> bool:
    form = request.query.get("format", "geojson" if GEOJSON in request.headers.get("Accept", "") else "json")
    if form not in ("json", "geojson"):
        raise refuse(web.HTTPBadRequest, f"format must be json or geojson, not {quoted(form)}")
    return form == "geojson"


def line_feature(points: Floats, properties: dict[str, Any]) -> dict[str, Any]:
    geometry = {"type": "LineString", "coordinates": points.tolist()} if len(points) else None
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def joined(lines: list[Floats]) -> Floats:
    """One line, with no point repeated where two meet. It has two points even if it has no length."""
    points: Floats = np.concatenate(lines)
    is_new = np.append(True, np.diff(points, axis=0).any(axis=1))
    line: Floats = points[is_new] if is_new.sum() > 1 else points[[0, 0]]
    return line
