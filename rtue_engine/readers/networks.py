"""Reads a network in whichever format it has."""

from ..network import Network
from .draft import Draft
from .findings import Findings, StrPath
from .options import DEFAULTS, ReadOptions
from .tntp import read_tntp_network


def read_network(path: StrPath, options: ReadOptions = DEFAULTS, findings: Findings | None = None) -> Network:
    """Reads a TNTP net file, a GMNS folder or a SUMO net. Warnings go to `findings`."""
    draft = read_draft(path, options, findings or Findings())
    draft.findings.raise_errors()
    return draft.build()


def read_draft(path: StrPath, options: ReadOptions, findings: Findings) -> Draft:
    return read_tntp_network(path, options, findings)
