"""Reads demand in whichever format it has."""

from dataclasses import replace

from ...errors import FileError
from ...events import Demand
from ...network.roads import Network
from ...network.trips import TripTable
from ..networks.tntp import read_tntp_trips
from ..tables.findings import Findings, StrPath, Where, quoted
from ..tables.formats import Format, identify, wrong_format
from ..tables.ids import KnownIds
from ..tables.options import DEFAULTS, ReadOptions
from ..tables.table import NoHeadingsError
from ..tables.text import rereadable
from .long_table import demand_columns, read_pairs
from .matrix import find_matrix, read_matrix
from .messages import timed_messages
from .omx import read_omx
from .trip_rows import DemandRows, DemandTable


def read_trips(
    path: StrPath,
    options: ReadOptions = DEFAULTS,
    findings: Findings | None = None,
    *,
    network: Network | None = None,
) -> TripTable:
    """Reads a long table, a matrix, TNTP or OMX. With a network, every id must be one of its places."""
    findings = findings or Findings()
    table = read_demand(path, options, findings, network)
    findings.raise_errors()
    if table.start_s is not None:
        findings.warn("times-unused", Where(path), "departure times are ignored: all trips fall in one hour")
    return table.trips


def read_history(
    path: StrPath,
    network: Network,
    options: ReadOptions = DEFAULTS,
    findings: Findings | None = None,
    *,
    period_s: float = 86_400.0,
) -> list[Demand]:
    """The demand of a usual period from a table with departure times, which become offsets in the period."""
    findings = findings or Findings()
    table = read_demand(path, options, findings, network)
    findings.raise_errors()
    if table.start_s is None:
        findings.warn(
            "note", Where(path), "it has no departure times, so it is taken as the trips of every hour"
        )
        whole = replace(table, trips=replace(table.trips, vehicles=table.trips.vehicles * period_s / 3600))
        return list(timed_messages(whole, duration_s=period_s))
    return list(timed_messages(replace(table, start_s=table.start_s % period_s)))


def read_demand(
    path: StrPath, options: ReadOptions, findings: Findings, network: Network | None
) -> DemandTable:
    """Leaves its errors in `findings`."""
    errors_before = findings.count("error")
    with rereadable(path) as source:
        table = _read(DemandRows(source, KnownIds(network.places if network else ()), findings), options)
    if not len(table.lines) and findings.count("error") == errors_before:
        findings.error("no-trips", Where(path), "the file holds no trips")
    if network is not None:
        _find_unknown_places(table, network, findings)
    return table


def _read(rows: DemandRows, options: ReadOptions) -> DemandTable:
    match found := identify(rows.path, options.encoding):
        case Format.TNTP_TRIPS:
            return read_tntp_trips(rows, options)
        case Format.OMX:
            return read_omx(rows, options)
        case Format.TABLE:
            return _read_table(rows, options)
        case Format.GMNS_LINKS:
            table = demand_columns(rows, options)
            if not {"link_id", "length", "capacity"} & {heading.lower() for heading in table.headings}:
                return read_pairs(table, rows)
    raise wrong_format(rows.path, found, "a trip table")


def _read_table(rows: DemandRows, options: ReadOptions) -> DemandTable:
    try:
        table = demand_columns(rows, options)
    except NoHeadingsError as error:
        if matrix := find_matrix(rows, options):
            return read_matrix(matrix, rows)
        raise FileError(f"{error}, and it is no matrix with zone ids along its top and side") from None
    # A matrix may have a title that speaks of origin and destination.
    if table.delimiter == " " and (matrix := find_matrix(rows, options)) and matrix.delimiter != " ":
        return read_matrix(matrix, rows)
    return read_pairs(table, rows)


def _find_unknown_places(table: DemandTable, network: Network, findings: Findings) -> None:
    trips = table.trips
    unknown = {*trips.origin, *trips.destination} - network.places.keys()
    for row, pair in enumerate(zip(trips.origin, trips.destination, strict=True)):
        if not unknown:
            break
        for place in filter(unknown.__contains__, pair):
            unknown.remove(place)
            findings.error(
                "unknown-place", table.where(row), f"{quoted(place)} is no zone or node of the network"
            )
