"""The folder that a closed-loop run writes."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import orjson

from rtue_engine.readers.tables.spreadsheet import open_table

from ..pipeline.pipeline import Pipeline
from .trips import STATISTICS, TRIPINFO, Trips

MESSAGES, NETWORK = "messages.jsonl", "roads.sumocfg"
_SUMMARY, _TRIPS, _DETECTORS = "summary.json", "trips.csv", "detectors.csv"


def prepare_folder(folder: Path) -> None:
    """Clears an earlier run's files, so that none of them passes for this one's."""
    folder.mkdir(parents=True, exist_ok=True)
    for name in (_SUMMARY, _TRIPS, _DETECTORS, MESSAGES, TRIPINFO, STATISTICS):
        (folder / name).unlink(missing_ok=True)


def write(
    folder: Path,
    trips: Trips,
    predicted_s: Mapping[str, float],
    pipeline: Pipeline,
    counts: Mapping[str, int],
) -> dict[str, Any]:
    """Returns the summary."""
    header = ("vehicle", "guided", "finished", "waiting_s", "driving_s", "predicted_s")
    with open_table(folder / _TRIPS, header) as table:
        table.write(
            (name, int(name in predicted_s), int(trip.finished), *trip[:2], _rounded(predicted_s.get(name)))
            for name, trip in trips.by_vehicle.items()
        )
    with open_table(folder / _DETECTORS, ("detector", "link", "lane")) as table:
        table.write((name, site.link, site.lane) for name, site in (pipeline.site.detectors or {}).items())
    summary = trips.summary() | {"vehicles_guided": len(predicted_s)} | _prediction(trips, predicted_s)
    summary |= {**counts, "daemon": pipeline.summary()}
    options = orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE | orjson.OPT_SERIALIZE_NUMPY
    (folder / _SUMMARY).write_bytes(orjson.dumps(summary, option=options))
    return summary


def _prediction(trips: Trips, predicted_s: Mapping[str, float]) -> dict[str, float | None]:
    """Σ |quoted - driven| and Σ (quoted - driven), over Σ driven, for the guided trips that ended."""
    pairs = [
        (quoted_s, trip.driving_s)
        for name, trip in trips.by_vehicle.items()
        if trip.finished and (quoted_s := predicted_s.get(name)) is not None
    ]
    total_s = sum(driven_s for _, driven_s in pairs)
    errors_s = [quoted_s - driven_s for quoted_s, driven_s in pairs]
    return {
        "prediction_error": sum(map(abs, errors_s)) / total_s if total_s else None,
        "prediction_bias": sum(errors_s) / total_s if total_s else None,
    }


def _rounded(seconds: float | None) -> float | str:
    return "" if seconds is None else round(seconds, 1)
