"""What a file does not say about itself, or says wrongly."""

import codecs
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, get_args
from zoneinfo import ZoneInfo

from ...errors import ParameterError

TimeUnit = Literal["s", "min", "h"]
LengthUnit = Literal["m", "km", "ft", "mi"]
SpeedUnit = Literal["kph", "mph", "mps"]
DecimalMark = Literal["point", "comma"]
DateOrder = Literal["dmy", "mdy"]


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
        default=None, metadata={"help": "Unit of a GMNS network's speeds, whatever it says."}
    )
    distance_weight: float | None = field(
        default=None, metadata={"help": "Cost of a unit of length, in the network's unit of time."}
    )
    toll_weight: float | None = field(
        default=None, metadata={"help": "Cost of a unit of toll, in the network's unit of time."}
    )
    zones: Path | None = field(
        default=None,
        metadata={"help": "Zones in place of the network's own: GeoJSON polygons or a SUMO TAZ file."},
    )
    zone_count: int | None = field(
        default=None, metadata={"help": "Make this many zones from the shape of the network, gates included."}
    )
    bbox: str | None = field(
        default=None,
        metadata={"help": "The part of an OpenStreetMap file to read, in degrees.", "metavar": "W,S,E,N"},
    )
    road_classes: Path | None = field(
        default=None,
        metadata={"help": "A table of OpenStreetMap's classes of road, in place of the usual one."},
    )
    match_within_m: float = field(
        default=50.0, metadata={"help": "How far a count or detector with a position may lie from its link."}
    )
    encoding: str | None = field(
        default=None, metadata={"help": "Code page of text that is not Unicode, if not Windows-1252."}
    )
    decimal: DecimalMark | None = field(
        default=None, metadata={"help": "Decimal mark of tables in which 1.234 could mean 1234."}
    )
    time_zone: str | None = field(
        default=None,
        metadata={"help": "Zone of dates that have no offset, such as Europe/Paris.", "metavar": "ZONE"},
    )
    date_order: DateOrder | None = field(
        default=None, metadata={"help": "Whether 01/02/2026 has the day or the month first."}
    )
    matrix: str | None = field(
        default=None, metadata={"help": "The OMX matrix, or the column, that holds trips.", "metavar": "NAME"}
    )
    matrix_zones: str | None = field(
        default=None, metadata={"help": "The OMX mapping that holds zone ids.", "metavar": "NAME"}
    )

    def __post_init__(self) -> None:
        _require_choice("time_unit", self.time_unit, get_args(TimeUnit))
        kinds = {
            "length_unit": LengthUnit,
            "speed_unit": SpeedUnit,
            "decimal": DecimalMark,
            "date_order": DateOrder,
        }
        for name, kind in kinds.items():
            if getattr(self, name) is not None:
                _require_choice(name, getattr(self, name), get_args(kind))
        for name in ("distance_weight", "toll_weight"):
            weight = getattr(self, name)
            if weight is not None and not 0 <= weight < math.inf:
                raise ParameterError(f"{name} must be zero or more, not {weight:g}")
        if self.zone_count is not None and self.zone_count < 1:
            raise ParameterError(f"zone_count must be 1 or more, not {self.zone_count}")
        if self.zone_count is not None and self.zones is not None:
            raise ParameterError("give --zones or --zone-count, not both")
        if not 0 < self.match_within_m < math.inf:
            raise ParameterError(f"match_within_m must be above zero, not {self.match_within_m:g}")
        if self.bbox is not None:
            parse_box(self.bbox)
        if self.encoding is not None:
            try:
                codecs.lookup(self.encoding)
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                raise ParameterError(f"encoding {self.encoding!r} is unknown (one is cp1251)") from None
        if self.time_zone is not None:
            try:
                ZoneInfo(self.time_zone)
            except (LookupError, ValueError, OSError):
                raise ParameterError(
                    f"time zone {self.time_zone!r} is unknown (one is Europe/Paris)"
                ) from None


def parse_box(text: str) -> tuple[float, float, float, float]:
    try:
        west, south, east, north = map(float, text.split(","))
    except ValueError:
        west = south = east = north = math.nan
    if not (-180 <= west < east <= 180 and -90 <= south < north <= 90):
        raise ParameterError(
            f"bbox must be west,south,east,north, such as 7.40,43.72,7.44,43.75, not {text!r}"
        )
    return west, south, east, north


def _require_choice(name: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise ParameterError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


DEFAULTS = ReadOptions()
