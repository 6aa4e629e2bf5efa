"""The daemon's own parameters. Each field is a flag, an RTUE_* variable and a key of the TOML file."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .errors import SettingsError

SECRETS = ("kafka_password", "http_token")


def setting(default: Any, text: str, **metadata: object) -> Any:
    return field(default=default, repr=not metadata.get("secret"), metadata={"help": text, **metadata})


@dataclass(frozen=True, kw_only=True)
class NetworkParams:
    network: Path | None = setting(None, "A TNTP net file, a GMNS folder or a SUMO .net.xml.")
    network_name: str = setting(
        "default", "The network's name in messages; picks one of several in --config."
    )
    partition: int = setting(0, "The network's partition of every Kafka topic.")
    detector_table: Path | None = setting(None, "A table that maps each detector to its link and lane.")
    history: Path | None = setting(None, "Demand messages of a usual period, for when the feed is silent.")
    history_period_s: float = setting(86_400.0, "The period over which --history repeats.")

    def __post_init__(self) -> None:
        # The name is part of Kafka keys, and of a folder's name.
        if not re.fullmatch(r"\w[\w.-]{0,99}", self.network_name):
            raise SettingsError(f"a network's name is letters, digits, _ . and -, not {self.network_name!r}")
