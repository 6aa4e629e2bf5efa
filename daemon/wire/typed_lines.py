"""Messages as people type and save them in files. Kafka and HTTP take only what is exact."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import orjson

from rtue_engine.errors import FileError, MessageError
from rtue_engine.readers.tables.cells import keyword
from rtue_engine.readers.tables.findings import Where

from .limits import MAX_MESSAGE_BYTES
from .messages import KINDS, parse

# DOS tools end a file with Ctrl-Z, and text pasted from a page has no-break spaces.
_BLANK = " \t\n\x1a\xa0"
_NOT_MESSAGES = ("//", "#", "```")
_STRING = r'"(?:[^"\\]|\\.)*+"'
_BRACE = re.compile(rf'{_STRING}|[{{}}]|".*')
_LAST_COMMA = re.compile(rf'({_STRING}|".*)|,(?=\s*[}}\]])')
_NUMBER = re.compile(r"\s*-?\d+(\.\d+)?([eE][+-]?\d+)?\s*")
_AMOUNT = re.compile(r"(start_)?time|vehicles|occupancy|capacity_factor|\w+_(s|vph|kph)")
# A first look, so that tidy lines are not parsed twice. It sees only the start of a long line.
_UNTIDY = re.compile(
    rf'"type"\s*:\s*"(?!(?:{"|".join(KINDS)})")'
    r'|(?:time|vehicles|occupancy|factor|_s|_vph|_kph)"\s*:[\s\[]*"[\s\d.eE+-]++"'
)
_LOOKED_AT = 1000


def messages_in(path: str, lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    """Each message with the number of its line. One that is too long comes cut, for the decoder to reject."""
    filled = _filled(lines)
    if (first := next(filled, None)) is None:
        return
    filled = chain([first], filled)
    if re.match(r"\[\s*(\{|$)|\{$", first[1]):
        filled = _objects(path, filled)
    for number, text in filled:
        if len(text) <= MAX_MESSAGE_BYTES:
            if text.endswith((",", ",}", ", }", ",]}")):
                text = _without_last_commas(text.removesuffix(","))
            if _UNTIDY.search(text, 0, _LOOKED_AT):
                text = _tidied(text)
        yield number, text


def _filled(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    for number, text in enumerate(lines, start=1):
        if len(text) > MAX_MESSAGE_BYTES and not text.endswith("\n"):
            yield number, text
        elif (line := text.strip(_BLANK)) and not line.startswith(_NOT_MESSAGES):
            yield number, line


def _objects(path: str, lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """From an array of messages, or from messages that are spread over several lines."""
    parts: list[str] = []
    depth = size = first = brackets = 0
    for number, text in lines:
        if (size := size * bool(depth) + len(text)) > MAX_MESSAGE_BYTES:
            advice = "`jq -c` rewrites JSON as one object a line, and an array with '.[]'"
            raise FileError(
                f"{Where(path, number)}: the JSON is over {MAX_MESSAGE_BYTES:,} bytes in one piece; {advice}"
            )
        start, between = 0, []
        for token in _BRACE.finditer(text):
            if token[0] == "{":
                if not depth:
                    between.append(text[start : token.start()])
                    start, first = token.start(), number
                depth += 1
            elif token[0] == "}" and depth:
                depth -= 1
                if not depth:
                    yield first, _without_last_commas(" ".join([*parts, text[start : token.end()]]))
                    parts, start = [], token.end()
        (parts if depth else between).append(text[start:])
        for stray in between:
            brackets += stray.count("[") - stray.count("]")
            if stray := stray.strip(_BLANK + "[],"):
                yield number, stray
    if depth or brackets > 0:
        raise FileError(f"{Where(path)}: the JSON is cut short")


def _without_last_commas(text: str) -> str:
    return _LAST_COMMA.sub(lambda found: found[1] or "", text)


def _tidied(text: str) -> str:
    """With its type in plain letters, and numbers out of their quotes."""
    try:
        fields = parse(text.encode(errors="replace"))
    except MessageError:
        return text
    tidy = {name: _unquoted(value) if _AMOUNT.fullmatch(name) else value for name, value in fields.items()}
    if isinstance(kind := fields.get("type"), str):
        tidy["type"] = keyword(kind, KINDS)
    return text if tidy == fields else orjson.dumps(tidy).decode()


def _unquoted(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_unquoted, value))
    # Eight digits could be a date.
    if isinstance(value, str) and _NUMBER.fullmatch(value) and not re.fullmatch(r"(19|20)\d{6}", value):
        return number if abs(number := float(value)) < 1e300 else value
    return value
