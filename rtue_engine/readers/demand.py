"""Reads demand in whichever format it has."""

from ..network import Network
from ..trips import TripTable
from .demand_table import DemandRows
from .findings import Findings, StrPath
from .ids import KnownIds
from .options import DEFAULTS, ReadOptions
from .tntp import read_tntp_trips


def read_trips(
    path: StrPath,
    options: ReadOptions = DEFAULTS,
    findings: Findings | None = None,
    *,
    network: Network | None = None,
) -> TripTable:
    """Reads a trip table. With a network, ids take the spelling that they have there."""
    findings = findings or Findings()
    rows = DemandRows(path, KnownIds(network.places if network else ()), findings)
    table = read_tntp_trips(rows, options)
    findings.raise_errors()
    return table.trips
