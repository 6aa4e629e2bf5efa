"""Puts tables, plots, styles and scripts into one HTML file."""

import base64
from collections.abc import Sequence
from importlib.resources import files

import jinja2
import orjson

from rtue_engine.errors import FileError
from rtue_engine.readers.tables.findings import quoted

from . import plots, tables
from .run import Run

_PACKAGE = files(__name__.partition(".")[0])


def render_report(runs: Sequence[Run], chosen_links: Sequence[str] = ()) -> str:
    for link in chosen_links:
        if not any(link in run.links for run in runs):
            raise FileError(
                f"link {quoted(link)} is not in the links.csv of {' or '.join(r.name for r in runs)}"
            )
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters |= {"json": lambda value: orjson.dumps(value).decode()}
    environment.globals |= {"asset": _asset, "module_url": _module_url, "zip": zip}
    return environment.from_string(_asset("report/report.html")).render(
        runs=list(zip(plots.RUN_LETTERS, plots.RUN_COLOURS, [run.name for run in runs], strict=False)),
        totals=tables.totals(runs),
        delays=tables.worst_delays(runs),
        traffic=plots.traffic_plots(runs),
        solver=plots.solver_plots(runs),
        links_are_chosen=bool(chosen_links),
        links={link: plots.link_plots(runs, link) for link in chosen_links or plots.busiest_links(runs)},
    )


def _asset(path: str) -> str:
    return _PACKAGE.joinpath(path).read_text(encoding="utf-8")


def _module_url(path: str) -> str:
    return "data:text/javascript;base64," + base64.b64encode(_asset(path).encode()).decode()
