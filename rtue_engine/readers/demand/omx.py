"""Demand in an Open Matrix file, read a row at a time."""

import os
from typing import Any

import numpy as np

from ...errors import FileError
from ..tables.findings import Where, quoted
from ..tables.ids import plain_id
from ..tables.options import ReadOptions
from .trip_rows import DemandRows, DemandTable


def read_omx(rows: DemandRows, options: ReadOptions) -> DemandTable:
    where = Where(rows.path)
    try:
        import h5py
    except ImportError:
        raise FileError(f"{where}: reading OMX needs h5py, which the `omx` extra of rtue installs") from None
    try:
        with h5py.File(os.fspath(rows.path), "r") as file:
            matrices, mappings = (
                {name: item for name, item in file[group].items() if isinstance(item, h5py.Dataset)}
                if isinstance(file.get(group), h5py.Group)
                else {}
                for group in ("data", "lookup")
            )
            name = _choose(matrices, options.matrix, "matrix", "--matrix", where)
            matrix = matrices[name]
            if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.dtype.kind not in "fiu":
                raise FileError(f"{where}: {quoted(name)} is not a square matrix of numbers")
            _add_rows(matrix, _zones(mappings, len(matrix), options, rows), rows)
    except OSError:
        raise FileError(f"{where}: the OMX file is cut short, damaged, or packed in an unusual way") from None
    return rows.table()


def _choose(items: dict[str, Any], chosen: str | None, what: str, flag: str, where: Where) -> str:
    if not items:
        raise FileError(f"{where}: this HDF5 file holds no OMX {what}")
    if chosen is None and len(items) == 1:
        return next(iter(items))
    if chosen is None or chosen not in items:
        cause = f"more than one {what}" if chosen is None else f"no {what} {quoted(chosen)}"
        raise FileError(f"{where}: there is {cause}: pick one of {', '.join(map(quoted, items))} with {flag}")
    return chosen


def _zones(mappings: dict[str, Any], count: int, options: ReadOptions, rows: DemandRows) -> list[str]:
    where = Where(rows.path)
    if not mappings and options.matrix_zones is None:
        rows.findings.warn("zone-ids", where, f"the file names no zones, so they are numbered 1 to {count}")
        return [str(zone) for zone in range(1, count + 1)]
    name = _choose(mappings, options.matrix_zones, "mapping", "--matrix-zones", where)
    values = np.ravel(mappings[name][()]).tolist()
    zones = [
        value.decode(errors="replace") if isinstance(value, bytes) else plain_id(str(value))
        for value in values
    ]
    if not len(zones) == len(set(zones)) == count:
        raise FileError(f"{where}: the mapping {quoted(name)} does not give {count} different zone ids")
    return zones


def _add_rows(matrix: Any, zones: list[str], rows: DemandRows) -> None:
    blank = 0
    for index, origin in enumerate(zones):
        trips = np.array(matrix[index], np.float64)
        missing = np.isnan(trips)
        if np.ndim(code := matrix.attrs.get("NA", np.nan)) == 0 and np.isreal(code) and code != 0:
            missing |= trips == code
        blank += int(missing.sum())
        trips[missing] = 0
        for column in np.flatnonzero(trips).tolist():
            rows.add(origin, zones[column], float(trips[column]), 0)
    if blank:
        rows.findings.warn("blank-trips", Where(rows.path), f"{blank:,} cells are missing, taken as no trips")
