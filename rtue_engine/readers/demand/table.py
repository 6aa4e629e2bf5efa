"""Demand in a delimited file, which has a row for each pair or is a matrix."""

from ...errors import FileError
from ..tables.formats import Format, wrong_format
from ..tables.options import ReadOptions
from ..tables.table import NoHeadingsError
from .long_table import demand_columns, read_pairs
from .matrix import find_matrix, read_matrix
from .trip_rows import DemandRows, DemandTable


def read_table(rows: DemandRows, options: ReadOptions) -> DemandTable:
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


def read_node_pairs(rows: DemandRows, options: ReadOptions) -> DemandTable:
    """A table from node to node, which holds trips unless it describes links."""
    table = demand_columns(rows, options)
    if {"link_id", "length", "capacity", "measurement_type"} & {
        heading.lower() for heading in table.headings
    }:
        raise wrong_format(rows.path, Format.GMNS_LINKS, "a trip table")
    return read_pairs(table, rows)
