"""Blockages that nobody has reported, found from counts.

A loop before a blockage stands in its queue. A loop after it sees free traffic, but too little of it.
Either way, what the loop counts is all that the link lets through.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compute.arrays import Flags, Floats
from ..network.graph import Graph
from ..traffic.queue import QueueModel
from .counts import Passage
from .neighbours import Neighbours

# A red light also stops the traffic, but not for this long.
_LASTING_S = 75.0
# Counts are suspect while this part of the expected flow fits them better than the whole. They are proof
# when their own rate does so by this log of the likelihood ratio.
_BLOCKED_FLOW, _CERTAINTY = 0.5, 13.0
_RECENT_S, _USUAL_S = 90.0, 900.0
# So many vehicles are taken to have been counted just as modelled, before any are.
_PRIOR_VEHICLES = 5.0
# At a start the roads are full and the model is empty, which says nothing of what is usual.
_MOST_USUAL_RATIO = 1.25
# How many links away the cause of a fall in flow is sought.
_REACH = 3
# A queue shows for as long as it lasts. A fall in flow is hidden as soon as guidance avoids the link.
_QUEUE_HOLD_S, _HOLD_S = 180.0, 900.0
# A count of this many times the limit, and so many vehicles more, shows that the road is clear.
_CLEAR_RATIO, _CLEAR_VEHICLES = 1.5, 5.0


class Run(NamedTuple):
    """For each link, the unbroken run of readings that have looked like a blockage."""

    seconds: Floats
    counted: Floats
    expected: Floats
    evidence: Floats

    def extend(self, passage: Passage, evidence: Floats) -> None:
        """A run ends when its evidence is used up."""
        read = passage.seconds > 0
        for total, new in zip(self, (*passage, evidence), strict=True):
            total[read] += new[read]
        self.forget(self.evidence <= 0)

    def surprise(self) -> Floats:
        """The log of the likelihood ratio, between Poisson counts at the counted and the expected rate."""
        ratio = (self.counted + 1e-9) / (np.maximum(self.expected, 0.0) + 1e-9)
        return self.expected - self.counted + self.counted * np.log(ratio)

    def forget(self, links: Flags) -> None:
        for total in self:
            total[links] = 0.0


class Queues(NamedTuple):
    heads: Flags
    """A lasting queue covers the link's loop, and none that lies ahead."""
    spilled_back: Flags
    """A queue covers its loop, and comes from further on."""
    behind: Flags
    """A lasting queue covers a link that leads to it."""


