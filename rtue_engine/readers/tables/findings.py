"""What reading a file brought to light, by file and line."""

from collections import Counter
from dataclasses import dataclass
from os import PathLike
from typing import Literal, NamedTuple, TypeAlias

from ...errors import FileError

StrPath: TypeAlias = str | PathLike[str]
Severity: TypeAlias = Literal["error", "warning"]

KEPT_PER_KIND = 1000


class Where(NamedTuple):
    path: StrPath
    line: int | None = None

    def __str__(self) -> str:
        name = "standard input" if self.path == "-" else str(self.path)
        return name if self.line is None else f"{name}:{self.line}"


@dataclass(frozen=True)
class Finding:
    """An error stops a run. A warning lets it go on."""

    severity: Severity
    kind: str
    where: Where
    text: str

    def __str__(self) -> str:
        return f"{self.where}: {self.text}"


class Findings:
    """Collects every fault, so that a file can be mended in one go. All are counted; the first are kept."""

    def __init__(self) -> None:
        self.facts: dict[str, str] = {}
        """What was understood, for a person to read."""
        self.counts: Counter[tuple[Severity, str]] = Counter()
        self.kept: dict[tuple[Severity, str], list[Finding]] = {}

    def warn(self, kind: str, where: Where, text: str) -> None:
        self._add(Finding("warning", kind, where, text))

    def error(self, kind: str, where: Where, text: str) -> None:
        self._add(Finding("error", kind, where, text))

    def count(self, severity: Severity) -> int:
        return sum(count for (found, _), count in self.counts.items() if found == severity)

    def summary(self, severity: Severity = "warning") -> list[str]:
        """One line for each kind of finding."""
        return [
            f"{first}{_one_of(self.counts[key], 'like it')}"
            for key, (first, *_) in self.kept.items()
            if first.severity == severity
        ]

    def raise_errors(self) -> None:
        for first, *_ in self.kept.values():
            if first.severity == "error":
                raise FileError(f"{first}{_one_of(self.count('error'), 'errors')}")

    def _add(self, finding: Finding) -> None:
        key = (finding.severity, finding.kind)
        self.counts[key] += 1
        if self.counts[key] <= KEPT_PER_KIND:
            self.kept.setdefault(key, []).append(finding)


def quoted(text: str) -> str:
    """A user's text for a message: short, and with control characters escaped."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def _one_of(count: int, which: str) -> str:
    return f" (the first of {count:,} {which})" if count > 1 else ""
