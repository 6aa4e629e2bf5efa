"""Units, and the ways in which files spell them."""

import math
import re
from collections.abc import Mapping
from functools import lru_cache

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
    "kph": "kph|kmh|kmph|kmhr|kmperhour|kilomet(er|re)sperhour",
    "mph": "mph|mih|milesperhour",
    "mps": "mps|met(er|re)spersecond",
}


def unit_named(spelling: str, units: Mapping[str, float]) -> str | None:
    unit = _unit_named(spelling)
    return unit if unit in units else None


@lru_cache(maxsize=256)
def _unit_named(spelling: str) -> str | None:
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
