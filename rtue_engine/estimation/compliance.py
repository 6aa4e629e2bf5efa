"""The share of drivers who follow guidance, from the counts on links where they and the others part ways."""

import numpy as np

from ..compute.arrays import Floats, Ints
from ..traffic.routing import Router

# Neither kind of driver may vanish, or nothing would show that it has come back.
_LEAST = 0.02
# The standard deviation of the setting's error, and how many of the estimate's own make news.
_DOUBT, _NEWS = 0.3, 2.0


def fit_compliance(
    router: Router, demand: Floats, links: Ints, miss: Floats, noise: Floats
) -> tuple[float, Floats]:
    """Returns the share, and what it leaves of `miss`: the fraction by which each count exceeds the model."""
    assumed = router.params.compliance
    if not 0 < assumed < 1:
        return assumed, miss
    guided, others = (router.solver.load(demand, router.guided_rows + kind)[links] for kind in (0, 1))
    slope = (guided / assumed - others / (1 - assumed)) / (guided + others)
    # What raises all counts alike is demand, not compliance.
    apart = slope - np.average(slope, weights=1 / noise)
    sureness = float((apart**2 / noise).sum()) + 1 / _DOUBT**2
    change = float((apart * miss / noise).sum()) / sureness
    if change**2 * sureness < _NEWS**2:
        return assumed, miss
    share = min(max(assumed + change, _LEAST), 1 - _LEAST)
    return share, miss - (share - assumed) * slope


def with_compliance(factors: Floats, share: float, assumed: float) -> Floats:
    """The fractions to add, by bundle, vertex and strand. Guided bushes and the others take turns."""
    if share != assumed:
        factors[..., 0::2] = (1 + factors[..., 0::2]) * share / assumed - 1
        factors[..., 1::2] = (1 + factors[..., 1::2]) * (1 - share) / (1 - assumed) - 1
    return factors
