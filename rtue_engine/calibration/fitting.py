"""The most probable factors on a trip table, given how the counts answer to them."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator, cg

from ..compute.arrays import Flags, Floats, Ints
from .contradictions import discount_surprises, find_contradictions, inverse_among
from .effects import Effect
from .routes import Sparse

_USUAL_COUNT_ERROR = 0.01
"""The error of a count beyond its own variance, as a share of it, until the counts say otherwise."""
_BENEFIT_OF_DOUBT = 4.0
"""In the search for contradictions, the prior's variances are taken this many times as large."""
_CAUTION = 0.1
"""The share of a count's miss that is taken for error of the linear model, which shortens long steps."""
_TYPICAL_DEVIATIONS = 3.0
"""No count weighs more in the variances than one this far off, lest faulty ones pass for a wrong prior."""
_VARIANCE_UPDATES = 2


class Fit:
    """Gauss-Newton steps on the logarithms of the factors, solved in the space of the counts.

    The counts come in `blocks` of neighbours. Variances and contradictions are judged within each block,
    which keeps the work linear in their number.
    """

    def __init__(
        self, prior: Floats, effects: list[Effect], counts: Floats, noise: Floats, blocks: list[Ints]
    ) -> None:
        self._prior, self._effects, self._blocks = prior, effects, blocks
        self._counts, self._noise = counts, noise
        self._usual = np.array([*(effect.usual_deviation for effect in effects), _USUAL_COUNT_ERROR]) ** 2
        self._variances = self._usual
        self.log_factor = np.zeros(len(prior))
        self.contradictions: dict[int, tuple[int, ...]] = {}

    @property
    def vehicles(self) -> Floats:
        return self._prior * np.exp(self.log_factor)

    @property
    def kept(self) -> Flags:
        return ~np.isin(np.arange(len(self._counts)), list(self.contradictions))

    @property
    def deviations(self) -> dict[str, float]:
        names = [*(effect.name for effect in self._effects), "count"]
        return dict(zip(names, np.sqrt(self._variances).tolist(), strict=True))

    def misfit(self, flow: Floats) -> float:
        """How badly these flows on the counted links meet the counts. No one count can dominate it."""
        return float(np.log1p((flow - self._counts) ** 2 / (9 * self._noise))[self.kept].sum())

    def step(self, flow: Floats, response: Sparse, *, longest: float, screen: bool) -> Floats:
        """Moves on from trips that put `flow` on the counted links. Returns the flow that it then expects."""
        before, miss = self.vehicles, self._counts - flow
        slope = csr_array(
            (response.data * before[response.indices], response.indices, response.indptr), response.shape
        )
        surprise = miss + slope @ self.log_factor
        size = (self._counts + np.maximum(flow, 0)) / 2
        parts = [self._covariances(slope[block], size[block]) for block in self._blocks]
        if screen:
            self._screen(parts, surprise)
        noise = self._noise + (_CAUTION * miss) ** 2
        for _ in range(_VARIANCE_UPDATES):
            precisions, _noise = self._precisions(parts, noise, surprise, _TYPICAL_DEVIATIONS)
            self._learn_variances(parts, precisions, surprise)
        precisions, noise = self._precisions(parts, noise, surprise, _TYPICAL_DEVIATIONS)
        noise += self._variances[-1] * size**2
        target = self._spread(slope, self._weights(slope, noise, precisions, surprise))
        self.log_factor = self.log_factor + np.clip(target - self.log_factor, -longest, longest)
        return np.asarray(flow + response @ (self.vehicles - before))

    def _covariances(self, slope: Sparse, size: Floats) -> Floats:
        return np.array([*(effect.covariance(slope) for effect in self._effects), np.diag(size**2)])

    def _screen(self, parts: list[Floats], surprise: Floats) -> None:
        loose = np.append(_BENEFIT_OF_DOUBT * self._variances[:-1], self._variances[-1])
        self.contradictions = {}
        for block, part in zip(self._blocks, parts, strict=True):
            covariance = np.tensordot(loose, part, 1) + np.diag(self._noise[block])
            for count, against in find_contradictions(covariance, surprise[block]).items():
                self.contradictions[int(block[count])] = tuple(block[against].tolist())

    def _precisions(
        self, parts: list[Floats], noise: Floats, surprise: Floats, deviations: float
    ) -> tuple[list[Floats], Floats]:
        """Each block's inverse covariance, and the noise with which no count is beyond `deviations`."""
        precisions, noise, kept = [], noise.copy(), self.kept
        for block, part in zip(self._blocks, parts, strict=True):
            covariance = np.tensordot(self._variances, part, 1) + np.diag(noise[block])
            precisions.append(inverse_among(covariance, kept[block]))
            noise[block] += discount_surprises(precisions[-1], surprise[block], deviations)
        return precisions, noise

    def _learn_variances(self, parts: list[Floats], precisions: list[Floats], surprise: Floats) -> None:
        """Each becomes its effect's sum of squares over the number of its values that the counts pin down.

        That climbs the likelihood of the counts. The usual variance counts as one more value.
        """
        squares, pinned = self._usual.copy(), np.ones(len(self._usual))
        for block, part, precision in zip(self._blocks, parts, precisions, strict=True):
            weight = precision @ surprise[block]
            squares += self._variances**2 * (part @ weight @ weight)
            pinned += self._variances * np.tensordot(part, precision, 2)
        self._variances = squares / pinned

    def _weights(self, slope: Sparse, noise: Floats, precisions: list[Floats], surprise: Floats) -> Floats:
        """The inverse of all counts' covariance, times `surprise`. One block's is known already."""
        kept = self.kept

        def covariance(weight: Floats) -> Floats:
            return np.asarray(kept * (slope @ self._spread(slope, weight) + noise * weight))

        def by_blocks(values: Floats) -> Floats:
            weight = np.empty(len(values))
            for block, precision in zip(self._blocks, precisions, strict=True):
                weight[block] = precision @ values[block]
            return weight

        if len(self._blocks) == 1:
            return by_blocks(surprise)
        whole, rough = (
            LinearOperator((len(kept),) * 2, f, dtype=np.float64) for f in (covariance, by_blocks)
        )
        return np.asarray(cg(whole, kept * surprise, rtol=1e-4, maxiter=500, M=rough)[0])

    def _spread(self, slope: Sparse, weight: Floats) -> Floats:
        """The logarithms of the pairs' factors that these weights on the counts call for."""
        pull = np.asarray(weight @ slope)
        each = zip(self._variances[:-1], self._effects, strict=True)
        return np.asarray(sum(variance * effect.spread(pull) for variance, effect in each))
