"""Traffic counts of one period."""

from collections import defaultdict
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from ...compute.arrays import Floats, Ints
from ...events import MAX_VEHICLES
from ...network.roads import Network
from ..tables.findings import Findings, StrPath, Where, quoted
from ..tables.ids import KnownIds
from ..tables.options import DEFAULTS, ReadOptions
from ..tables.sheet import BadCellError
from ..tables.table import Row, Table
from ..tables.text import rereadable

_COLUMNS = {"link": "link_id edge edge_id", "flow_vph": "flow vph volume_vph"}


@dataclass(frozen=True, eq=False)
class Counts:
    """One flow for each counted link."""

    links: Ints
    """Positions in the network's `link_ids`."""
    flow_vph: Floats


def read_counts(
    path: StrPath, network: Network, options: ReadOptions = DEFAULTS, findings: Findings | None = None
) -> Counts:
    """From a table of `link` and `flow_vph`. A link that is counted several times gets the mean."""
    findings = findings or Findings()
    links = KnownIds(network.link_index)
    flows: dict[str, list[float]] = defaultdict(list)

    def take(row: Row) -> None:
        link, flow = links[row.key("link")], row.number("flow_vph")
        if link not in network.link_index:
            raise BadCellError(f"link {quoted(link)} is not in the network")
        if flow is None:
            findings.warn("no-count", row.where, f"link {quoted(link)} has no count, and is left out")
            return
        if not 0 <= flow <= MAX_VEHICLES:
            raise BadCellError(f"a flow of {flow:g} is impossible")
        if link in flows:
            text = f"link {quoted(link)} is counted more than once, and gets the mean"
            findings.warn("repeated-link", row.where, text)
        flows[link].append(flow)

    with rereadable(path) as source:
        Table(source, _COLUMNS, tuple(_COLUMNS), options, findings).visit(take)
    if not flows:
        findings.error("no-counts", Where(path), "the file holds no counts")
    findings.raise_errors()
    return Counts(
        np.array([network.link_index[link] for link in flows], np.int64),
        np.array([fmean(values) for values in flows.values()], np.float64),
    )
