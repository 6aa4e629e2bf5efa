"""GMNS folders, by the specification or in the dialect of DTALite, Path4GMNS and osm2gmns."""

from pathlib import Path

from ...tables.findings import Findings
from ...tables.options import ReadOptions
from ...tables.units import SECONDS
from ..draft import Draft
from .folder import Folder
from .links import read_links
from .movements import read_movements
from .nodes import read_nodes
from .uses import CarUses


def read_gmns(path: Path, options: ReadOptions, findings: Findings, link_file: Path | None = None) -> Draft:
    folder = Folder(path, options, findings, link_file)
    draft = Draft(path, findings, time_unit_s=SECONDS[options.time_unit])
    findings.facts["network"] = f"{path} (GMNS)"
    cars = CarUses(folder)
    read_nodes(folder, draft)
    ways = read_links(folder, cars, draft)
    read_movements(folder, cars, ways, draft)
    return draft
