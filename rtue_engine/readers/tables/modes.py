"""Modes of travel and classes of vehicle, as tables name them."""

import re

TOTAL = re.compile(r"(grand |row |col(umn)? )?(totals?|sum)|summe|gesamt|(?-i:All)", re.IGNORECASE)

_OFF_ROAD = re.compile(
    r"walk\w*|(on )?foot|ped|peds|pedestrians?|(e ?|pedal )?(bikes?|bicycles?|cycles?|cycling|cyclists?)"
    r"|transit|pt|put|public( trans\w+)?|(light |heavy )?rail|train|tram|metro|subway|ferry"
    r"|(car|auto) passengers?|ride"
)


def is_off_road(mode: str) -> bool:
    """True for those who put no motor vehicle of their own on the road."""
    return _OFF_ROAD.fullmatch(re.sub(r"[\W_]+", " ", mode.lower())) is not None
