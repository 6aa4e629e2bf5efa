"""What a fixed-time signal costs one stream of traffic."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple


class Phase(NamedTuple):
    duration_s: float
    state: str
    """A letter for each stream, as SUMO writes them."""


class Green(NamedTuple):
    share: float
    wait_s: float
    usable_share: float
    """The part of the saturation flow that it can carry."""


ALWAYS_GREEN = Green(1.0, 0.0, 1.0)
# Green, and a signal that is switched off. Failing those, "stop, then go".
GO, _GO_AFTER_STOP = frozenset("GgOo"), frozenset("s")
# A stream that must give way first lets the oncoming queue clear. That takes y / (1 - y) of the red, where
# y is the oncoming flow over saturation, taken as 0.3.
_GIVE_WAY, _ONCOMING_CLEARS = "g", 0.3 / 0.7
# Some always get through, as the light changes.
_LEAST_USABLE = 0.25
# It then goes in the gaps, at this part of the saturation flow.
_IN_GAPS = 0.5


def green_of(phases: Sequence[Phase], stream: int) -> Green | None:
    """The green share, and the mean wait of a lone vehicle: the sum of red^2 / (2 cycle) over the reds.

    With one red in a cycle that is Webster's uniform delay at no flow. None for a stream that is never green.
    """
    lights = [(state[stream : stream + 1], seconds) for seconds, state in phases if seconds > 0]
    if stream < 0 or not lights:
        return ALWAYS_GREEN
    go = GO if any(light in GO for light, _ in lights) else _GO_AFTER_STOP
    start = next((index for index, (light, _) in enumerate(lights) if light in go), None)
    if start is None:
        return None
    # Starting from a green keeps a red that spans the end of the cycle in one piece.
    runs = groupby(lights[start:] + lights[:start], key=lambda phase: phase[0] in go)
    reds_s = [sum(seconds for _, seconds in run) for green, run in runs if not green]
    cycle_s = sum(seconds for _, seconds in lights)
    gives_way = all(light == _GIVE_WAY for light, _ in lights if light in go)
    share = 1 - sum(reds_s) / cycle_s
    usable = max(share - gives_way * _ONCOMING_CLEARS * (1 - share), _LEAST_USABLE * share)
    stretch = (1 - usable) / (1 - share) if reds_s else 1.0
    return Green(
        share,
        sum((stretch * red_s) ** 2 for red_s in reds_s) / (2 * cycle_s),
        usable * (_IN_GAPS if gives_way else 1.0),
    )
