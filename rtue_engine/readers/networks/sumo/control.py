"""The lanes, signal and right of way of each turn, from which the `queue` link model works out its delay."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean
from typing import NamedTuple

import numpy as np

from ....network.control import Control
from ....network.roads import Network
from ..draft import Draft
from ..signals import GO, Green, Phase, green_of
from .edges import Connection, Net

Turn = tuple[str, str]
# The states of a connection, and the lights, in which it gives way.
_MINOR, _YIELDING = frozenset("m=swo"), frozenset("gos")


class Rule(NamedTuple):
    """One turn's row of `Control`. The defaults are those of a turn that nothing holds up."""

    lanes: float = 1000.0
    leaves_a_lane: float = 0.0
    cycle_s: float = 0.0
    green: float = 1.0
    yielding: float = 0.0
    red_wait_s: float = 0.0
    fixed_wait_s: float = 0.0


@dataclass
class ControlledDraft(Draft):
    rules: dict[Turn, Rule] = field(default_factory=dict)
    gives_way: set[tuple[Turn, Turn]] = field(default_factory=set)

    def build(self) -> Network:
        network = super().build()
        if (turns := network.turns) is None:
            return network
        names = network.link_ids
        ends = zip(turns.from_link.tolist(), turns.to_link.tolist(), strict=True)
        index = {(names[way_in], names[way_out]): turn for turn, (way_in, way_out) in enumerate(ends)}
        rows = np.array([self.rules.get(turn, Rule()) for turn in index]).reshape(-1, len(Rule._fields))
        pairs = sorted(
            (index[own], index[foe]) for own, foe in self.gives_way if own in index and foe in index
        )
        columns = *rows.T.copy(), *np.array(pairs, np.int64).reshape(-1, 2).T.copy()
        return replace(network, turns=replace(turns, control=Control._make(columns)))


def add_rule(
    ways: Sequence[tuple[Connection, Green]],
    link_lanes: int,
    net: Net,
    programs: Mapping[str, list[Phase]],
    draft: ControlledDraft,
) -> None:
    """`ways` are the connections of one turn, lane by lane."""
    turn, lanes = (ways[0][0].way_in, ways[0][0].way_out), len({connection.lane_in for connection, _ in ways})
    rows = []
    for connection, green in ways:
        phases = programs.get(connection.signal[0], []) if connection.signal else []
        cycle_s = sum(phase.duration_s for phase in phases if phase.duration_s > 0)
        foes = [foe for foe in net.foes_of(connection) if foe.way_in != connection.way_in]
        if connection.signal and cycle_s:
            stream = connection.signal[1]
            waiting = [
                each
                for each in phases
                if each.state[stream : stream + 1] in _YIELDING & _goes(phases, stream)
            ]
            foes = [foe for foe in foes if any(_is_going(foe, connection, phase) for phase in waiting)]
            yielding = sum(max(phase.duration_s, 0.0) for phase in waiting) / cycle_s if foes else 0.0
            plain = (
                green_of([Phase(seconds, state.replace("g", "G")) for seconds, state in phases], stream)
                or green
            )
            rows.append((cycle_s, green.share, min(yielding, green.share), plain.wait_s))
        else:
            foes = foes if connection.state in _MINOR else []
            rows.append((0.0, 1.0, float(bool(foes)), 0.0))
        draft.gives_way.update((turn, (foe.way_in, foe.way_out)) for foe in foes)
    means = map(fmean, zip(*rows, strict=True))
    draft.rules[turn] = Rule._make(
        (lanes, lanes < link_lanes, *means, min(green.wait_s for _, green in ways))
    )


def _goes(phases: Sequence[Phase], stream: int) -> frozenset[str]:
    """To stop and then go counts only for a stream that has no green."""
    return GO if any(phase.state[stream : stream + 1] in GO for phase in phases) else frozenset("s")


def _is_going(foe: Connection, own: Connection, phase: Phase) -> bool:
    if foe.signal is None or own.signal is None or foe.signal[0] != own.signal[0]:
        return True
    return phase.state[foe.signal[1] : foe.signal[1] + 1] in GO
