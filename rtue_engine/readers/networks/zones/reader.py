"""Gives a network the zones that the options ask for."""

from ...tables.findings import Where
from ...tables.formats import identify, reader_of
from ...tables.options import ReadOptions
from ...tables.text import rereadable
from ..draft import Draft


def add_zones(draft: Draft, options: ReadOptions, *, needed: bool) -> None:
    """In place of the network's own. If some are `needed` and none are asked for, they are made."""
    if options.zones is not None:
        draft.zones = {}
        with rereadable(options.zones) as source:
            wanted = "zones (GeoJSON polygons or a SUMO TAZ file)"
            reader_of(identify(source, options.encoding), __package__, source, wanted)(source, options, draft)
        if not draft.zones:
            draft.findings.error("no-zones", Where(options.zones), "the file holds no zones")
    elif options.zone_count is not None or needed:
        from .clusters import add_clusters

        draft.zones = {}
        add_clusters(draft, options.zone_count)
