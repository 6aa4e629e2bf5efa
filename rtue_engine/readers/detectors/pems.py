"""Caltrans PeMS station files, which have no headings. Times are local, and speeds are in mph."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path

from ...errors import FileError
from ..tables.findings import Where
from ..tables.ids import plain_id
from ..tables.sheet import BadCellError, Sheet, possible_headings
from ..tables.times import Calendar, Moment
from ..tables.units import KPH
from .measurement import Measurement, Source, measured
from .row_kinds import LEAST_OBSERVED

_STAMP = re.compile(r"[\d/]+ [\d:]+")
_STATION_FIELDS, _LANE_FIELDS = 12, 5

Numbers = Callable[[list[str]], list[float | None]]


def read_pems(source: Source) -> Iterator[Measurement]:
    """30-second data: time and station, then vehicles, occupancy and speed for each lane."""

    def lanes(blank: Measurement, cells: list[str], ended: bool, numbers: Numbers) -> list[Measurement]:
        if len(cells) < 5 or ((len(cells) - 2) % 3 and (cells[-1] or not ended)):
            raise BadCellError("the row is not a time, a station and three values for each lane")
        by_lane = enumerate(zip(*[iter(numbers(cells[2:]))] * 3, strict=False), 1)
        return [
            _filled(blank, str(lane), *values) for lane, values in by_lane if values != (None, None, None)
        ]

    return _read(source, source.duration_s or 30.0, lanes)


def read_pems_5_min(source: Source) -> Iterator[Measurement]:
    """5-minute data, stamped with its start.

    Fields 9 to 12 are the station's percent observed, vehicles, occupancy and speed. Each lane then has its
    samples, vehicles, occupancy, speed, and 1 if it was observed.
    """
    if re.search("station_(hour|day)", Path(str(source.path)).name):
        raise FileError(
            f"{Where(source.path)}: PeMS files of hours or days are not read: use the 5-minute file"
        )

    def lanes(blank: Measurement, cells: list[str], ended: bool, numbers: Numbers) -> list[Measurement]:
        if len(cells) < _STATION_FIELDS or (
            (len(cells) - _STATION_FIELDS) % _LANE_FIELDS and (cells[-1] or not ended)
        ):
            raise BadCellError("the row is not twelve values for the station and five for each lane")
        blank = blank._replace(moment=Moment(blank.moment.seconds + 300, dated=True), surely_at_end=True)
        percent, *station = numbers(cells[8:_STATION_FIELDS])
        by_lane = list(zip(*[iter(numbers(cells[_STATION_FIELDS:]))] * _LANE_FIELDS, strict=False))
        if any(observed not in (None, 0, 1) for *_, observed in by_lane):
            raise BadCellError("a lane's `observed` is neither 0 nor 1, so this is no 5-minute row")
        # An imputed value comes as a reading with nothing measured, so that it is counted.
        if found := [
            _filled(blank, str(lane), *values) if observed else blank._replace(lane=str(lane))
            for lane, (_, *values, observed) in enumerate(by_lane, 1)
            if values != [None, None, None]
        ]:
            return found
        return [
            _filled(blank, None, *station) if percent is None or percent >= 100 * LEAST_OBSERVED else blank
        ]

    return _read(source, 300.0, lanes)


def _read(
    source: Source,
    period_s: float,
    lanes: Callable[[Measurement, list[str], bool, Numbers], list[Measurement]],
) -> Iterator[Measurement]:
    splits = possible_headings(source.path, source.options)
    delimiter = next((delimiter for _, delimiter, cells in splits if _STAMP.fullmatch(cells[0])), ",")
    sheet = Sheet(source.path, source.options, source.findings, 0, delimiter, [])
    calendar = Calendar(source.options.time_zone, lambda: "mdy")

    def numbers(cells: list[str]) -> list[float | None]:
        return [measured(sheet.number(cell, line)) if cell else None for cell in cells]

    for line, cells, ended in sheet.records(source.findings):
        if not any(cells):
            continue
        where = Where(source.path, line)
        try:
            if len(cells) < 2 or not cells[1]:
                raise BadCellError("the row is not a time, a station and its values")
            station = plain_id(cells[1])
            moment = Moment(calendar.seconds(cells[0], where, station), dated=True)
            yield from lanes(Measurement(where, moment, period_s, station), cells, ended, numbers)
        except BadCellError as error:
            source.findings.warn("bad-value", where, str(error))


def _filled(
    blank: Measurement, lane: str | None, count: float | None, occupancy: float | None, mph: float | None
) -> Measurement:
    return blank._replace(
        lane=lane,
        flow_vph=None if count is None or not blank.duration_s else count * 3600 / blank.duration_s,
        # PeMS writes 0 mph when it has timed no vehicle.
        speed_kph=mph * KPH["mph"] if mph and count != 0 else None,
        occupancy=occupancy,
    )
