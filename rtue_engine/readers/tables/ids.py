"""Ids that a spreadsheet has taken for bare."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection
from functools import cached_property

from .spreadsheet import from_text

_WHOLE = re.compile(r"(-?\d+)[.,]0+")
_POWER = re.compile(r"\d(\.\d+)?e\+\d\d")


def plain_id(text: str) -> str:
    """`12.0` is 12, and so `1e+05` is 100000, as R writes it. A guard against formulas is undone."""
    if text.isalnum():
        return text
    if whole := _WHOLE.fullmatch(text):
        return whole[1]
    return f"{float(text):.0f}" if _POWER.fullmatch(text) else from_text(text)


class KnownIds(dict[str, str]):
    """Maps an id as a table spells it to the network's own. An unknown one maps to its plain form.

    The exact spelling comes first, since `12.0` and `12` are different edges in SUMO.
    """

    def __init__(self, known: Collection[str] = ()) -> None:
        super().__init__()
        self.known = known

    def __missing__(self, text: str) -> str:
        found = text
        if text not in self.known:
            found = plain_id(text)
            if self.known and found not in self.known:
                found = plain_id(text.removeprefix("'"))
            if found not in self.known:
                found = self._by_bare_form.get(_bare(found), found)
        self[text] = found
        return found

    @cached_property
    def _by_bare_form(self) -> dict[str, str]:
        bare = {name: _bare(plain_id(name)) for name in self.known}
        uses = Counter(bare.values())
        return {form: name for name, form in bare.items() if uses[form] == 1}


def _bare(name: str) -> str:
    """Without leading zeros, and with one spelling for accents and wide letters."""
    name = unicodedata.normalize("NFKC", name)
    return name.lstrip("0") if name.isdigit() else name
