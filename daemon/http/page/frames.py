"""What the map shows of one moment, past, present or forecast."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from rtue_engine import Forecast, Network, Snapshot
from rtue_engine.compute.arrays import Floats, Ints
from rtue_engine.estimation.norms import Norms
from rtue_engine.estimation.usual_day import READING_SLOT_S

from ..recent_links import Sample, compact

MOST_PERCENT = 999_999


def forecast_sample(
    present: Sample, snapshot: Snapshot, forecast: Forecast, horizon: int, norms: Norms | None
) -> Sample:
    """Incidents are those known now, since one may have come or gone since the forecast was made."""
    end, cuts = forecast.time + forecast.horizons_s[horizon], dict[int, float]()
    for each in snapshot.incidents:
        link = snapshot.network.link_index[each.link]
        if each.kind != "suspected" and each.start_time < end and each.end_time > end - READING_SLOT_S:
            cuts[link] = min(cuts.get(link, math.inf), each.capacity_factor)
    time_s = forecast.travel_time_s[horizon]
    usual = norms.at(end - READING_SLOT_S / 2) if norms else None
    return replace(
        present,
        time=end,
        inflow_vph=compact(time_s * math.nan if forecast.flow_vph is None else forecast.flow_vph[horizon]),
        # Of a link that has opened since, the forecast knows nothing.
        travel_time_s=compact(np.where(np.isinf(time_s), present.travel_time_s, time_s)),
        usual_time_s=compact(usual.model_s / usual.pace) if usual else None,
        cuts=cuts,
        suspected=(),
    )


def describe_sample(network: Network, sample: Sample, layer: str) -> dict[str, Any]:
    """`values` are the layer's, and NaN where there is none. A closed link has no time."""
    time_s = sample.travel_time_s.astype(np.float64)
    time_s[[link for link, factor in sample.cuts.items() if factor == 0]] = math.nan
    fresh = ~(np.isnan(sample.measured_time_s) & np.isnan(sample.measured_flow_vph))
    with np.errstate(divide="ignore", invalid="ignore"):
        values = LAYERS[layer](network, sample, time_s).round() + 0.0 if layer in LAYERS else None
    return {
        "time": sample.time,
        "delay_percent": delay_percent(network, time_s),
        "values": values,
        "incidents": list(sample.cuts.items()),
        "suspected": sample.suspected,
        "measured": np.flatnonzero(fresh).tolist(),
        "faults": [(link, dict(faults)) for link, faults in sample.detector_faults.items()],
    }


def delay_percent(network: Network, travel_time_s: Floats) -> Ints:
    delay = _percent_over(travel_time_s, network.free_flow_s)
    return np.where(network.passable & (delay > 0), delay, 0).round().astype(np.int64)


def _percent_over(time_s: Floats, base_s: Floats) -> Floats:
    """A link of less than a second is held to a second, so that it can be slow."""
    with np.errstate(invalid="ignore"):
        return np.minimum(100 * (time_s - base_s) / np.maximum(base_s, 1), MOST_PERCENT)


def _speed_kph(network: Network, _: Sample, time_s: Floats) -> Floats:
    is_road = network.passable & (network.length_m > 0) & (network.free_flow_s > 0)
    return np.where(is_road, 3.6 * network.length_m / time_s, math.nan)


def _over_usual(_: Network, sample: Sample, time_s: Floats) -> Floats:
    usual_s = time_s * math.nan if sample.usual_time_s is None else sample.usual_time_s.astype(np.float64)
    return _percent_over(time_s, usual_s)


LAYERS: dict[str, Callable[[Network, Sample, Floats], Floats]] = {
    "speed": _speed_kph,
    "usual": _over_usual,
    "flow": lambda _, sample, __: sample.inflow_vph.astype(np.float64),
}