class Bottlenecks:
    def __init__(self, graph: Graph) -> None:
        links = graph.link_count
        self.usual = Passage(*np.zeros((3, links)))
        self.recent = Passage(*np.zeros((3, links)))
        self.short = Run(*np.zeros((4, links)))
        self.queued = Run(*np.zeros((4, links)))
        self.armed = np.zeros(links, np.bool_)
        """Whether the link has counted a vehicle since it was last found blocked. A dead loop never does."""
        self.limit_vph = np.full(links, math.inf)
        self.missing = np.zeros(links)
        """The vehicles that are thought to stand before each blockage."""
        self.holds_until = np.full(links, -math.inf)
        self._neighbours = Neighbours(graph)

    def limits(self, now: float) -> Floats:
        """The most that each link lets through; infinite where nothing is known to block it."""
        return np.where(now < self.holds_until, self.limit_vph, math.inf)

    def impose(self, model: QueueModel, now: float) -> None:
        model.limit_vph = self.limits(now)
        model.unseen_wait_s = np.minimum(3600 * self.missing / np.maximum(model.limit_vph, 1.0), _HOLD_S)

    def take(self, model: QueueModel, now: float, passage: Passage, in_queue: Flags) -> None:
        self.limit_vph = self.limits(now)
        limited = np.isfinite(self.limit_vph)
        queues = self._find_queues(passage, in_queue, limited)
        starved = self._find_starved(model, now, passage, limited)
        self._revise(passage, queues, in_queue)

        for found, run in ((queues.heads & ~limited, self.queued), (starved, self.short)):
            self.limit_vph[found] = np.minimum(self.limit_vph, _rate_vph(run))[found]
        self.holds_until[queues.heads] = np.maximum(self.holds_until[queues.heads], now + _QUEUE_HOLD_S)
        self.holds_until[starved] = now + _HOLD_S
        self.missing[starved] = (self.short.expected - self.short.counted)[starved]
        self.short.forget(starved)

        # A blockage between two loops is as likely on the first link, whose queue is measured, as a
        # quarter of the way along the second.
        limited, eighth = np.isfinite(self.limit_vph), model.storage / 8
        behind_queue = limited & ~in_queue & queues.behind
        self.missing = np.where(behind_queue, eighth, np.minimum(self.missing, 4 * eighth) * limited)

    def _find_queues(self, passage: Passage, in_queue: Flags, limited: Flags) -> Queues:
        read = passage.seconds > 0
        self.queued.extend(passage, np.where(in_queue, 1.0, -math.inf))
        present, lasting = self.queued.seconds > 0, self.queued.seconds >= _LASTING_S
        spilled_back = present & self._neighbours.before(limited | present)
        # What passes while the road ahead is full says nothing of this link.
        self.queued.counted[spilled_back] = (_rate_vph(passage) * self.queued.seconds / 3600)[spilled_back]
        return Queues(read & lasting & ~spilled_back, spilled_back, self._neighbours.after(lasting))

    def _find_starved(self, model: QueueModel, now: float, passage: Passage, limited: Flags) -> Flags:
        """A cumulative sum test for a fall in the rate of a Poisson count."""
        read = passage.seconds > 0
        # Loops miscount, and drivers who follow no guidance have ways of their own.
        usual_ratio = np.minimum(_ratio(self.usual, _PRIOR_VEHICLES), _MOST_USUAL_RATIO)
        as_usual = passage._replace(modelled=passage.modelled * usual_ratio)
        self.usual.remember(passage, read & ~limited, _USUAL_S)
        expected = passage._replace(modelled=as_usual.modelled * self._delivered(model, now))
        # Only a fall upstream that came earlier can be the cause.
        self.recent.remember(as_usual, read, _RECENT_S / 2)
        evidence = (1 - _BLOCKED_FLOW) * expected.modelled + math.log(_BLOCKED_FLOW) * expected.counted
        self.short.extend(expected, evidence)
        # Flow also falls near a known blockage, and beside a queue for another way out of a junction.
        neighbours = self._neighbours
        self.short.forget(
            neighbours.near(limited, _REACH) | neighbours.beside(limited | (self.queued.seconds > 0))
        )
        self.armed |= passage.counted > 0
        certain = self.armed & (self.short.seconds >= _LASTING_S) & (self.short.surprise() >= _CERTAINTY)
        starved: Flags = certain & ~neighbours.after(certain)
        self.armed &= ~starved
        return starved

    def _revise(self, passage: Passage, queues: Queues, in_queue: Flags) -> None:
        """With no queue to feed it, a low count may just be the guidance at work, so it lowers no limit."""
        links = np.flatnonzero((passage.seconds > 0) & np.isfinite(self.limit_vph))
        limit, seconds, counted = self.limit_vph[links], passage.seconds[links], passage.counted[links]
        room = limit * seconds / 3600
        self.missing[links] = np.maximum(self.missing[links] - np.maximum(room - counted, 0.0), 0.0)
        followed = limit - np.expm1(-seconds / _RECENT_S) * (3600 * counted / seconds - limit)
        fed = queues.heads[links] | (queues.behind[links] & (counted + 1 >= room / 2))
        revised = np.where(fed, followed, limit * np.exp(seconds / _HOLD_S))
        cleared = ~in_queue[links] & (counted > _CLEAR_RATIO * room + _CLEAR_VEHICLES)
        self.limit_vph[links] = np.where(cleared, math.inf, revised)

    def _delivered(self, model: QueueModel, now: float) -> Floats:
        """The part of its modelled inflow that reaches each link, by the loops upstream."""
        # Where a queue covers a loop, the vehicles have come, and are held up further on.
        own = np.where(self.queued.seconds > 0, 1.0, np.minimum(_ratio(self.recent, 1.0), 1.0))
        flow = model.vehicles / np.maximum(model.travel_times(now), 1.0) + 1e-6
        all_flow, delivered = self._neighbours.sum_of_feeders(flow), np.ones_like(own)
        for _ in range(_REACH):
            passed_on = self._neighbours.sum_of_feeders(
                flow * np.where(self.recent.seconds > 0, own, delivered)
            )
            delivered = np.divide(passed_on, all_flow, out=np.ones_like(own), where=all_flow > 0)
        return delivered


def _ratio(sums: Passage, prior: float) -> Floats:
    return (sums.counted + prior) / (sums.modelled + prior)


def _rate_vph(sums: Passage | Run) -> Floats:
    return 3600 * sums.counted / np.maximum(sums.seconds, 1e-9)
