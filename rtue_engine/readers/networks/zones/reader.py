"""Reads `--zones` in whichever format it has."""

from ...tables.findings import StrPath, Where
from ...tables.formats import Format, identify, wrong_format
from ...tables.options import ReadOptions
from ...tables.text import rereadable
from ..draft import Draft
from .taz import read_taz


def read_zones(path: StrPath, options: ReadOptions, draft: Draft) -> None:
    """Puts the file's zones in place of the network's own."""
    draft.zones = {}
    with rereadable(path) as source:
        found = identify(source, options.encoding)
        if found not in (Format.SUMO_ADDITIONAL, Format.XML):
            raise wrong_format(source, found, "zones (a SUMO TAZ file)")
        read_taz(source, options, draft)
    if not draft.zones:
        draft.findings.error("no-zones", Where(path), "the file holds no zones")
