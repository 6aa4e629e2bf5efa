"""The way that traffic goes, as people write it."""

import re
import unicodedata
from typing import NamedTuple

# A bearing was measured at the spot. "Northbound" names a whole road, which may run nearly east there.
_BEARING_SLACK, _COMPASS_SLACK = 45.0, 80.0
_POINTS = ["n", "nne", "ne", "ene", "e", "ese", "se", "sse", "s", "ssw", "sw", "wsw", "w", "wnw", "nw", "nnw"]
_WORDS = {
    "north": "n",
    "nord": "n",
    "south": "s",
    "sud": "s",
    "süd": "s",
    "east": "e",
    "ouest": "w",
    "west": "w",
}
_WORDS |= {"est": "e", "ost": "e"}


class Course(NamedTuple):
    bearing: float
    """Degrees clockwise from north."""
    slack: float
    """How far from it a road may point."""


def course_named(text: str) -> Course | None:
    """From `135`, `135°`, `SE`, `NB` or `Northbound`. None for anything else."""
    text = unicodedata.normalize("NFKC", text).replace("\u2212", "-")
    if number := re.fullmatch(r"(-?\d+(?:[.,]\d*)?) ?(?:°|deg\w*)?", text):
        bearing = float(number[1].replace(",", "."))
        return Course(bearing % 360, _BEARING_SLACK) if -180 <= bearing <= 360 else None
    letters = re.sub(r"[\W_]|bound$|wards?$", "", text.lower())
    letters = re.sub("|".join(_WORDS), lambda word: _WORDS[word[0]], letters).removesuffix("b")
    return Course(22.5 * _POINTS.index(letters), _COMPASS_SLACK) if letters in _POINTS else None


def angle_between(first: float, second: float) -> float:
    return abs((first - second + 180) % 360 - 180)
