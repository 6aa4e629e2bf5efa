"""Reads a network in whichever format it has."""

from pathlib import Path

from ...network.roads import Network
from ..tables.findings import Findings, StrPath
from ..tables.formats import Format, identify, wrong_format
from ..tables.options import DEFAULTS, ReadOptions
from ..tables.text import rereadable
from .draft import Draft
from .gmns import read_gmns
from .sumo import read_sumo
from .tntp import read_tntp_network
from .zones.reader import read_zones


def read_network(path: StrPath, options: ReadOptions = DEFAULTS, findings: Findings | None = None) -> Network:
    """Reads a TNTP net file, a GMNS folder or a SUMO net. Warnings go to `findings`."""
    draft = read_draft(path, options, findings or Findings())
    draft.findings.raise_errors()
    return draft.build()


def read_draft(path: StrPath, options: ReadOptions, findings: Findings) -> Draft:
    draft = _read_roads(path, options, findings)
    if options.zones is not None:
        read_zones(options.zones, options, draft)
    return draft


def _read_roads(path: StrPath, options: ReadOptions, findings: Findings) -> Draft:
    with rereadable(path) as source:
        match found := identify(source, options.encoding):
            case Format.TNTP_NETWORK:
                return read_tntp_network(source, options, findings)
            case Format.FOLDER:
                return read_gmns(Path(source), options, findings)
            case Format.GMNS_LINKS:
                return read_gmns(Path(source).parent, options, findings, link_file=Path(source))
            case Format.SUMO_NETWORK:
                return read_sumo(source, options, findings)
        raise wrong_format(source, found, "a network (a TNTP net file, a GMNS folder or a SUMO .net.xml)")
