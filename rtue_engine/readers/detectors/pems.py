"""Caltrans PeMS 30-second files: local time, station, then vehicles, occupancy and mph for each lane."""

import re
from collections.abc import Iterator

from ..tables.findings import Where
from ..tables.ids import plain_id
from ..tables.sheet import BadCellError, Sheet, possible_headings
from ..tables.times import Calendar, Moment
from ..tables.units import KPH
from .measurement import Measurement, Source, measured

PERIOD_S = 30.0
_STAMP = re.compile(r"[\d/]+ [\d:]+")


def read_pems(source: Source) -> Iterator[Measurement]:
    splits = possible_headings(source.path, source.options)
    delimiter = next((delimiter for _, delimiter, cells in splits if _STAMP.fullmatch(cells[0])), ",")
    sheet = Sheet(source.path, source.options, source.findings, 0, delimiter, [])
    calendar = Calendar(source.options.time_zone, lambda: "mdy")
    period_s = source.duration_s or PERIOD_S
    for line, cells, ended in sheet.records(source.findings):
        if not any(cells):
            continue
        where = Where(source.path, line)
        try:
            if len(cells) < 5 or not cells[1] or ((len(cells) - 2) % 3 and (cells[-1] or not ended)):
                raise BadCellError("the row is not a time, a station and three values for each lane")
            station = plain_id(cells[1])
            moment = Moment(calendar.seconds(cells[0], where, station), dated=True)
            values = [measured(sheet.number(cell, line)) if cell else None for cell in cells[2:]]
        except BadCellError as error:
            source.findings.warn("bad-value", where, str(error))
            continue
        for lane, (count, occupancy, mph) in enumerate(zip(*[iter(values)] * 3, strict=False), 1):
            if count is not None or occupancy is not None or mph is not None:
                yield Measurement(
                    where,
                    moment,
                    period_s,
                    station,
                    str(lane),
                    flow_vph=None if count is None else count * 3600 / period_s,
                    # PeMS writes 0 mph when it has timed no vehicle.
                    speed_kph=mph * KPH["mph"] if mph and count != 0 else None,
                    occupancy=occupancy,
                )
