"""How much of the estimated slowdowns a solve heeds.

Of two routes that are all but equal, any noise in the estimate would choose now one and now the other.
So what a solve sees trails the estimate by up to a small margin, like a gear with play in it.
"""

import math

import numpy as np

from ..compute.arrays import Floats

# As logarithms: the play, and a change so large that it is news, and counts in full.
_PLAY, _NEWS = 0.05, 0.2
# A small difference that lasts is no noise, and is taken up over about this time.
_MEMORY_S = 3600.0


class Heeding:
    def __init__(self, links: int) -> None:
        self.slowdown = np.ones(links)
        self.renewed_at = -math.inf

    def factor(self, now: float, estimate: Floats) -> Floats | None:
        """What the solve is to multiply each link's time by; None if by 1."""
        elapsed_s, self.renewed_at = now - self.renewed_at, now
        if np.array_equal(estimate, self.slowdown):
            return None
        behind = np.log(self.slowdown / estimate)
        behind[(abs(behind) > _NEWS) | (abs(behind) < 1e-4)] = 0.0
        factor: Floats = np.exp(behind.clip(-_PLAY, _PLAY) * math.exp(-elapsed_s / _MEMORY_S))
        self.slowdown = estimate * factor
        return factor
