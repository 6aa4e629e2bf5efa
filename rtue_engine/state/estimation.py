"""The stored fields of estimation. Paths start at a `Simulation`."""

from .fields import JSON, Field, Section

_PASSAGE = (
    Field("seconds", "link", "the time read"),
    Field("counted", "link", "the vehicles counted"),
    Field("modelled", "link", "the model's vehicles"),
)
_RUN = (
    *_PASSAGE[:2],
    Field("expected", "link", "the vehicles expected"),
    Field("evidence", "link", "the evidence of a blockage"),
)

ESTIMATION = (
    Section(
        "feed",
        "",
        Field("fed_until", "", "the end of the demand that the feed has given"),
        Field("filled_until", "", "the end of the demand taken from history"),
    ),
    Section(
        "sensors",
        "detectors.sensors",
        Field("left_out", "", "the readings from faulty detectors"),
        Field("sensors", "byte", "JSON: each detector's latest reading and health", at="stored", codec=JSON),
    ),
    Section(
        "detectors.times",
        "detectors.times",
        Field("factor", "link", "its slowdown"),
        Field("holds_until", "link", "when that starts to fade"),
        Field("measured_s", "link", "its last measured time"),
    ),
    Section("detectors.counts.sums", "detectors.counts.sums", *_PASSAGE),
    Section(
        "detectors.counts",
        "detectors.counts",
        Field("passed", "link", "the model's vehicles past its middle at the last count"),
        Field("read_at", "link", "when that was"),
        Field("flow_vph", "link", "the flow counted"),
        Field("updated_at", "", "when demand was last scaled"),
    ),
    Section("detectors.bottlenecks.usual", "detectors.bottlenecks.usual", *_PASSAGE),
    Section("detectors.bottlenecks.recent", "detectors.bottlenecks.recent", *_PASSAGE),
    Section("detectors.bottlenecks.short", "detectors.bottlenecks.short", *_RUN),
    Section("detectors.bottlenecks.queued", "detectors.bottlenecks.queued", *_RUN),
    Section(
        "detectors.bottlenecks",
        "detectors.bottlenecks",
        Field("armed", "link", "whether it has counted a vehicle since it was last found blocked"),
        Field("limit_vph", "link", "the most that it lets through"),
        Field("missing", "link", "the vehicles thought to stand before its blockage"),
        Field("holds_until", "link", "when the limit ends"),
    ),
)
