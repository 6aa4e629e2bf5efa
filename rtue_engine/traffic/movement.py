"""One move of the vehicles: off their links, through the shares at each node, and onto the next links.

A bush is walked downstream, so its vehicles cross any number of short links in one move. Vehicles
travel as three sums: their count, their times and their squared times, from the start of the move.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Indices, Ints
from ..compiled import kernel
from ..graph import Arcs
from ..solver.bushes import CUT_OFF, END, BushArrays
from ..workers import block_of
from .groups import Releases, even_moments, even_spread
from .schedule import Departures

COUNT, TIME, SQUARE, CROSSED = 0, 1, 2, 3
STILL_WAITING, UNROUTED = 3, 4


class Fleet(NamedTuple):
    """Where the vehicles of each bush are."""

    on_link: Floats
    waiting: Floats
    """By vertex: about to depart, kept out by a full link, or with no open way."""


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
    at: Floats,
) -> None:
    for row in rows:
        block = block_of(row)
        waiting = fleet.waiting[row]
        for vertex in range(len(waiting)):
            at[vertex, COUNT] = at[vertex, TIME] = at[vertex, SQUARE] = at[vertex, STILL_WAITING] = 0.0
            at[vertex, UNROUTED] = 1.0
        _leave_links(by_bush, releases, move.link_head, row, fleet.on_link[row], at)
        _split(arcs, bushes, by_bush, fleet, move, row, tally.links[block], at)
        role, ends, all_waiting = bushes.role[row], tally.ends[block], tally.waiting[block]
        for vertex in range(len(waiting)):
            if at[vertex, UNROUTED] == 0:
                waiting[vertex] = at[vertex, STILL_WAITING]
            elif role[vertex] == END:
                ends[0] += at[vertex, COUNT]
                ends[1] += at[vertex, TIME]
            else:
                waiting[vertex] += at[vertex, COUNT]
                ends[2] += waiting[vertex]
            all_waiting[vertex] += waiting[vertex]


@kernel
def _leave_links(
    by_bush: Floats, releases: Releases, link_head: Indices, row: int, on_link: Floats, at: Floats
) -> None:
    for index in range(len(releases.group)):
        group, link = releases.group[index], releases.link[index]
        count = by_bush[group, row] * releases.portion[index]
        if releases.is_last[index]:
            by_bush[group, row] = 0.0
        on_link[link] -= count
        _add(at, link_head[link], count, releases.mean[index], releases.mean_square[index])


@kernel
def _split(
    arcs: Arcs,
    bushes: BushArrays,
    by_bush: Floats,
    fleet: Fleet,
    move: Move,
    row: int,
    links: Floats,
    at: Floats,
) -> None:
    bush, shares, waiting, on_link = (
        bushes.arc[row],
        bushes.share[row],
        fleet.waiting[row],
        fleet.on_link[row],
    )
    for slot in range(bushes.size[row] - 1, -1, -1):
        arc, share = bush[slot], shares[slot]
        tail, link = arcs.tail[arc], arcs.link[arc]
        starting = waiting[tail] * move.admitted[link]
        at[tail, STILL_WAITING] += share * (waiting[tail] - starting)
        at[tail, UNROUTED] = 0.0
        count = share * (at[tail, COUNT] + starting)
        if count == 0:
            continue
        time = share * (at[tail, TIME] + starting * move.setting_out[tail, 0])
        square = share * (at[tail, SQUARE] + starting * move.setting_out[tail, 1])

        penalty = arcs.penalty_s[arc]
        delay = move.crossing_s[link] + penalty
        if delay < move.duration:
            first, last = even_spread(count, time, square, 0.0, move.duration)
            cut = move.duration - delay
            if first < cut or delay == 0:
                crossing = count if last <= cut else count * (cut - first) / (last - first)
                mean, mean_square = even_moments(first + delay, min(last, cut) + delay)
                _add(at, arcs.head[arc], crossing, mean, mean_square)
                links[link, CROSSED] += crossing
                count -= crossing
                mean, mean_square = even_moments(cut, last)
                time, square = count * mean, count * mean_square
        if count > 0:
            by_bush[move.intake[link], row] += count
            on_link[link] += count
            # A turn's penalty is served on the link that it leads to.
            links[link, COUNT] += count
            links[link, TIME] += time + count * penalty
            links[link, SQUARE] += square + penalty * (2 * time + count * penalty)


@kernel
def _add(sums: Floats, index: int, count: float, mean: float, mean_square: float) -> None:
    sums[index, COUNT] += count
    sums[index, TIME] += count * mean
    sums[index, SQUARE] += count * mean_square
