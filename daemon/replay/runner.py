"""One replay, from files to a folder."""

import dataclasses
import math
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rtue_engine import EngineParams, compile_kernels, kernels_cached
from rtue_engine.readers import Findings, ReadOptions

from ..metronome import Metronome
from ..params import OrderParams
from ..pipeline import Pipeline
from ..progress import progress
from ..settings import Settings
from ..site import Site
from .results import Results, prepare_folder
from .sources import Recording


@dataclass(frozen=True, kw_only=True)
class ReplayOptions:
    out: Path
    speed: float | None
    until: float | None
    report_s: float
    guidance: bool


def replay(
    settings: Settings, streams: Sequence[str], options: ReplayOptions, warn: Callable[[str], object]
) -> dict[str, Any]:
    """Returns the summary."""
    site, order, findings = Site.load(settings, warn), settings.get(OrderParams), Findings()
    recording = Recording(streams, site.name, settings.get(ReadOptions).encoding, findings)
    chosen = {each.name for each in dataclasses.fields(EngineParams)} & set(settings.values)
    prepare_folder(options.out, [settings.network_path(), *map(Path, recording.paths)])
    if not kernels_cached():
        warn("compiling the solver; this first start takes a minute or so")
    compile_kernels()
    pipeline = Pipeline(site, order, overrides={name: getattr(site.params, name) for name in chosen})
    until, metronome = math.inf if options.until is None else options.until, Metronome(options.speed)
    with ExitStack() as stack:
        results = Results(stack, options.out, pipeline, options.report_s, options.guidance)
        bar = stack.enter_context(progress("Replaying", unit=" events"))
        if recording.is_journal:
            events = recording.play_journal(pipeline, until, results.restored)
        else:
            events = recording.play_streams(pipeline, order.lateness_s, until, results.judged)
        for applied in events:
            if wait_s := metronome.wait_s(applied.result.time):
                time.sleep(wait_s)
            results.add(applied)
            en_route = applied.snapshot.totals.vehicles_en_route
            bar.set_postfix_str(f"time {applied.result.time:,.0f} s, {en_route:,.0f} en route", refresh=False)
            bar.update()
        summary = pipeline.summary() | {"report_s": options.report_s}
        results.finish(summary)
    for line in [*findings.summary(), *_remarks(summary, results, options, recording.is_journal)]:
        warn(line)
    return summary


def _remarks(
    summary: dict[str, Any], results: Results, options: ReplayOptions, is_journal: bool
) -> list[str]:
    remarks = []
    if (first := results.first_rejection) is not None:
        where = f"{first.source}:{first.place}"
        remarks.append(
            f"{where}: {first.reason} ({options.out / 'rejected.jsonl'} lists every rejected message)"
        )
    if results.unroutable:
        origin, destination = next(iter(results.unroutable))
        remarks.append(
            f"no path for {len(results.unroutable):,} of the pairs, such as {origin!r} to {destination!r} "
            f"({options.out / 'unroutable.csv'} lists them)"
        )
    if summary["messages_late"] and not is_journal:
        remarks.append(
            f"{summary['messages_late']:,} of the messages stood after later ones, and took effect late; "
            "sort the file by time, or raise --lateness-s"
        )
    return remarks
