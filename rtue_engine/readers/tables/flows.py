"""Columns of vehicles: a number in the row's own period, or a rate that the heading or the cell names."""

from .cells import split_unit
from .findings import quoted
from .sheet import BadCellError
from .table import Row, Table
from .units import Rate, rate_named


class VehicleColumn:
    def __init__(self, table: Table, name: str, usual_period_s: float | None = None) -> None:
        """`usual_period_s` holds where nothing names a unit. None makes it a count."""
        self.name = name
        stated = rate_named(table.remark(name))
        if stated:
            table.heed(name)
        self.rate = stated or Rate(usual_period_s, per_lane=False)

    def read(self, row: Row) -> tuple[float | None, Rate]:
        try:
            return row.number(self.name), self.rate
        except BadCellError:
            number, unit = split_unit(row.text(self.name))
            if (rate := rate_named(unit)) is None:
                raise
            return row.table.number(number, row.line), rate

    def flow_vph(self, row: Row, period_s: float | None) -> float | None:
        """For the row's own lane if it names one, and else for all lanes."""
        number, rate = self.read(row)
        if number is None or number < 0:
            return number
        if not (period_s := rate.period_s or period_s):
            raise BadCellError("the count has no period")
        lanes = row.number("lanes") if rate.per_lane and not row.text("lane") else 1.0
        if not lanes:
            heading = quoted(row.table.heading(self.name))
            raise BadCellError(f"{heading} is for one lane, so the row needs a `lane` or a number of `lanes`")
        return number * lanes * (3600 / period_s)
