"""Hourly counts against the model's flows."""

from dataclasses import dataclass

import numpy as np

from rtue_engine.calibration.estimate import geh

from ..run import Run
from ..tables import WORST_LINKS, number
from .scales import ticks_to

GOOD_GEH = 5


@dataclass(frozen=True)
class CountFit:
    """Paths are in percent of the axes."""

    hours: int
    share_good: float
    good: str
    poor: str
    band: str
    ticks: list[tuple[float, str]]
    worst: list[tuple[str, list[str]]]
    """A link, and its counted flow, modelled flow and GEH in its worst hour."""


def count_fit(run: Run) -> CountFit | None:
    """GEH is made for hourly flows, so the periods of each clock hour are taken together."""
    if (counts := run.counts) is None:
        return None
    keys, group = np.unique([counts.link, counts.time // 3600], axis=1, return_inverse=True)
    seconds = np.maximum(np.bincount(group, counts.duration_s), 1e-9)
    counted, modelled = (
        np.bincount(group, counts.duration_s * vph) / seconds
        for vph in (counts.counted_vph, counts.modelled_vph)
    )
    errors, most = geh(modelled, counted), 1.05 * max(counted.max(), modelled.max(), 10.0)
    is_good = errors < GOOD_GEH
    dots = np.array([f"M{100 * x:.1f},{100 - 100 * y:.1f}h0" for x, y in np.c_[counted, modelled] / most])

    # GEH is g where |m - c| = g * sqrt(mean), so the band's edges lie half of that to each side of the mean.
    mean = most * np.linspace(0, 1.1, 40) ** 2
    half = GOOD_GEH * np.sqrt(mean) / 2
    edges = np.concatenate([np.c_[mean - half, mean + half], np.c_[mean + half, mean - half][::-1]]) / most

    links, worst = list(run.links), dict[str, list[str]]()
    for at in np.argsort(-errors).tolist():
        cells = [number(counted[at]), number(modelled[at]), f"{errors[at]:.1f}"]
        worst.setdefault(run.label(links[int(keys[0, at])]), cells)
        if len(worst) == WORST_LINKS:
            break
    return CountFit(
        hours=len(errors),
        share_good=float(is_good.mean()),
        good="".join(dict.fromkeys(dots[is_good])),
        poor="".join(dict.fromkeys(dots[~is_good])),
        band="M" + " ".join(f"{100 * x:.1f},{100 - 100 * y:.1f}" for x, y in edges) + "Z",
        ticks=ticks_to(most),
        worst=list(worst.items()),
    )
