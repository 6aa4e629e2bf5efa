"""Finds the tables of a GMNS folder."""

import re
from collections.abc import Collection
from contextlib import ExitStack, suppress
from functools import cached_property
from pathlib import Path

from ....errors import FileError
from ...tables.findings import Findings, StrPath, Where
from ...tables.options import ReadOptions
from ...tables.table import Columns, Row, Table
from ...tables.text import read_blocks, rereadable

_TABLE_NAME = re.compile(r"(?:road_)?(\w+?)s?\.(?:(?:csv|tsv|txt)(?:\.gz)?|xls[xmb]?|ods)")
_CONFIG = {
    "length": "long_length long_length_unit length_unit",
    "free_speed": "speed speed_unit",
    "crs": "",
    "credit": "",
}
# A table with one of these columns adds something to the network's parts.
_KEYS = dict.fromkeys(
    ("link_id", "node_id", "mvmt_id", "segment_id", "lane_id", "controller_id", "link_type"), ""
)


class Folder:
    def __init__(
        self,
        path: Path,
        options: ReadOptions,
        findings: Findings,
        link_file: StrPath | None,
        open_files: ExitStack,
    ) -> None:
        self.options = options
        self.findings = findings
        self.files: dict[str, StrPath] = {} if link_file is None else {"link": link_file}
        self._open_files = open_files
        self._opened: dict[str, StrPath] = {}
        entries = sorted(path.iterdir(), key=lambda entry: (len(entry.name), entry.name))
        for entry in entries:
            if name := _TABLE_NAME.fullmatch(entry.name.lower()):
                self.files.setdefault(name[1], entry)
        if lacking := [f"{name}.csv" for name in ("link", "node") if name not in self.files]:
            others = [entry for entry in entries if re.search(r"net\.(tntp|xml)(\.gz)?$", entry.name)]
            advice = f"; did you mean {others[0]}?" if others else ""
            raise FileError(f"{path}: this is no GMNS folder, as it has no {' or '.join(lacking)}{advice}")

    def table(self, name: str, columns: Columns, required: Collection[str], harmless: str = "") -> Table:
        return Table(self._open(name), columns, required, self.options, self.findings, harmless)

    def has(self, name: str) -> bool:
        """Whether an optional table is there. Tools leave empty files for those they have no use for."""
        return name in self.files and any(
            map(str.strip, read_blocks(self._open(name), self.options.encoding))
        )

    @cached_property
    def config(self) -> Row | None:
        rows = (
            self.table("config", _CONFIG, (), ".*").parsed(lambda row: row)
            if self.has("config")
            else iter(())
        )
        return next(rows, None)

    def setting(self, name: str) -> str:
        return self.config.text(name) if self.config else ""

    def report_unused(self) -> None:
        """Names each table that speaks of links, nodes or turns, and was not read."""
        used = {str(self.files[name]) for name in self._opened}
        for path in self.files.values():
            with suppress(FileError):
                if str(path) not in used and self._adds_to_network(path):
                    text = "this table is not used, so what it says of the network has no effect"
                    self.findings.warn(f"unused-table:{path}", Where(path), text)

    def _adds_to_network(self, path: StrPath) -> bool:
        with rereadable(path) as source:
            table = Table(source, _KEYS, (), self.options, Findings())
            return bool(table.column) and any(table.rows())

    def _open(self, name: str) -> StrPath:
        if name not in self._opened:
            self._opened[name] = self._open_files.enter_context(rereadable(self.files[name]))
        return self._opened[name]
