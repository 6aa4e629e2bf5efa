"""Runs a pipeline into a folder. `python -m tests.daemon.storage.stored` writes this format's fixture."""

from contextlib import closing
from pathlib import Path

from rtue_daemon.config.sections import OrderParams, StorageParams
from rtue_daemon.storage import checkpoint
from rtue_daemon.storage.folder import Folder, FolderWriter
from rtue_daemon.storage.recovery import recover
from tests.daemon.helpers import advance, batch, seven_site
from tests.support.feeds import demand, incident, reading

FIXTURES = Path(__file__).parent / "formats"
# What each fixture was fed: 0.6 vehicles in all, of which 0.3 are still pending at its end.
FIXTURE_FEED = [
    demand(0, 0.1, duration_s=20, id="first"),
    reading(6),
    incident(11, "8", 0.5, duration_s=60),
    demand(16, 0.2, "2", "7"),
    reading(21),
    demand(26, 0.3, start_time=100),
]


def ledger_in(path, site=None):
    return recover(site or seven_site(), OrderParams(), Folder(path).saved()).ledger


def recovered(path, site=None):
    return ledger_in(path, site).pipeline


def record(path, feed, *, checkpoint_every=10, site=None, fold=1, **storage):
    """Goes on from what the folder holds, an entry a message. Returns the pipeline and its guidance."""
    with closing(FolderWriter(path, StorageParams(**storage))) as folder:
        ledger, guidance = ledger_in(path, site), []
        pipeline = ledger.pipeline
        for message in feed:
            pipeline.admit(batch(message))
            guidance += advance(pipeline, message["time"], fold)
            folder.append(ledger.cut())
            if ledger.step % checkpoint_every == 0:
                folder.rotate_if_due()
                folder.save(ledger.step, ledger.export().encode())
    return pipeline, guidance


if __name__ == "__main__":
    target = FIXTURES / f"v{checkpoint.VERSION}"
    target.mkdir()  # A fixture that exists is never written again.
    record(target, FIXTURE_FEED, checkpoint_every=4)
    (target / "lock").unlink(missing_ok=True)
