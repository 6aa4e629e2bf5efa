"""The daemon's own parameters. Each field is a flag, an RTUE_* variable and a key of the TOML file."""

# ruff: noqa: RUF009 - `setting` returns a dataclass field

import ipaddress
import math
import re
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Literal

from rtue_engine.readers.tables.text import read_text

from ..errors import SettingsError

SECRETS = ("kafka_password", "http_token")
DAY_S = 86_400.0
# The host goes into the page's Content-Security-Policy.
_TILE_ADDRESS = re.compile(
    r"https?://[A-Za-z0-9.-]+(:[0-9]+)?/(?=.*\{z})(?=.*\{x})(?=.*\{-?y})([^\s{}]|\{([zxyr]|-y)})+"
)


def setting(default: Any, text: str, **metadata: object) -> Any:
    return field(default=default, repr=not metadata.get("secret"), metadata={"help": text, **metadata})


@dataclass(frozen=True, kw_only=True)
class _Params:
    def __post_init__(self) -> None:
        for each in fields(self):
            value, least = getattr(self, each.name), each.metadata.get("least", 0)
            if isinstance(value, int | float) and not least <= value < math.inf:
                raise SettingsError(f"{each.name} must be {least:g} or more, not {value:g}")


@dataclass(frozen=True, kw_only=True)
class NetworkParams(_Params):
    network: Path | None = setting(None, "A GMNS folder, or a file of TNTP, SUMO, MATSim or OpenStreetMap.")
    network_name: str = setting(
        "default", "The network's name in messages; picks one of several in --config."
    )
    partition: int | None = setting(
        None, "The network's partition of every topic. Default: it reads them all."
    )
    detector_table: Path | None = setting(None, "A table that maps each detector to its link and lane.")
    history: Path | None = setting(
        None, "The usual day from `rtue learn`, or demand for when the feed is silent."
    )
    history_period_s: float = setting(DAY_S, "The period over which --history repeats.", least=1)

    def __post_init__(self) -> None:
        super().__post_init__()
        # The name is part of Kafka keys, and of a folder's name.
        if not re.fullmatch(r"\w[\w.-]{0,99}", self.network_name):
            raise SettingsError(f"a network's name is letters, digits, _ . and -, not {self.network_name!r}")


@dataclass(frozen=True, kw_only=True)
class OrderParams(_Params):
    lateness_s: float = setting(0.0, "Event time for which an event stays open for messages out of order.")
    max_jump_s: float = setting(900.0, "A stamp further ahead than this moves the clock only once confirmed.")
    max_gap_s: float = setting(360 * DAY_S, "A stamp further from the clock than this is rejected.", least=1)
    dedupe_s: float = setting(DAY_S, "Event time for which a message's id is remembered.")
    dedupe_ids: int = setting(500_000, "How many ids are remembered, if that is less.", least=1)


@dataclass(frozen=True, kw_only=True)
class ClockParams(_Params):
    max_wait_s: float = setting(1.0, "Real seconds for which an event waits for a silent topic.")
    clock_speed: float = setting(
        1.0, "Event seconds per real second while input is quiet; 0 waits for input."
    )
    gap_wait_s: float = setting(
        600.0, "Real seconds after which a jump that nothing contradicts is believed."
    )


@dataclass(frozen=True, kw_only=True)
class LoadParams(_Params):
    max_pending_mb: float = setting(
        64.0, "Reading pauses when this much input awaits its event.", least=0.001
    )
    behind_s: float = setting(30.0, "The event-time lag at which the daemon says that it is behind.")
    max_fold: int = setting(12, "The most steps folded into one event when slower than real time.", least=1)
    shutdown_s: float = setting(15.0, "The deadline for draining after SIGTERM.", least=1)


@dataclass(frozen=True, kw_only=True)
class StorageParams(_Params):
    state_dir: Path | None = setting(None, "The folder for checkpoints and the journal.")
    checkpoint_s: float = setting(60.0, "Real seconds between checkpoints.")
    journal_file_mb: float = setting(64.0, "The size after which the journal starts a new file.")
    journal_keep_mb: float = setting(1024.0, "How much journal each network keeps.")
    journal_keep_s: float = setting(7 * DAY_S, "For how long it is kept, if that is less.")


