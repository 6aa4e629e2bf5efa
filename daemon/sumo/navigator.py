"""What a follower's app makes of the published link times. It knows the map, and nothing of the traffic."""

from collections.abc import Callable, Container, Sequence
from itertools import pairwise

import numpy as np

from rtue_engine import Network, Snapshot

# A link's time is taken to be within this many standard deviations of its estimate.
SURENESS = 2.0
# However steady a loop reads, it sees one spot of its link, and none of the turns.
LEAST_ERROR = 0.25
# A link that is estimated to carry under this part of its capacity is blocked.
_BLOCKED = 0.5
# A link that is surely this much slower than usual is in trouble. Less may be one red light.
_NOTICED_S = 60.0
_CLOSED_S = 86_400.0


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
        self._least_s = self._most_s = self._time_s
        self._troubled: set[str] = set()

    def take(self, snapshot: Snapshot) -> None:
        """As `/v1/links` gives them."""
        network = self._network
        times = np.where(snapshot.capacity_factor > 0, snapshot.travel_time_s, _CLOSED_S)
        error = np.maximum(snapshot.time_error, LEAST_ERROR)
        # The model does not know the drivers' own routes, so a queue that it alone shows may not be there.
        is_cut = (snapshot.capacity_factor < 1) | (snapshot.capacity_scale < _BLOCKED)
        shown = np.where(
            is_cut, times, np.minimum(times, np.fmax(network.free_flow_s, snapshot.measured_time_s))
        )
        least = shown * (1 - SURENESS * error).clip(0)
        usual = network.free_flow_s if snapshot.usual_time_s is None else snapshot.usual_time_s
        self._troubled = {network.link_ids[link] for link in np.flatnonzero(least > usual + _NOTICED_S)}
        self._time_s, self._least_s, self._most_s = (
            dict(zip(network.link_ids, each.tolist(), strict=True))
            for each in (times, least, times * (1 + SURENESS * error))
        )

    def is_in_trouble(self, route: Sequence[str]) -> bool:
        """While its route runs as usual, a driver knows better than the model why it takes it."""
        return not self._troubled.isdisjoint(route)

    def is_surely_faster(self, route: Sequence[str], than: Sequence[str]) -> bool:
        """Where they differ, it must win at the top of its error, against the other at the bottom of its own.

        The errors add up in full: a model that misses one side street's delay misses the next one's too.
        """
        common = set(route) & set(than)
        return self._time_of(route, self._most_s, common) < self._time_of(than, self._least_s, common)

    def is_worth_keeping(self, detour: Sequence[str], than: Sequence[str]) -> bool:
        """This takes less than it took to choose it, so that a driver does not waver."""
        common = set(detour) & set(than)
        return self._time_of(detour, self._time_s, common) < self._time_of(than, self._least_s, common)

    def quote_s(self, route: Sequence[str], behind: float) -> float:
        """With this part of its first edge behind it. A trip ends before its last edge's junction."""
        last, index = route[-1], self._network.link_index
        junction_s = self._network.free_flow_s[index[last]] - self._running_s(last) if last in index else 0.0
        return self._time_of(route, self._time_s) - behind * self._running_s(route[0]) - float(junction_s)

    def _time_of(
        self, route: Sequence[str], times: dict[str, float], leaving_out: Container[str] = ()
    ) -> float:
        counted = (edge for edge in route if edge not in leaving_out)
        links_s = sum(times[edge] if edge in times else self._running_s(edge) for edge in counted)
        return links_s + sum(self._penalty_s.get(turn, 0.0) for turn in pairwise(route))
