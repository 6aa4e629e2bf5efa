"""Reading the networks for `rtue run`: at the start, and again on SIGHUP."""

import asyncio
from collections.abc import Callable

from rtue_engine.errors import RtueError

from ..config.sections import NetworkParams
from ..config.settings import GROUPS, NETWORK_GROUPS, Settings
from ..errors import SettingsError
from ..pipeline.served_network import Site, Unloaded
from ..service import Daemon
from ..telemetry.logs import get_logger


def first_sites(settings: Settings) -> list[Site | Unloaded]:
    """A network that cannot be read is left out, unless that leaves none."""
    sites = [_load(name, own) for name, own in settings.networks().items()]
    unloaded = [site for site in sites if isinstance(site, Unloaded)]
    if len(unloaded) == len(sites):
        raise SettingsError("; ".join(dict.fromkeys(site.reason for site in unloaded)))
    for site in unloaded:
        get_logger(site.name).error("network failed", reason=site.reason)
    return sites


class Reloader:
    def __init__(self, daemon: Daemon, settings: Settings, load_again: Callable[[], Settings]) -> None:
        self._daemon, self._started_with, self._load_again = daemon, settings, load_again
        self._task: asyncio.Task[None] | None = None
        self._asked = False

    def ask(self) -> None:
        """If the files are being read already, they are read once more, since they may have changed again."""
        self._asked = True
        if self._task is None or self._task.done():
            self._task = asyncio.create_task(self._reload())

    async def _reload(self) -> None:
        while self._asked:
            self._asked = False
            get_logger().info("reloading")
            try:
                sites = await asyncio.to_thread(self._read)
            except (RtueError, OSError) as error:
                sites = [Unloaded(name, None, str(error)) for name in self._daemon.views]
            self._daemon.reload(sites)

    def _read(self) -> list[Site | Unloaded]:
        settings = self._load_again()
        networks = settings.networks()
        if added := [name for name in networks if name not in self._daemon.views]:
            get_logger().warning("a new network needs a restart", networks=added)
        for group in set(GROUPS) - set(NETWORK_GROUPS):
            old, new = vars(self._started_with.get(group)), vars(settings.get(group))
            if changed := [key for key in new if new[key] != old[key]]:
                get_logger().warning("these settings change only at a restart", keys=changed)
        return [
            _load(name, networks[name])
            if name in networks
            else Unloaded(name, None, "the network is no longer configured; a restart removes it")
            for name in self._daemon.views
        ]


def _load(name: str, settings: Settings) -> Site | Unloaded:
    log, partition = get_logger(name), settings.get(NetworkParams).partition
    try:
        site = Site.load(settings, lambda finding: log.warning("network check", finding=finding))
        # An instance that stands by must not find out only when it takes over.
        site.new_engine(site.params)
    except RtueError as error:
        return Unloaded(name, partition, str(error))
    except OSError as error:
        return Unloaded(name, partition, f"{error.filename}: {error.strerror}")
    except Exception as error:
        log.exception("a reader failed")
        return Unloaded(name, partition, repr(error))
    return site