@dataclass(frozen=True, kw_only=True)
class HttpParams(_Params):
    http: str = setting("127.0.0.1:8080", "The address to listen on.", metavar="HOST:PORT")
    http_token: str | None = setting(None, "The bearer token for writes.", secret=True)
    http_token_file: Path | None = setting(
        None, "A file with the bearer token for writes; or RTUE_HTTP_TOKEN."
    )
    cors_origins: tuple[str, ...] = setting(
        (), "Web origins whose pages may read the API, or * for all. Default: none.", metavar="ORIGIN"
    )
    map_tiles: str | None = setting(
        None, "The page's base map, as https://HOST/{z}/{x}/{y}.png. Default: none.", metavar="URL"
    )
    map_credit: str = setting("", "The words that the owner of --map-tiles asks to have shown.")

    def __post_init__(self) -> None:
        split_address("http", self.http)
        for origin in self.cors_origins:
            if not re.fullmatch(r"\*|[a-z][a-z0-9+.-]*://[^/\s*]+", origin):
                raise SettingsError(
                    f"cors_origins must be * or like https://maps.example.org, not {origin!r}"
                )
        if self.map_tiles is not None and not _TILE_ADDRESS.fullmatch(self.map_tiles):
            raise SettingsError(
                "map_tiles must be an http or https address with one plain host, then {z}, {x} and {y} "
                "and no other braces, such as https://tiles.example.org/{z}/{x}/{y}.png"
            )

    @property
    def address(self) -> tuple[str, int]:
        host, port = split_address("http", self.http)
        return host or "0.0.0.0", port

    def token(self) -> str | None:
        return _secret(self.http_token, self.http_token_file)


@dataclass(frozen=True, kw_only=True)
class KafkaParams(_Params):
    kafka: str | None = setting(None, "The brokers to start from, with commas.", metavar="HOST:PORT")
    topic_prefix: str = setting(
        "rtue", "Topics are PREFIX.demand and so on. It names the consumer group too."
    )
    demand_topic: str | None = setting(None, "Instead of PREFIX.demand.")
    detector_topic: str | None = setting(None, "Instead of PREFIX.detectors.")
    guidance_topic: str | None = setting(None, "Instead of PREFIX.guidance.")
    link_topic: str | None = setting(None, "A topic for the present state of every link. Default: none.")
    kafka_timeout_s: float = setting(15.0, "The deadline for each exchange with Kafka.", least=1)
    kafka_session_s: float = setting(
        10.0, "The silence after which others take this instance's networks.", least=1
    )
    kafka_compression: Literal["zstd", "snappy", "lz4", "gzip", "none"] = setting(
        "zstd", "How records are packed. The default is the quickest for its size."
    )
    kafka_tls: bool = setting(False, "Connect with TLS.")
    kafka_ca_file: Path | None = setting(None, "Certificates to trust, as PEM; implies --kafka-tls.")
    kafka_cert_file: Path | None = setting(None, "The client's certificate, as PEM; implies --kafka-tls.")
    kafka_key_file: Path | None = setting(None, "Its private key, if that is in a file of its own.")
    kafka_sasl: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] | None = setting(None, "How to log in.")
    kafka_user: str | None = setting(None, "The SASL user.")
    kafka_password: str | None = setting(None, "The SASL password.", secret=True)
    kafka_password_file: Path | None = setting(None, "A file with the SASL password; or RTUE_KAFKA_PASSWORD.")

    def __post_init__(self) -> None:
        super().__post_init__()
        for broker in self.brokers:
            split_address("kafka", broker)
        for name in ("topic_prefix", "demand_topic", "detector_topic", "guidance_topic"):
            topic = getattr(self, name)
            if topic is not None and not re.fullmatch(r"[A-Za-z0-9._-]{1,230}", topic):
                raise SettingsError(f"{name} may hold letters, digits, _ . and -, not {topic!r}")
        if self.kafka_sasl and not (self.kafka_user and (self.kafka_password or self.kafka_password_file)):
            raise SettingsError("SASL needs --kafka-user, and RTUE_KAFKA_PASSWORD or --kafka-password-file")
        if self.kafka_user and not self.kafka_sasl:
            raise SettingsError("--kafka-user needs --kafka-sasl: PLAIN, SCRAM-SHA-256 or SCRAM-SHA-512")

    @property
    def brokers(self) -> list[str]:
        return [broker.strip() for broker in self.kafka.split(",")] if self.kafka else []

    def password(self) -> str | None:
        return _secret(self.kafka_password, self.kafka_password_file)


@dataclass(frozen=True, kw_only=True)
class LogParams(_Params):
    log_level: Literal["debug", "info", "warning", "error"] = setting("info", "The least that is logged.")
    log_format: Literal["auto", "json", "text"] = setting("auto", "auto is text on a terminal, else JSON.")


def split_address(key: str, address: str) -> tuple[str, int]:
    match = re.fullmatch(r"(?:\[([0-9A-Fa-f:.]+)\]|([\w.-]*)):([0-9]{1,5})", address)
    if match is None or int(match[3]) > 65_535:
        # Whatever stands before an @ may be a password.
        raise SettingsError(f"{key} must be HOST:PORT, not {address.rpartition('@')[2]!r}")
    return match[1] or match[2], int(match[3])


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _secret(value: str | None, path: Path | None) -> str | None:
    if value or path is None:
        return value or None
    if not (text := read_text(path).strip()):
        raise SettingsError(f"{path} is empty, and should hold a secret")
    return text
