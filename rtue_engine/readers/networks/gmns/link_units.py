"""Settles the units of link.csv: from flags, headings or config.csv, and always against the map."""

import math
import statistics
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...tables.findings import Where, quoted
from ...tables.table import Table
from ...tables.units import KPH, METRES, unit_named
from .folder import Folder

_SHORT_UNIT = {"mi": "ft", "km": "m"}
# No road network has a median link this long.
_ABSURD_LENGTH_M = 100_000.0
# A median length above this is metres or feet.
_LEAST_SHORT_LENGTH = 30.0
# A road is about as long as its line on the map, or somewhat longer.
_USUAL_DETOUR, _DETOUR_TOLERANCE = 1.1, 1.25


class Units(NamedTuple):
    length: str
    speed: str


class _Stated(NamedTuple):
    unit: str
    where: Where


def settle_units(
    folder: Folder, links: Table, lengths: Sequence[float], map_m: Sequence[float], *, needs_speed: bool
) -> Units:
    """`map_m` is each link's length on the globe, or 0 if that is unknown."""
    options, findings = folder.options, folder.findings
    stated_length = (
        _stated(links, "length", folder, METRES, "--length-unit") if not options.length_unit else None
    )
    stated_speed = (
        _stated(links, "free_speed", folder, KPH, "--speed-unit") if not options.speed_unit else None
    )
    median = statistics.median([length for length in lengths if length > 0] or [0.0])
    by_map = _unit_by_map(lengths, map_m)
    speed = options.speed_unit or (stated_speed and stated_speed.unit)

    if stated_length:
        _compare(stated_length, median, by_map, folder)
    length = (
        options.length_unit or (stated_length and stated_length.unit) or by_map or _by_size(median, speed)
    )
    units = Units(length, speed or ("mph" if length in ("mi", "ft") else "kph"))
    assumed = {}
    if median and not (options.length_unit or stated_length):
        assumed["--length-unit"] = f"lengths are taken as {length}{' (which fits the map)' * bool(by_map)}"
    if needs_speed and not speed:
        assumed["--speed-unit"] = f"speeds are taken as {units.speed}"
    if assumed:
        text = f"{' and '.join(assumed.values())}; settle it with {' and '.join(assumed)}"
        findings.warn("units", Where(links.path), f"no config.csv states the units, so {text}")
    return units


def _stated(
    links: Table, column: str, folder: Folder, units: Mapping[str, float], flag: str
) -> _Stated | None:
    if unit := links.unit(column, units):
        return _Stated(unit, links.where)
    if folder.config is None or not (spelling := folder.setting(column)):
        return None
    where = folder.config.where
    if unit := unit_named(spelling, units):
        return _Stated(unit, where)
    links.findings.error("units", where, f"the unit {quoted(spelling)} is unknown: name one with {flag}")
    return None


def _unit_by_map(lengths: Sequence[float], map_m: Sequence[float]) -> str | None:
    ratios = [metres / length for length, metres in zip(lengths, map_m, strict=True) if length > 0 and metres]
    if not ratios:
        return None
    metres_per_unit = statistics.median(ratios) * _USUAL_DETOUR
    misfit = {unit: abs(math.log(metres / metres_per_unit)) for unit, metres in METRES.items()}
    best = min(misfit, key=misfit.__getitem__)
    return best if misfit[best] <= math.log(_DETOUR_TOLERANCE) else None


def _by_size(median: float, speed: str | None) -> str:
    """osm2gmns writes metres, and Path4GMNS expects miles."""
    if median > _LEAST_SHORT_LENGTH:
        return "ft" if speed == "mph" else "m"
    return "mi" if speed in (None, "mph") else "km"


def _compare(stated: _Stated, median: float, by_map: str | None, folder: Folder) -> None:
    median_m = median * METRES[stated.unit]
    if by_map == stated.unit:
        return
    if median_m > _ABSURD_LENGTH_M:
        likely = by_map or _SHORT_UNIT.get(stated.unit, stated.unit)
        text = (
            f"lengths are said to be in {stated.unit}, which is implausible: the median link would be "
            f"{median_m / 1000:,.0f} km long, and take hours at its speed; use --length-unit {likely}"
        )
        folder.findings.error("length-unit", stated.where, text)
    elif by_map:
        text = f"lengths are said to be in {stated.unit}, but the map fits --length-unit {by_map}"
        folder.findings.warn("length-unit", stated.where, text)
