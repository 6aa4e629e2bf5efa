"""Counts that lie far from what all the others imply."""

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotri

from ..compute.arrays import Flags, Floats, Ints

MOST_DEVIATIONS = 5.0
_MOST_WITNESSES = 5
_LEAST_WEIGHT = 0.15
"""A witness adds at least this to the implied count with each of its own vehicles."""


def find_contradictions(covariance: Floats, surprise: Floats) -> dict[int, Ints]:
    """The counts to set aside, each with the others that speak against it most.

    The worst goes first and the rest are judged anew, so a faulty count takes no neighbour with it.
    """
    kept = np.ones(len(surprise), np.bool_)
    precision = inverse_among(covariance, kept)
    found: dict[int, Ints] = {}
    while kept.any():
        score = _scores(precision, surprise, kept)
        worst = int(score.argmax())
        if score[worst] <= MOST_DEVIATIONS**2:
            break
        kept[worst] = False
        weight = precision[worst] / precision[worst, worst]
        precision -= np.outer(precision[worst], weight)
        witnesses = np.argsort(-np.abs(weight * kept), kind="stable")[:_MOST_WITNESSES]
        found[worst] = witnesses[np.abs(weight * kept)[witnesses] >= _LEAST_WEIGHT]
    return found


def discount_surprises(precision: Floats, surprise: Floats, deviations: float) -> Floats:
    """The added variance that brings each count within `deviations` of the others. Updates `precision`."""
    added, pending = np.zeros(len(surprise)), precision.diagonal() > 0
    while pending.any():
        score = _scores(precision, surprise, pending) / deviations**2
        worst = int(score.argmax())
        if score[worst] <= 1:
            break
        pending[worst] = False
        added[worst] = (score[worst] - 1) / precision[worst, worst]
        precision -= np.outer(precision[worst], precision[worst] * added[worst] / score[worst])
    return added


def _scores(precision: Floats, surprise: Floats, among: Flags) -> Floats:
    """The square of each count's distance from what the others imply, in standard deviations."""
    return np.divide((precision @ surprise) ** 2, precision.diagonal(), np.zeros(len(among)), where=among)


def inverse_among(covariance: Floats, kept: Flags) -> Floats:
    """The inverse of the covariance of the kept counts, with zeros for the others."""
    both = np.outer(kept, kept)
    # The lift keeps rounding from making two counts in a row look more than perfectly alike.
    lifted = covariance * both + np.diag(np.where(kept, 1e-10 * covariance.diagonal(), 1.0))
    upper = dpotri(dpotrf(lifted)[0])[0]
    return np.asarray((upper + np.triu(upper, 1).T) * both)
