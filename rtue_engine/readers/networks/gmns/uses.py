"""Which links and turns are open to an ordinary car."""

import re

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
        return not _NOT_ROADS.fullmatch(row.text("facility_type").lower())


def _uses(text: str) -> set[str]:
    return set(re.findall(r"[\w+]+", text.lower()))
