"""What a follower's app makes of the published link times. It knows the map, and nothing of the traffic."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from rtue_engine import Network, Snapshot

# A driver leaves a route for a gain of this many standard deviations of its estimate.
SURENESS = 2.0
# However steady a loop reads, it sees one spot of its link, and none of the turns.
LEAST_ERROR = 0.25


class Navigator:
    def __init__(self, network: Network, running_s: Callable[[str], float]) -> None:
        """`running_s` gives an edge's length over its speed limit, also for one that is closed to cars."""
        self._network, self._running_s = network, running_s
        self._penalty_s: dict[tuple[str, str], float] = {}
        if (turns := network.turns) is not None:
            names = np.array(network.link_ids, dtype=object)
            pairs = zip(names[turns.from_link], names[turns.to_link], strict=True)
            self._penalty_s = dict(zip(pairs, turns.penalty_s.tolist(), strict=True))
        self._time_s = dict(zip(network.link_ids, network.free_flow_s.tolist(), strict=True))
        self._error_s: dict[str, float] = {}

    def take(self, snapshot: Snapshot) -> None:
        """As `/v1/links` gives them."""
        links, times = self._network.link_ids, snapshot.travel_time_s
        self._time_s = dict(
            zip(links, np.where(snapshot.capacity_factor > 0, times, math.inf).tolist(), strict=True)
        )
        self._error_s = dict(
            zip(links, (times * np.maximum(snapshot.time_error, LEAST_ERROR)).tolist(), strict=True)
        )

    def is_worth_changing(
        self, present: Sequence[str], advised: Sequence[str], sureness: float = 1.0
    ) -> bool:
        """The errors of the links that the two have in common cancel, and the others add up in full.

        They are not independent: a model that misses a side street's delay misses the next one's too.
        """
        gain_s = self._time_of(present) - self._time_of(advised)
        differing = sorted(set(present) ^ set(advised))
        return gain_s > SURENESS * sureness * sum(self._error_s.get(edge, 0.0) for edge in differing)

    def quote_s(self, route: Sequence[str], behind: float) -> float:
        """With this part of its first edge behind it. A trip ends before its last edge's junction."""
        last, index = route[-1], self._network.link_index
        junction_s = self._network.free_flow_s[index[last]] - self._running_s(last) if last in index else 0.0
        return self._time_of(route) - behind * self._running_s(route[0]) - float(junction_s)

    def _time_of(self, route: Sequence[str]) -> float:
        links_s = sum(self._time_s[edge] if edge in self._time_s else self._running_s(edge) for edge in route)
        return links_s + sum(self._penalty_s.get(turn, 0.0) for turn in pairwise(route))
