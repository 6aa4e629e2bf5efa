"""XML as a stream of small trees. No entity is resolved, and nothing is fetched."""

import re
from collections.abc import Collection, Iterator
from typing import NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from ...errors import FileError
from .findings import Findings, StrPath, Where
from .text import read_blocks

_CUT_SHORT = {
    expat.errors.codes[message]
    for message in (
        expat.errors.XML_ERROR_NO_ELEMENTS,
        expat.errors.XML_ERROR_UNCLOSED_TOKEN,
        expat.errors.XML_ERROR_PARTIAL_CHAR,
    )
}
_ROOT = re.compile(
    r"(?:\s+|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*(?:\[.*?\])?\s*>)*+<(?:[\w.-]+:)?([\w.-]+)", re.S
)


def root_tag(head: str) -> str | None:
    """The name of the outermost element, from the start of a file. None if it is not XML."""
    root = _ROOT.match(head)
    return root[1] if root else None


def read_elements(
    path: StrPath,
    tags: Collection[str],
    encoding: str | None,
    findings: Findings,
    *,
    openings: Collection[str] = (),
) -> Iterator[tuple[Where, Element]]:
    """Each outermost element with one of the tags, whole. Names lose their namespace prefix.

    One that is among `openings` comes with its attributes alone, before what it holds.
    """
    collector = _Collector(path, tags, openings)
    try:
        for number, block in enumerate(read_blocks(path, encoding, findings)):
            collector.parser.Parse(block if number else block.lstrip(), False)
            yield from collector.finished
            collector.finished.clear()
        collector.parser.Parse("", True)
    except expat.ExpatError as error:
        cause = "cut short" if error.code in _CUT_SHORT else f"damaged: {expat.ErrorString(error.code)}"
        raise FileError(f"{Where(path, error.lineno)}: the XML is {cause}") from None
    yield from collector.finished


class _Collector:
    def __init__(self, path: StrPath, tags: Collection[str], openings: Collection[str]) -> None:
        self.finished: list[tuple[Where, Element]] = []
        self._path = path
        self._tags = tags
        self._openings = openings
        self._builder = TreeBuilder()
        self._depth = 0
        self._line = 0
        # Prefixes stay unresolved, because excerpts from a feed come without their declarations.
        self.parser = expat.ParserCreate()
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._text
        self.parser.EntityDeclHandler = self._refuse_entity
        self.parser.SkippedEntityHandler = self._refuse_entity

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(":")[2]
        if not self._depth:
            if tag in self._openings:
                self.finished.append(
                    (Where(self._path, self.parser.CurrentLineNumber), Element(tag, attributes))
                )
            if tag not in self._tags:
                return
            self._builder, self._line = TreeBuilder(), self.parser.CurrentLineNumber
        self._depth += 1
        self._builder.start(tag, attributes)

    def _end(self, name: str) -> None:
        if self._depth:
            self._depth -= 1
            element = self._builder.end(name.rpartition(":")[2])
            if not self._depth:
                self.finished.append((Where(self._path, self._line), element))

    def _text(self, text: str) -> None:
        if self._depth:
            self._builder.data(text)

    def _refuse_entity(self, *_: object) -> NoReturn:
        where = Where(self._path, self.parser.CurrentLineNumber)
        raise FileError(f"{where}: the XML has entities of its own, which are never resolved")
