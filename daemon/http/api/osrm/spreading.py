"""Dealing routes out to successive requests, so that apps together follow the shares."""

import math
from collections import OrderedDict
from collections.abc import Hashable, Sequence
from itertools import accumulate

# Multiples of the golden ratio fill an interval more evenly than any other sequence, and than chance.
_GOLDEN = (math.sqrt(5) - 1) / 2
_MOST_TRIPS = 50_000


class Dealer:
    """It needs no memory of the routes, so the shares may change between any two requests."""

    def __init__(self) -> None:
        self._draws: OrderedDict[Hashable, float] = OrderedDict()
        self._first_draw = 0.0

    def pick(self, trip: Hashable, shares: Sequence[float]) -> int:
        if len(shares) == 1:
            return 0
        if trip in self._draws:
            draw = (self._draws.pop(trip) + _GOLDEN) % 1
        else:
            # Most trips are asked for once, so their first draws must be spread too.
            draw, self._first_draw = self._first_draw, (self._first_draw + _GOLDEN) % 1
        self._draws[trip] = draw
        if len(self._draws) > _MOST_TRIPS:
            self._draws.popitem(last=False)
        return sum(bound <= draw for bound in accumulate(shares[:-1]))
