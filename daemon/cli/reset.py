"""rtue reset"""

import asyncio
from contextlib import closing
from pathlib import Path

import click

from ..config.sections import KafkaParams, LogParams, NetworkParams, StorageParams
from ..config.settings import Settings
from ..errors import SettingsError
from ..telemetry.logs import configure_logs
from .options import pass_settings
from .run import run_options
from .values import warn


@click.command()
@click.option("--yes", is_flag=True, help="Do it. Without this, the command only says what it would clear.")
@pass_settings
@run_options
def command(settings: Settings, yes: bool) -> None:
    """Clear one network's state and outputs, given the flags or configuration of `rtue run`.

    It then starts with empty roads, and reads from the end of the input topics.
    """
    configure_logs(LogParams(log_level="warning"))
    network = settings.one_network().get(NetworkParams)
    kafka, storage = settings.get(KafkaParams), settings.get(StorageParams)
    name, partition = network.network_name, network.partition or 0
    folder = storage.state_dir and storage.state_dir / name
    places = [f"partition {partition} of the topics {kafka.topic_prefix}.*"] if kafka.brokers else []
    places += [str(folder)] if folder else []
    if not places:
        raise SettingsError("no state is kept without --state-dir or --kafka, so a restart is enough")
    if not yes:
        raise SettingsError(f"this would clear the network {name} in {' and '.join(places)}; add --yes")
    if kafka.brokers:
        from ..kafka.reset import reset

        keys = asyncio.run(reset(kafka, name, partition))
        click.echo(f"Cleared the state in {places[0]}. Keys of guidance and forecasts ended: {keys:,}.")
    if folder:
        try:
            _clear(folder, storage)
        except SettingsError:
            if not kafka.brokers:
                raise SettingsError(f"{folder} is in use; stop the daemon first") from None
            warn(f"{folder} is in use, so its recording is kept")


def _clear(folder: Path, storage: StorageParams) -> None:
    from ..storage.folder import FolderWriter

    if folder.exists():
        with closing(FolderWriter(folder, storage)) as writer:
            writer.clear()
        click.echo(f"Cleared {folder}.")
    else:
        warn(f"there is no {folder}")
