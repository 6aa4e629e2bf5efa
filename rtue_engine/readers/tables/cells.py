"""Numbers as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Iterable

MISSING = frozenset({"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "\\n"})

_TRUE = frozenset({"1", "true", "t", "yes", "y", "wahr", "vrai", "verdadero"})
_FALSE = frozenset({"0", "false", "f", "no", "n", "falsch", "faux", "falso"})
_GAPS = str.maketrans({"\u2212": "-"} | dict.fromkeys(" '\u2019\xa0\u202f\u2009", " "))
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_STYLES = {
    "point": re.compile(r"[+-]?(\d*|[1-9]\d{0,2}([, ]\d{3})+|[1-9]\d?(,\d\d)+,\d{3})(\.\d*)?([eE][+-]?\d+)?"),
    "comma": re.compile(r"[+-]?(\d*|[1-9]\d{0,2}([. ]\d{3})+)(,\d*)?([eE][+-]?\d+)?"),
}
_TO_PYTHON = {
    "point": str.maketrans("", "", ", "),
    "comma": str.maketrans(",", ".", ". "),
}


def is_ambiguous(text: str) -> bool:
    """True for `1.234` and `1,234`, which are a thousand times larger in some countries than in others."""
    return len(text) > 4 and text[-4] in ".," and _EITHER.fullmatch(text) is not None


def decimal_mark(text: str) -> str | None:
    """The decimal mark that the text proves to be in use, if it does."""
    fits = [mark for mark, style in _STYLES.items() if style.fullmatch(text.translate(_GAPS))]
    return fits[0] if len(fits) == 1 and any(map(str.isdigit, text)) else None


def parse_number(text: str, mark: str = "point") -> float:
    """`mark` decides only where the text leaves it open. Raises ValueError for what is no number."""
    if mark == "point" and "_" not in text:
        try:
            return float(text)
        except ValueError:
            pass
    if text.endswith("%"):
        return parse_number(text.rstrip("%").strip(), mark) / 100
    text = unicodedata.normalize("NFKC", text).translate(_GAPS).strip()
    for style in (mark, *_STYLES):
        if _STYLES[style].fullmatch(text):
            return float(text.translate(_TO_PYTHON[style]))
    raise ValueError(text)


def split_unit(text: str) -> tuple[str, str]:
    """`55 mph` as its number and its unit."""
    parts = re.fullmatch(r"([^a-zA-Z]*\d)\s*([a-zA-Z].*)", text)
    return (parts[1], parts[2]) if parts else (text, "")


def truth(text: str) -> bool | None:
    """Yes or no, as spreadsheets and databases write them. None for anything else."""
    word = text.lower().removesuffix(".0")
    return True if word in _TRUE else False if word in _FALSE else None


def keyword(text: str, choices: Iterable[str]) -> str:
    """The choice that the text spells, whatever its case, width, spaces or full stop. Else the text."""
    plain = unicodedata.normalize("NFKC", text).strip().removesuffix(".").casefold()
    return next((choice for choice in choices if choice.casefold() == plain), text)


def is_number(text: str) -> bool:
    try:
        parse_number(text)
    except ValueError:
        return False
    return True
