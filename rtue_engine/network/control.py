"""How turns are controlled: their lanes, their signals, and whom they give way to."""

from typing import NamedTuple

from ..compute.arrays import Floats, Ints


class Control(NamedTuple):
    """The arrays are by turn, as in `Turns`, but for the last two."""

    lanes: Floats
    """Those that it leaves from."""
    leaves_a_lane: Floats
    """1 if the link has a lane on which the other turns can pass its queue, else 0."""
    cycle_s: Floats
    """0 with no signal."""
    green: Floats
    """The part of the time in which it may go."""
    yielding: Floats
    """The part of the time in which it may go, but must give way."""
    red_wait_s: Floats
    """A lone vehicle's mean wait for green."""
    fixed_wait_s: Floats
    """The wait that the link's free-flow time and the turn's penalty hold already."""
    yielder: Ints
    """Each of these turns gives way to the one at the same place in `foe`."""
    foe: Ints
