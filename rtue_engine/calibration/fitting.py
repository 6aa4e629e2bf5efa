"""The most probable factors on a trip table, given the counts and the links that each pair uses."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse import csr_array

from ..compute.arrays import Flags, Floats
from .effects import Effect
from .equilibrium import Sparse

_CONTRADICTION = 5.0
"""Standard deviations between a count and what the others imply, beyond which it is set aside."""
_BENEFIT_OF_DOUBT = 4.0
"""For that test, the prior's variances are taken this many times as large."""
_CAUTION = 0.1
"""The share of a count's miss that is taken for error of the linear model, which shortens long steps."""
_LONGEST_STEP = 1.0


class Fit:
    """Gauss-Newton steps on the logarithms of the factors, solved in the space of the counts."""

    def __init__(
        self, prior: Floats, effects: list[Effect], counts: Floats, noise: Floats, doubt: float
    ) -> None:
        self._prior, self._effects, self._counts, self._noise = prior, effects, counts, noise
        self._usual = np.array([(doubt * effect.usual_deviation) ** 2 for effect in effects])
        self.variances = self._usual.copy()
        self.log_factor = np.zeros(len(prior))
        self.set_aside = np.zeros(len(counts), np.bool_)

    @property
    def vehicles(self) -> Floats:
        return self._prior * np.exp(self.log_factor)

    def step(self, shares: Sparse, *, screen: bool) -> None:
        vehicles = self.vehicles
        slope = csr_array(
            (shares.data * vehicles[shares.indices], shares.indices, shares.indptr), shares.shape
        )
        miss = self._counts - shares @ vehicles
        surprise = miss + slope @ self.log_factor
        parts = np.array([effect.covariance(slope) for effect in self._effects])
        if screen:
            loose = _BENEFIT_OF_DOUBT * np.tensordot(self.variances, parts, 1) + np.diag(self._noise)
            self.set_aside = _contradicted(_inverse(loose), surprise)
        noise = self._noise + (_CAUTION * miss) ** 2
        kept = np.flatnonzero(~self.set_aside)
        precision = np.zeros_like(parts[0])
        precision[np.ix_(kept, kept)] = _inverse(
            (np.tensordot(self.variances, parts, 1) + np.diag(noise))[np.ix_(kept, kept)]
        )
        weight = precision @ surprise
        pull = slope.T @ weight
        target = sum(v * e.spread(pull) for v, e in zip(self.variances, self._effects, strict=True))
        self.log_factor += np.clip(target - self.log_factor, -_LONGEST_STEP, _LONGEST_STEP)
        found = self.variances**2 * (parts @ weight @ weight)
        evidence = self.variances * np.tensordot(parts, precision, 2)
        self.variances = (found + self._usual) / (evidence + 1)


def _inverse(covariance: Floats) -> Floats:
    return cho_solve(cho_factor(covariance), np.eye(len(covariance)))


def _contradicted(precision: Floats, surprise: Floats) -> Flags:
    aside = np.zeros(len(surprise), np.bool_)
    while True:
        score = np.where(aside, 0, (precision @ surprise) ** 2 / np.maximum(precision.diagonal(), 1e-300))
        worst = score.argmax()
        if score[worst] <= _CONTRADICTION**2:
            return aside
        aside[worst] = True
        precision -= np.outer(precision[worst], precision[worst] / precision[worst, worst])
