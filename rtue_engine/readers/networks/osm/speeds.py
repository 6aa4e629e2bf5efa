"""Speed limits, as OpenStreetMap's `maxspeed` gives them."""

import re

from ...tables.units import KPH

_UNITS = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": KPH["mph"], "knots": 1.852}
_WORDS = {"none": 130.0, "walk": 7.0}
_KINDS = ("urban", "rural", "trunk", "motorway")
# The general limit for cars on each of those kinds of road, in km/h.
_ANYWHERE = (50, 80, 100, 120)
_BY_COUNTRY = {
    "at": (50, 100, 100, 130),
    "be": (50, 90, 120, 120),
    "be-bru": (30, 70, 120, 120),
    "be-vlg": (50, 70, 120, 120),
    "bg": (50, 90, 120, 140),
    "by": (60, 90, 110, 110),
    "ch": (50, 80, 100, 120),
    "cz": (50, 90, 110, 130),
    "de": (50, 100, 100, 130),
    "dk": (50, 80, 80, 130),
    "es": (50, 90, 90, 120),
    "fi": (50, 80, 100, 120),
    "fr": (50, 80, 110, 130),
    "gb": (48.3, 96.6, 112.7, 112.7),
    "gr": (50, 90, 110, 130),
    "hu": (50, 90, 110, 130),
    "it": (50, 90, 110, 130),
    "nl": (50, 80, 100, 130),
    "no": (50, 80, 90, 110),
    "pl": (50, 90, 120, 140),
    "pt": (50, 90, 100, 120),
    "ro": (50, 90, 100, 130),
    "ru": (60, 90, 90, 110),
    "se": (50, 70, 90, 110),
    "si": (50, 90, 110, 130),
    "sk": (50, 90, 90, 130),
    "ua": (50, 90, 110, 130),
}
_SAME_AS = {"nsl_restricted": "urban", "nsl_single": "rural", "nsl_dual": "trunk", "expressway": "trunk"}
_OTHER_KINDS = {"living_street": 10.0, "walk": 7.0, "bicycle_road": 30.0}


def speed_kph(text: str) -> float | None:
    """From `50`, `30 mph`, `none`, `FR:urban` or `DE:zone30`. Of several, as in `50;30`, the lowest."""
    speeds = [speed for part in re.split("[;|]", text.lower()) if (speed := _one_speed(part.strip()))]
    return round(min(speeds), 3) if speeds else None


def _one_speed(text: str) -> float | None:
    if (number := re.fullmatch(r"(\d{1,3}(?:\.\d+)?) ?(\D*)", text)) and number[2] in _UNITS:
        return float(number[1]) * _UNITS[number[2]]
    country, _, kind = text.replace("uk:", "gb:").partition(":")
    if zone := re.fullmatch(r"(?:zone:?)?(\d{1,3})", kind):
        return float(zone[1]) * (KPH["mph"] if country in ("gb", "us") else 1)
    if (kind := _SAME_AS.get(kind, kind)) in _KINDS:
        limits = _BY_COUNTRY.get(country) or _BY_COUNTRY.get(country[:2], _ANYWHERE)
        return float(limits[_KINDS.index(kind)])
    return _OTHER_KINDS.get(kind) or _WORDS.get(text)
