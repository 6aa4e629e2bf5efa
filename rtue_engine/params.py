"""The engine's parameters. The command line is built from them, so this file imports nothing heavy."""

import math
from dataclasses import dataclass, field
from typing import Literal, TypeAlias, get_args

from .errors import ParameterError

LinkModelName: TypeAlias = Literal["bpr", "queue", "paper"]
Algorithm: TypeAlias = Literal["pairwise", "fw"]
Routing: TypeAlias = Literal["equilibrium", "free-flow", "fastest"]

DEFAULT_STEP_S = 5.0
DEFAULT_FORECAST_S = 300.0


@dataclass(frozen=True, kw_only=True)
class EngineParams:
    link_model: LinkModelName = field(default="bpr", metadata={"help": "How a link delays its vehicles."})
    step_s: float | None = field(
        default=None,
        metadata={"help": "Event time that makes one event; 0: each its own. Default: 5 (paper: 0)."},
    )
    algorithm: Algorithm = field(
        default="pairwise", metadata={"help": "The form of Frank-Wolfe; fw is the classic one."}
    )
    gap: float = field(default=1e-4, metadata={"help": "The relative gap at which a solve stops."})
    max_iterations: int = field(default=50, metadata={"help": "The most iterations for one event."})
    threads: int | None = field(
        default=None, metadata={"help": "Threads across destinations. Default: one for each core."}
    )
    routing: Routing = field(
        default="equilibrium",
        metadata={"help": "How routes are chosen; free-flow and fastest are baselines."},
    )
    compliance: float = field(default=1.0, metadata={"help": "The share of drivers who follow guidance."})
    share_threshold: float = field(
        default=0.05, metadata={"help": "Publish again when a share has moved by more than this."}
    )
    time_threshold: float = field(
        default=0.1, metadata={"help": "Publish again when a time has moved by more than this fraction."}
    )
    guidance_nodes: tuple[str, ...] = field(
        default=(), metadata={"help": "Publish advice at these nodes only."}
    )
    guidance_destinations: tuple[str, ...] = field(
        default=(), metadata={"help": "Publish advice for these destinations only."}
    )
    detector_hold_s: float = field(
        default=120.0, metadata={"help": "How long a reading counts in full after the next is due."}
    )
    detector_fade_s: float = field(default=300.0, metadata={"help": "How long it then takes to fade away."})
    scale_demand: bool = field(default=True, metadata={"help": "Whether detector counts correct the demand."})
    forecast_s: float | None = field(
        default=None,
        metadata={"help": "Time between forecasts; 0 makes none. Default: 300, unless the network is huge."},
    )
    silence_s: float = field(
        default=300.0, metadata={"help": "Time without demand after which the historical profile stands in."}
    )

    def __post_init__(self) -> None:
        for name, kind in (("link_model", LinkModelName), ("algorithm", Algorithm), ("routing", Routing)):
            if getattr(self, name) not in get_args(kind):
                choices = ", ".join(get_args(kind))
                raise ParameterError(f"{name} must be one of {choices}, not {getattr(self, name)!r}")
        for name, (least, most) in _RANGES.items():
            value = getattr(self, name)
            if value is not None and not least <= value <= most:
                raise ParameterError(f"{name} must be from {least:g} to {most:g}, not {value:g}")
        if self.step_s is not None and 0 < self.step_s < 0.001:
            raise ParameterError(f"step_s must be 0 or at least 0.001, not {self.step_s:g}")

    @property
    def effective_step_s(self) -> float:
        if self.step_s is not None:
            return float(self.step_s)
        return 0.0 if self.link_model == "paper" else DEFAULT_STEP_S


_DAY_S = 86_400
_RANGES = {
    "step_s": (0, 3600),
    "gap": (0, 1),
    "max_iterations": (1, math.inf),
    "threads": (1, 1024),
    "compliance": (0, 1),
    "share_threshold": (0, 1),
    "time_threshold": (0, 100),
    "detector_hold_s": (0, _DAY_S),
    "detector_fade_s": (0, _DAY_S),
    "forecast_s": (0, _DAY_S),
    "silence_s": (0, _DAY_S),
}
