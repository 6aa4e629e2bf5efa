"""rtue publish"""

import asyncio

import click

from rtue_engine.readers import Findings, ReadOptions

from ..config.sections import KafkaParams, NetworkParams
from ..config.settings import Settings
from ..errors import SettingsError
from .options import options_of, pass_settings
from .values import speed_option, warn


@click.command()
@click.argument("streams", metavar="STREAM...", nargs=-1, required=True)
@speed_option
@pass_settings
@options_of(NetworkParams, ReadOptions, only=("network_name", "partition", "encoding"))
@options_of(KafkaParams)
def command(settings: Settings, streams: tuple[str, ...], speed: float | None) -> None:
    """Play recorded messages into the input topics.

    A STREAM is a file of JSON lines, plain or gzipped, or - for standard input. Several are merged by time.
    Demand and ticks go to the demand topic, detectors and incidents to the detector topic.
    """
    from ..kafka.playback import play
    from ..kafka.topics import own_partitions
    from ..wire.stream_files import open_streams

    kafka, findings, picked = settings.get(KafkaParams), Findings(), settings.networks()
    if not kafka.brokers:
        raise SettingsError("no broker is given: use --kafka HOST:PORT")
    networks = settings.tables or picked
    partitions = own_partitions({name: own.get(NetworkParams).partition for name, own in networks.items()})
    chosen = next(iter(picked)) if len(picked) == 1 else "default" if "default" in picked else None
    encoding = settings.get(ReadOptions).encoding
    files = [batches for _, batches in open_streams(streams, encoding, findings, prompt=True)]
    played = asyncio.run(play(files, kafka, partitions, chosen, speed))
    for line in findings.summary():
        warn(line)
    if played.skipped:
        warn(f"{played.first_skipped} ({played.skipped:,} were not published)")
    kinds = ", ".join(f"{count:,} {kind}" for kind, count in played.kinds.most_common())
    click.echo(f"Published {played.kinds.total():,} messages: {kinds or 'none'}.")
