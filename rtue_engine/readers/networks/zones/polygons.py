"""Zones that are areas on a map, as GeoJSON gives them."""

import json
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ....errors import FileError
from ...maps.projection import DEGREES, could_be_degrees, crs_named, to_degrees
from ...tables.findings import StrPath, Where, quoted
from ...tables.headings import key_of
from ...tables.ids import plain_id
from ...tables.options import ReadOptions
from ...tables.text import read_blocks
from ..draft import Draft
from .centroids import add_empty_zone

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

MAX_GEOJSON_MIB = 128
_ID_PROPERTIES = ("zoneid", "zone", "tazid", "taz", "id", "geoid", "no", "code", "name")


class Area(NamedTuple):
    where: Where
    polygon: "BaseGeometry"


def read_polygons(path: StrPath, options: ReadOptions, draft: Draft) -> None:
    document, where = _load(path, options, draft), Where(path)
    areas: dict[str, Area] = {}
    try:
        features = document.get("features", [document])
        for name, feature in zip(_names(features, where, draft), features, strict=True):
            if name in areas:
                draft.findings.error("duplicate-id", where, f"zone id {quoted(name)} is a duplicate")
            areas[name] = area_of(feature.get("geometry"), name, where)
        # The standard has only degrees now, but its first version could name another system.
        crs = crs_named(str(document["crs"]["properties"]["name"])) if document.get("crs") else None
    except (AttributeError, KeyError, TypeError):
        raise FileError(f"{where}: this is no GeoJSON collection of features") from None
    if areas:
        in_degrees = np.abs([area.polygon.bounds for area in areas.values()]).max() <= 180
        add_areas(draft, areas, crs or (DEGREES if in_degrees else None))


def area_of(geometry: Any, name: str, where: Where) -> Area:
    import shapely

    try:
        polygon = shapely.make_valid(shapely.geometry.shape(geometry))
        if polygon.area > 0:
            return Area(where, polygon)
    except (AttributeError, LookupError, TypeError, ValueError, shapely.errors.ShapelyError):
        pass
    raise FileError(f"{where}: zone {quoted(name)} is no polygon, or a damaged one")


def add_areas(draft: Draft, areas: Mapping[str, Area], crs: str | None) -> None:
    """With no `crs`, the areas are in the network's coordinates. A node goes to the first that covers it."""
    import shapely

    from .layout import Layout

    layout = Layout(draft)
    points, polygons = layout.coordinates, [area.polygon for area in areas.values()]
    if crs is not None and (draft.crs or could_be_degrees(points)):
        points = to_degrees(points, draft.crs)
        polygons = [shapely.transform(polygon, lambda ring: to_degrees(ring, crs)) for polygon in polygons]
    tree = shapely.STRtree(np.asarray(shapely.points(points)))
    free = np.ones(len(points), np.bool_)
    for (name, area), polygon in zip(areas.items(), polygons, strict=True):
        members = np.sort(tree.query(polygon, "intersects"))
        members = members[free[members]]
        free[members] = False
        if members.size:
            draft.zones[name] = sorted(
                layout.loading_nodes(members), key=layout.network.node_index.__getitem__
            )
        else:
            add_empty_zone(draft, name, area.where)
    if free.all():
        text = (
            "no zone covers a node: the two files are of different places, or in different coordinate systems"
        )
        draft.findings.error("no-zones", Where(next(iter(areas.values())).where.path), text)


def _load(path: StrPath, options: ReadOptions, draft: Draft) -> Any:
    blocks, size = [], 0
    for block in read_blocks(path, options.encoding, draft.findings):
        blocks.append(block)
        if (size := size + len(block)) > MAX_GEOJSON_MIB * 2**20:
            raise FileError(f"{Where(path)}: the GeoJSON is longer than the limit of {MAX_GEOJSON_MIB} MiB")
    try:
        return json.loads("".join(blocks))
    except json.JSONDecodeError as error:
        raise FileError(
            f"{Where(path, error.lineno)}: the JSON is cut short or damaged: {error.msg}"
        ) from None
    except RecursionError:
        raise FileError(f"{Where(path)}: the JSON is nested too deeply") from None


def _names(features: list[Any], where: Where, draft: Draft) -> list[str]:
    """By the first of the usual properties that all features have."""
    tables = [
        {"id": feature.get("id")}
        | {key_of(key): value for key, value in (feature.get("properties") or {}).items()}
        for feature in features
    ]
    for name in _ID_PROPERTIES:
        if all(table.get(name) not in (None, "") for table in tables):
            return [plain_id(str(table[name]).strip()) for table in tables]
    text = (
        f"not all features have a `zone_id`, `id` or `name`, so the zones are numbered 1 to {len(features)}"
    )
    draft.findings.warn("zone-ids", where, text)
    return [str(number) for number in range(1, len(features) + 1)]
