"""How far a value at one detector tells of other links: chosen by foretelling detectors that are left out."""

from itertools import product

import numpy as np

from ..compute.arrays import Floats
from ..estimation.norms import PLAIN_LIKENESS, Norms
from ..estimation.spreading import EXACT, Spreading
from ..estimation.usual_day import Likeness

_REACHES_S, _OWN = (20.0, 60.0, 200.0, 600.0, 2000.0, 6000.0), (0.003, 0.01, 0.05, 0.3)
_FOLDS = 5


def fit_likeness(norms: Norms, samples: Floats) -> Likeness:
    """`samples` has a row of values by link for each of some moments, with NaN where there is none."""
    links = np.flatnonzero(np.isfinite(samples).any(axis=0))
    if len(links) < _FOLDS:
        return PLAIN_LIKENESS
    values = np.nan_to_num(samples)

    def error(likeness: Likeness) -> float:
        total = 0.0
        for fold in range(_FOLDS):
            weight, left_out = np.zeros(samples.shape[1]), links[fold::_FOLDS]
            weight[links], weight[left_out] = EXACT, 0.0
            field = Spreading(norms.adjacency, norms.in_common, likeness, weight).shared(values)
            total += float(np.nansum(abs(field[:, left_out] - samples[:, left_out])))
        return total

    return min([PLAIN_LIKENESS, *(Likeness(*each) for each in product(_REACHES_S, _OWN))], key=error)
