"""Finds the tables of a GMNS folder."""

import re
from collections.abc import Collection
from pathlib import Path

from ....errors import FileError
from ...tables.findings import Findings
from ...tables.options import ReadOptions
from ...tables.table import Columns, Table
from ...tables.text import read_blocks

_TABLE_NAME = re.compile(r"(?:road_)?(\w+?)s?\.(?:csv|tsv|txt)(?:\.gz)?")


class Folder:
    def __init__(self, path: Path, options: ReadOptions, findings: Findings, link_file: Path | None) -> None:
        self.options = options
        self.findings = findings
        self.files: dict[str, Path] = {} if link_file is None else {"link": link_file}
        entries = sorted(path.iterdir(), key=lambda entry: (len(entry.name), entry.name))
        for entry in entries:
            if name := _TABLE_NAME.fullmatch(entry.name.lower()):
                self.files.setdefault(name[1], entry)
        if lacking := [f"{name}.csv" for name in ("link", "node") if name not in self.files]:
            others = [entry for entry in entries if re.search(r"net\.(tntp|xml)(\.gz)?$", entry.name)]
            advice = f"; did you mean {others[0]}?" if others else ""
            raise FileError(f"{path}: this is no GMNS folder, as it has no {' or '.join(lacking)}{advice}")

    def table(self, name: str, columns: Columns, required: Collection[str]) -> Table:
        return Table(self.files[name], columns, required, self.options, self.findings)

    def has(self, name: str) -> bool:
        """Whether an optional table is there. Tools leave empty files for those they have no use for."""
        return name in self.files and any(
            map(str.strip, read_blocks(self.files[name], self.options.encoding))
        )
