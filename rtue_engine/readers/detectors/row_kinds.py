"""Columns that say whether a row is a reading of motor traffic at all."""

from ..tables.cells import keyword, truth
from ..tables.findings import quoted
from ..tables.modes import is_off_road
from ..tables.table import Row, Table

KIND_COLUMNS = {
    "vehicle_class": "class veh_class vehicle_type veh_type mode",
    "observed": "pct_observed percent_observed observed_pct observed_percent share_observed is_observed",
    "imputed": "is_imputed",
    "measurement_type": "",
    "upper_bound_flag": "",
}
# Below this, a row is more its publisher's guess than a measurement.
LEAST_OBSERVED = 0.5


class RowKinds:
    def __init__(self, table: Table) -> None:
        self._table = table
        self._any = any(name in table for name in KIND_COLUMNS)
        self._whole = 1.0
        if "observed" in table:
            table.heed("observed")
            in_percent = any(sign in table.heading("observed").lower() for sign in ("%", "pct", "percent"))
            self._whole = 100.0 if in_percent or table.exceeds_one("observed") else 1.0

    def is_reading(self, row: Row) -> bool:
        """Warns of a row that is not."""
        if not self._any or not (found := self._objection(row)):
            return True
        kind, text = found
        self._table.findings.warn(kind, row.where, f"the row is left out, as {text}")
        return False

    def _objection(self, row: Row) -> tuple[str, str] | None:
        # Path4GMNS keeps the totals of zones among its counts.
        if (kind := keyword(row.text("measurement_type"), ["link"])) not in ("", "link"):
            return "not-a-link", f"its measurement_type is {quoted(kind)}, not a link's count"
        if truth(row.text("upper_bound_flag")):
            return "upper-bound", "its upper_bound_flag makes it a limit, not a count"
        if is_off_road(vehicle_class := row.text("vehicle_class")):
            return "class", f"the class {quoted(vehicle_class)} is no motor traffic"
        if truth(row.text("imputed")) or self._share_observed(row) < LEAST_OBSERVED:
            return "imputed", "most of it was imputed, not observed"
        return None

    def _share_observed(self, row: Row) -> float:
        text = row.text("observed")
        if text.isalpha() and (observed := truth(text)) is not None:
            return float(observed)
        share = row.number("observed")
        return 1.0 if share is None else share if text.endswith("%") else share / self._whole
