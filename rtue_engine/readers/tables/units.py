"""Units, and the ways in which files spell them."""

import math
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

SECONDS: Mapping[str, float] = {"s": 1.0, "min": 60.0, "h": 3600.0}
METRES: Mapping[str, float] = {"km": 1000.0, "mi": 1609.344, "m": 1.0, "ft": 0.3048}
KPH: Mapping[str, float] = {"kph": 1.0, "mph": 1.609344, "mps": 3.6}

# A network's median free-flow speed lies in this range, or its units are wrong.
USUAL_SPEED_KPH = (10.0, 140.0)
_TYPICAL_SPEED_KPH = 50.0

_SPELLINGS = {
    "s": "s|secs?|seconds?",
    "min": "mins?|minutes?",
    "h": "h|hrs?|hours?",
    "m": "m|meters?|metres?",
    "km": "kms?|kilometers?|kilometres?",
    "ft": "ft|foot|feet",
    "mi": "mi|miles?",
    "kph": "kph|kmh|kmph|kmhr|kmhour|kmperhour|kilomet(er|re)sperhour",
    "mph": "mph|mih|mihr|milesh|mileshr|mileshour|milesperhour",
    "mps": "mps|met(er|re)spersecond",
}

_PERIODS_S = {**SECONDS, "day": 86_400.0}
_SHORT_RATES = {
    r"\b(v|pc|pcu)ph(pl)?\b": lambda match: "/h" + "/lane" * bool(match[2]),
    r"\bhourly\b": "/h",
    r"\b(vpd|daily|a?adt)\b": "/day",
    r"\b(per|pro|par|an?)\b": "/",
}
_VEHICLES = r"(?:veh\w*|véh\w*|v|cars?|trips?|counts?|pcus?|pce|pc|kfz|fz|mvt)?"
_RATE = re.compile(
    rf"{_VEHICLES}[ .]*(?P<first>/? ?(?:lane|ln))?[ /]*"
    r"(?:(?P<times>\d+(?:\.\d+)?)?[ -]?(?P<period>(?!lane|ln)[a-z]+))?[ /.]*(?P<last>lane|ln)?"
)
# Units that nothing here converts, and multipliers. A heading that has one is refused.
_FOREIGN = re.compile(
    r"%|pct|percent|ms|millis\w*|days?|weeks?|years?|yd|yards?|[cd]m|kn|kts?|knots|fps|ft ?/ ?s(ec)?"
    r"|(in )?(thousands?|hundreds?|millions?|k|[x\u00d7']? ?1?,?000?s?)"
)


class Rate(NamedTuple):
    period_s: float | None
    """None for a plain number of vehicles."""
    per_lane: bool


@lru_cache(maxsize=256)
def rate_named(spelling: str) -> Rate | None:
    """From `veh/h`, `vphpl`, `Veh/5 Minutes`, `per_day`, `15min` or `vehicles`."""
    text = " ".join(spelling.lower().replace("_", " ").split())
    for short, long in _SHORT_RATES.items():
        text = re.sub(short, long, text)  # type: ignore[call-overload]
    rate = _RATE.fullmatch(text.replace("/ ", "/"))
    if not text or not rate or text in ("lane", "ln"):
        return None
    per_lane = bool(rate["first"] or rate["last"])
    if not rate["period"]:
        return Rate(None, per_lane)
    period = "day" if rate["period"] in ("d", "day", "days") else unit_named(rate["period"], SECONDS)
    # A bare `min` is the least of something, and no rate.
    if period is None or text == rate["period"] or not float(rate["times"] or 1):
        return None
    return Rate(float(rate["times"] or 1) * _PERIODS_S[period], per_lane)


def is_unit(spelling: str) -> bool:
    """Whether the text gives the size of a number, be it in a unit that can be converted or not."""
    text = spelling.strip().lower()
    rate = rate_named(text)
    return bool(
        (rate and rate != (None, False))
        or _unit_named(text)
        or _FOREIGN.fullmatch(text)
        or re.fullmatch(r"(\w+ ?/ ?|(\w+[ _])?per[ _])[\w /]+", text)
    )


def same_unit(first: str, second: str) -> bool:
    return (_unit_named(first) or rate_named(first)) == (_unit_named(second) or rate_named(second))


def unit_named(spelling: str, units: Mapping[str, float]) -> str | None:
    unit = _unit_named(spelling)
    return unit if unit in units else None


@lru_cache(maxsize=256)
def _unit_named(spelling: str) -> str | None:
    if re.search(r"\d", spelling):
        return None  # `100 m` is no metre.
    letters = re.sub("[^a-z]", "", spelling.lower())
    if letters == "ms":
        return "mps" if "/" in spelling else None
    return next((unit for unit, pattern in _SPELLINGS.items() if re.fullmatch(pattern, letters)), None)


def usual_length_units(lengths_per_s: float) -> list[str]:
    """The units of length in which this speed is one that roads have, the likeliest first."""
    slowest, fastest = USUAL_SPEED_KPH
    speeds = {unit: 3.6 * metres * lengths_per_s for unit, metres in METRES.items()}
    usual = [unit for unit, speed in speeds.items() if slowest <= speed <= fastest]
    return sorted(usual, key=lambda unit: abs(math.log(speeds[unit] / _TYPICAL_SPEED_KPH)))
