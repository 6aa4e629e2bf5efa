"""Coordinate systems. PROJ is loaded only for one that is not longitude and latitude already."""

import re

import numpy as np

from ...compute.arrays import Floats
from ...errors import FileError
from ..tables.findings import quoted

DEGREES = "EPSG:4326"
EARTH_RADIUS_M = 6_371_008.8
_SPELLED_DEGREES = re.compile(r"(epsg:)?4326|wgs ?-?84|.*crs84", re.IGNORECASE)


def crs_named(text: str) -> str | None:
    """GMNS gives a bare EPSG number."""
    return (
        DEGREES if _SPELLED_DEGREES.fullmatch(text) else f"EPSG:{text}" if text.isdecimal() else text or None
    )


def could_be_degrees(points: Floats) -> bool:
    """A sketch on squared paper has small coordinates too, but few digits in them."""
    return bool((np.abs(points) <= (180, 90)).all() and (points.round(1) != points).any())


def to_degrees(points: Floats, crs: str | None) -> Floats:
    """Rows of x and y as longitude and latitude. With no `crs`, they must be so already."""
    if crs is None or _SPELLED_DEGREES.fullmatch(crs):
        if not (could_be_degrees(points) if crs is None else (np.abs(points) <= (180, 90)).all()):
            raise FileError(
                "the network's coordinates are not degrees, and it names no other coordinate system: "
                "in GMNS, put its EPSG number under `crs` in config.csv"
            )
        return points
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        transformer = Transformer.from_crs(crs, DEGREES, always_xy=True)
        return np.column_stack(transformer.transform(points[:, 0], points[:, 1], errcheck=True))
    except ProjError:
        raise FileError(
            f"the coordinate system {quoted(crs)} is unknown, or does not fit its coordinates"
        ) from None


def to_mercator(degrees: Floats) -> Floats:
    """A plane on which bearings are true. A metre on the ground is 1 / cos(latitude) long on it."""
    longitude, latitude = np.radians(degrees[:, 0]), np.radians(degrees[:, 1].clip(-89, 89))
    return np.column_stack([EARTH_RADIUS_M * longitude, EARTH_RADIUS_M * np.arcsinh(np.tan(latitude))])


def length_m(degrees: Floats) -> float:
    """Of a line whose points are close together."""
    radians = np.radians(degrees)
    east, north = np.diff(radians, axis=0).T
    east = (east + np.pi) % (2 * np.pi) - np.pi
    return float(EARTH_RADIUS_M * np.hypot(east * np.cos(radians[1:, 1] - north / 2), north).sum())


def shifted(crs: str, offset: tuple[float, float]) -> str:
    """The PROJ string of a system in metres, to whose coordinates a file has added `offset`."""
    if not any(offset):
        return crs
    terms = {
        name: value for name, _, value in (term.lstrip("+").partition("=") for term in _as_proj(crs).split())
    }
    if terms.get("proj") == "utm":
        # UTM has a fixed false origin, so it is spelled out as the projection that it stands for.
        northing = "0" if terms.pop("south", None) is None else "10000000"
        meridian = str(6 * int(terms.pop("zone")) - 183)
        terms |= {"proj": "tmerc", "lon_0": meridian, "k": "0.9996", "x_0": "500000", "y_0": northing}
    for name, shift in zip(("x_0", "y_0"), offset, strict=True):
        terms[name] = repr(float(terms.get(name, 0)) + shift)
    return " ".join(f"+{name}={value}" if value else f"+{name}" for name, value in terms.items())


def _as_proj(crs: str) -> str:
    if "+proj=" in crs:
        return crs
    import warnings

    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        # PROJ warns that a string holds less than a system's full definition. Roads do not need the rest.
        with warnings.catch_warnings(action="ignore"):
            return CRS(crs).to_proj4() or crs
    except CRSError:
        return crs
