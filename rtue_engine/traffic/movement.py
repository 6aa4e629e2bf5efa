"""One move of the vehicles: off their links, through the shares at each node, and onto the next links.

A bush is walked downstream, so its vehicles cross any number of short links in one move. Vehicles
travel as three sums: their count, their times and their squared times, from the start of the move.

Groups keep their bushes side by side in memory, so all but the walk is done for eight bushes at once.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Indices, Ints
from ..compiled import kernel
from ..graph import Arcs, Graph
from ..solver.bushes import CUT_OFF, END, LANES, BushArrays
from ..workers import block_of
from .groups import Releases, even_moments, even_spread
from .lanes import add_scaled, prefetch
from .schedule import Departures

COUNT, TIME, SQUARE, CROSSED = 0, 1, 2, 3
STILL_WAITING = 3
# In place of the vehicles still waiting, at a vertex that the bush has no arc out of.
_NO_WAY_ON = -1.0
# Groups lie scattered in memory, so each is asked for this many turns before it is needed.
_AHEAD = 24


class Fleet(NamedTuple):
    """Where the vehicles of each bush are."""

    on_link: Floats
    """By row // LANES, link and row % LANES."""
    waiting: Floats
    """By row and vertex: about to depart, kept out by a full link, or with no open way."""


class Move(NamedTuple):
    duration: float
    link_head: Indices
    intake: Indices
    crossing_s: Floats
    """What each link takes to cross within the move; at least `duration` if that cannot be done."""
    admitted: Floats
    """For each link, the fraction let in of the vehicles that wait for it."""
    setting_out: Floats
    """For each vertex, the mean time and mean squared time at which its waiting vehicles set out."""


class Tally(NamedTuple):
    """What a move did, by block of rows."""

    links: Floats
    """The three sums of those that entered each link and are still on it, and the count that crossed."""
    waiting: Floats
    """By vertex."""
    ends: Floats
    """The count and times of those that arrived, and the count of those with no open way."""


class Scratch(NamedTuple):
    reached: Floats
    """By vertex, sum and lane: the vehicles that links have released."""
    staying: Floats
    """By link and lane: the vehicles that enter and are still there at the end of the move."""
    at: Floats
    """By vertex, for the bush being walked: the three sums, and the vehicles still waiting."""

    @classmethod
    def sized_for(cls, graph: Graph) -> Self:
        vertices = graph.vertex_count
        return cls(
            np.zeros((vertices, 3, LANES)), np.zeros((graph.link_count, LANES)), np.zeros((vertices, 4))
        )


@kernel
def set_out(
    departures: Departures,
    role: NDArray[np.uint8],
    surplus: NDArray[np.float32],
    start: float,
    waiting: Floats,
    sums: Floats,
) -> tuple[float, float, float, float, float]:
    """Put departures at origins. Returns the counts departed, unroutable, at home, added and removed."""
    departed = unroutable = at_home = added = removed = 0.0
    for index in range(len(departures.row)):
        row, origin = departures.row[index], departures.origin[index]
        change = departures.vehicles[index] * surplus[row, origin]
        count = departures.vehicles[index] + change
        departed += count
        added += max(change, 0.0)
        removed += max(-change, 0.0)
        if role[row, origin] == CUT_OFF:
            unroutable += count
        elif role[row, origin] == END:
            at_home += count
        else:
            mean, square = even_moments(departures.first[index] - start, departures.last[index] - start)
            waiting[row, origin] += count
            _add(sums, origin, count, mean, square)
    return departed, unroutable, at_home, added, removed


