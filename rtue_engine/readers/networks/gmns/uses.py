"""Which links and turns are open to an ordinary car."""

import re

from ...tables.modes import is_off_road
from ...tables.table import Row
from .folder import Folder

_CAR_USES = (
    "all any auto autos automobile car cars sov da drive driving motor_vehicle passenger vehicle a p c"
)
_NOT_ROADS = re.compile(
    "(foot|cycle|bike|walk|rail|aero|bus|bridle)way|sidewalk|crosswalk|path|pedestrian|steps|rail|tram|subway"
)


class CarUses:
    def __init__(self, folder: Folder) -> None:
        self._names = set(_CAR_USES.split())
        if folder.has("use_group"):
            table = folder.table("use_group", {"use_group": "", "uses": ""}, ("use_group", "uses"))
            groups = dict(table.parsed(lambda row: (row.key("use_group").lower(), _uses(row.text("uses")))))
            while more := {name for name, uses in groups.items() if uses & self._names} - self._names:
                self._names |= more

    def admit(self, row: Row) -> bool:
        if uses := _uses(row.text("allowed_uses")):
            return not uses.isdisjoint(self._names)
        written = row.cells[row.table.column["allowed_uses"]] if "allowed_uses" in row.table else ""
        if written == "None":
            text = "allowed_uses is 'None', which is taken for Python's blank; `none` closes a link to all"
            row.table.findings.warn("allowed-uses", row.where, text)
        elif written.lower() == "none":
            return False
        if modes := row.text("modes").lower():
            # AequilibraE gives each mode a letter, and cars the letter c.
            in_letters = modes.isalpha() and not is_off_road(modes) and len(set(modes)) == len(modes)
            return not _uses(modes).isdisjoint(self._names - {"a", "p"}) or (
                in_letters and "c" in modes and modes != "truck"
            )
        return not _NOT_ROADS.fullmatch(row.text("facility_type").lower())


def _uses(text: str) -> set[str]:
    return set(re.findall(r"[\w+]+", text.lower()))
