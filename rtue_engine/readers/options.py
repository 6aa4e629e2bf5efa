"""What a file does not say about itself, or says wrongly."""

import codecs
import math
from dataclasses import dataclass, field
from typing import Literal, get_args

from ..errors import ParameterError

TimeUnit = Literal["s", "min", "h"]
LengthUnit = Literal["m", "km", "ft", "mi"]
SpeedUnit = Literal["kph", "mph", "mps"]
DecimalMark = Literal["point", "comma"]


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """None leaves the matter to the file."""

    time_unit: TimeUnit = field(
        default="min", metadata={"help": "Unit of the free-flow times in a TNTP or GMNS network."}
    )
    length_unit: LengthUnit | None = field(
        default=None, metadata={"help": "Unit of link lengths, whatever the network says."}
    )
    speed_unit: SpeedUnit | None = field(
        default=None, metadata={"help": "Unit of a GMNS network's speeds, whatever config.csv says."}
    )
    distance_weight: float | None = field(
        default=None, metadata={"help": "Cost of a unit of length, in the network's unit of time."}
    )
    toll_weight: float | None = field(
        default=None, metadata={"help": "Cost of a unit of toll, in the network's unit of time."}
    )
    encoding: str | None = field(
        default=None, metadata={"help": "Code page of text that is not Unicode, if not Windows-1252."}
    )
    decimal: DecimalMark | None = field(
        default=None, metadata={"help": "Decimal mark of tables in which 1.234 could mean 1234."}
    )

    def __post_init__(self) -> None:
        _require_choice("time_unit", self.time_unit, get_args(TimeUnit))
        for name, kind in (("length_unit", LengthUnit), ("speed_unit", SpeedUnit), ("decimal", DecimalMark)):
            if getattr(self, name) is not None:
                _require_choice(name, getattr(self, name), get_args(kind))
        for name in ("distance_weight", "toll_weight"):
            weight = getattr(self, name)
            if weight is not None and not 0 <= weight < math.inf:
                raise ParameterError(f"{name} must be zero or more, not {weight:g}")
        if self.encoding is not None:
            try:
                codecs.lookup(self.encoding)
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                raise ParameterError(f"encoding {self.encoding!r} is unknown (one is cp1251)") from None


def _require_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise ParameterError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


DEFAULTS = ReadOptions()