@kernel
def move_vehicles(
    arcs: Arcs,
    bushes: BushArrays,
    by_bush: Floats,
    releases: Releases,
    fleet: Fleet,
    move: Move,
    tally: Tally,
    rows: Ints,
    scratch: Scratch,
) -> None:
    for first_row in rows[::LANES]:
        block, on_link = block_of(first_row), fleet.on_link[first_row // LANES]
        _leave_links(by_bush, releases, move.link_head, first_row, on_link, scratch.reached)
        for row in range(first_row, min(first_row + LANES, rows[-1] + 1)):
            _walk(arcs, bushes, row, fleet.waiting[row], move, tally.links[block], scratch)
            _settle(bushes.role[row], scratch.at, fleet.waiting[row], tally.waiting[block], tally.ends[block])
        _enter_links(by_bush, move.intake, first_row, on_link, scratch.staying)


@kernel
def _leave_links(
    by_bush: Floats, releases: Releases, link_head: Indices, first_row: int, on_link: Floats, reached: Floats
) -> None:
    count = len(releases.group)
    for vertex in range(len(reached)):
        for lane in range(LANES):
            reached[vertex, COUNT, lane] = reached[vertex, TIME, lane] = reached[vertex, SQUARE, lane] = 0.0
    for index in range(count):
        prefetch(by_bush[releases.group[min(index + _AHEAD, count - 1)], first_row:])
        link, portion = releases.link[index], releases.portion[index]
        vehicles, head = by_bush[releases.group[index], first_row:], link_head[link]
        add_scaled(on_link[link], vehicles, -portion)
        add_scaled(reached[head, COUNT], vehicles, portion)
        add_scaled(reached[head, TIME], vehicles, portion * releases.mean[index])
        add_scaled(reached[head, SQUARE], vehicles, portion * releases.mean_square[index])
        if releases.is_last[index]:
            add_scaled(vehicles, vehicles, -1.0)


@kernel
def _walk(
    arcs: Arcs, bushes: BushArrays, row: int, waiting: Floats, move: Move, links: Floats, scratch: Scratch
) -> None:
    at, reached, lane = scratch.at, scratch.reached, row % LANES
    for vertex in range(len(at)):
        at[vertex, COUNT], at[vertex, TIME] = reached[vertex, COUNT, lane], reached[vertex, TIME, lane]
        at[vertex, SQUARE], at[vertex, STILL_WAITING] = reached[vertex, SQUARE, lane], _NO_WAY_ON
    bush, shares = bushes.arc[row], bushes.share[row]
    for slot in range(bushes.size[row] - 1, -1, -1):
        arc, share = bush[slot], shares[slot]
        tail, link = arcs.tail[arc], arcs.link[arc]
        starting = waiting[tail] * move.admitted[link]
        at[tail, STILL_WAITING] = max(at[tail, STILL_WAITING], 0.0) + share * (waiting[tail] - starting)
        count = share * (at[tail, COUNT] + starting)
        if count == 0:
            continue
        time = share * (at[tail, TIME] + starting * move.setting_out[tail, 0])
        square = share * (at[tail, SQUARE] + starting * move.setting_out[tail, 1])

        penalty = arcs.penalty_s[arc]
        delay = move.crossing_s[link] + penalty
        if delay == 0:
            head = arcs.head[arc]
            at[head, COUNT] += count
            at[head, TIME] += time
            at[head, SQUARE] += square
            links[link, CROSSED] += count
            continue
        if delay < move.duration:
            first, last = even_spread(count, time, square, 0.0, move.duration)
            cut = move.duration - delay
            if first < cut:
                crossing = count if last <= cut else min(count * (cut - first) / (last - first), count)
                mean, mean_square = even_moments(first + delay, min(last, cut) + delay)
                _add(at, arcs.head[arc], crossing, mean, mean_square)
                links[link, CROSSED] += crossing
                count -= crossing
                mean, mean_square = even_moments(cut, last)
                time, square = count * mean, count * mean_square
        scratch.staying[link, lane] += count
        # A turn's penalty is served on the link that it leads to.
        links[link, COUNT] += count
        links[link, TIME] += time + count * penalty
        links[link, SQUARE] += square + penalty * (2 * time + count * penalty)


@kernel
def _settle(role: NDArray[np.uint8], at: Floats, waiting: Floats, all_waiting: Floats, ends: Floats) -> None:
    for vertex in range(len(waiting)):
        if at[vertex, STILL_WAITING] != _NO_WAY_ON:
            waiting[vertex] = at[vertex, STILL_WAITING]
        elif role[vertex] == END:
            ends[0] += at[vertex, COUNT]
            ends[1] += at[vertex, TIME]
        else:
            waiting[vertex] += at[vertex, COUNT]
            ends[2] += waiting[vertex]
        all_waiting[vertex] += waiting[vertex]


@kernel
def _enter_links(by_bush: Floats, intake: Indices, first_row: int, on_link: Floats, staying: Floats) -> None:
    for link in range(len(intake)):
        prefetch(by_bush[intake[min(link + _AHEAD, len(intake) - 1)], first_row:])
        add_scaled(by_bush[intake[link], first_row:], staying[link], 1.0)
        add_scaled(on_link[link], staying[link], 1.0)
        for lane in range(LANES):
            staying[link, lane] = 0.0


@kernel
def _add(sums: Floats, index: int, count: float, mean: float, mean_square: float) -> None:
    sums[index, COUNT] += count
    sums[index, TIME] += count * mean
    sums[index, SQUARE] += count * mean_square
