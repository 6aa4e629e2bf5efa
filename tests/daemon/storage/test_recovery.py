import dataclasses
import hashlib
import json
import os
from contextlib import closing

import numpy as np
import pytest

from rtue_daemon.config.sections import StorageParams
from rtue_daemon.errors import CheckpointError, SettingsError
from rtue_daemon.pipeline.served_network import Site
from rtue_daemon.storage import checkpoint
from rtue_daemon.storage.folder import Folder, FolderWriter
from rtue_daemon.storage.journal import read_entries
from rtue_daemon.storage.ledger import Ledger
from rtue_daemon.storage.stored_network import decode_network, encode_network
from rtue_engine.network.control import Control
from rtue_engine.network.roads import Turns
from rtue_engine.readers import ReadOptions, read_network
from tests.daemon.helpers import advance, batch, replayed, seven_network, seven_pipeline, seven_site, totals
from tests.daemon.storage.stored import FIXTURE_FEED, FIXTURES, record, recovered
from tests.support.cli import refusal
from tests.support.data import public_data
from tests.support.feeds import SEVEN, SEVEN_NET, demand, seven_feed, vehicles_in

FEED = seven_feed(110)


def damage(path, at=0.5):
    data = bytearray(path.read_bytes())
    data[int(at * len(data))] ^= 1
    path.write_bytes(data)


def future_of(pipeline):
    return advance(pipeline, 600), pipeline.summary()


@pytest.mark.parametrize("params", [{}, {"link_model": "queue"}, {"link_model": "paper"}])
@pytest.mark.parametrize("fold", [1, 3])
@pytest.mark.slow
def test_a_recovered_pipeline_goes_on_to_the_same_bits(tmp_path, params, fold):
    site = seven_site(**params)
    unbroken, _ = record(tmp_path, FEED, site=site, fold=fold)
    again = recovered(tmp_path, site)
    for pipeline in (unbroken, again):
        assert pipeline.admit(batch(FEED[0], FEED[-1] | {"id": "new"})).count("duplicate") == 1
    assert future_of(again) == future_of(unbroken)


@pytest.mark.parametrize("at", [0, 0.001, 0.01, 0.5, 0.999])
def test_a_damaged_checkpoint_falls_back_to_the_one_before(tmp_path, at, caplog):
    unbroken, _ = record(tmp_path, FEED, journal_file_mb=0, journal_keep_mb=0)
    damage(max(Folder(tmp_path).checkpoints().values()), at)
    assert future_of(recovered(tmp_path)) == future_of(unbroken)
    assert "damaged checkpoint passed over" in caplog.text


def test_with_no_sound_checkpoint_a_whole_journal_will_do(tmp_path):
    unbroken, _ = record(tmp_path, FEED)
    for path in Folder(tmp_path).checkpoints().values():
        path.write_bytes(b"")
    assert future_of(recovered(tmp_path)) == future_of(unbroken)


def test_state_that_is_beyond_repair_is_refused_and_not_taken_for_empty_roads(tmp_path):
    record(tmp_path, FEED, journal_file_mb=0, journal_keep_mb=0)
    for path in Folder(tmp_path).checkpoints().values():
        damage(path)
    with pytest.raises(CheckpointError, match="no sound checkpoint or journal entry holds step 1;"):
        recovered(tmp_path)


def test_damage_amid_the_entries_that_recovery_needs_is_refused(tmp_path):
    record(tmp_path, FEED, checkpoint_every=1000)
    damage(Folder(tmp_path).journals()[1])
    with pytest.raises(CheckpointError, match="no sound checkpoint or journal entry holds step"):
        recovered(tmp_path)


@pytest.mark.parametrize("lost_bytes", [1, 20, 200])
@pytest.mark.slow
def test_an_entry_torn_by_a_crash_takes_effect_once_when_it_is_sent_again(tmp_path, lost_bytes):
    feed = [each | {"id": number} for number, each in enumerate(FEED)]
    unbroken, guidance = record(tmp_path / "unbroken", feed)
    record(tmp_path / "torn", feed[:25])
    journal = Folder(tmp_path / "torn").journals()[1]
    os.truncate(journal, journal.stat().st_size - lost_bytes)
    resumed, _ = record(tmp_path / "torn", feed[24:])
    assert replayed(tmp_path / "replay", tmp_path / "torn")[1] == list(map(json.loads, guidance))
    assert advance(resumed, 600) == advance(unbroken, 600)


def wider():
    return Site(dataclasses.replace(seven_network(), capacity_vph=seven_network().capacity_vph * 2))


@pytest.mark.parametrize("every", [10, 1000], ids=["from a checkpoint", "from the journal alone"])
def test_after_a_crash_the_journal_is_redone_on_the_network_as_it_was_before_an_edit(tmp_path, every):
    unbroken, _ = record(tmp_path, FEED, checkpoint_every=every)
    pipeline = recovered(tmp_path, wider())
    assert totals(pipeline.summary()) == totals(unbroken.summary())
    assert list(pipeline.engine.network.capacity_vph) == [2] * 10
    with pytest.raises(CheckpointError, match="another link model"):
        recovered(tmp_path, seven_site(link_model="queue"))


@pytest.mark.slow
def test_a_journal_that_spans_an_edit_replays_on_either_network(tmp_path):
    (tmp_path / "wider_net.tntp").write_text(SEVEN_NET.read_text().replace("\t1\t1\t", "\t2\t1\t"))
    flags = ("--network", tmp_path / "wider_net.tntp", *SEVEN[2:])
    _, before = record(tmp_path / "state", FEED[:25])
    assert "of another network" in refusal("replay", tmp_path / "state", *flags, "--out", tmp_path / "out")
    site = Site(read_network(flags[1], ReadOptions(time_unit="s")))
    _, after = record(tmp_path / "state", FEED[25:], site=site)
    assert replayed(tmp_path / "old", tmp_path / "state")[1] == list(map(json.loads, before))
    assert replayed(tmp_path / "new", tmp_path / "state", network=flags)[1][-len(after) :] == list(
        map(json.loads, after)
    )


def test_state_that_does_not_hold_its_network_cannot_be_carried_over_and_says_what_to_do():
    with pytest.raises(CheckpointError, match="start once with the network as it was"):
        recovered(FIXTURES / "v1", wider())


@pytest.mark.parametrize(
    "path", ["gmns/Arlington", "gmns/SiouxFalls-dtalite", "tntp/Anaheim/Anaheim_net.tntp"]
)
def test_a_stored_network_comes_back_the_same(path):
    network = read_network(public_data(path), ReadOptions())
    again = decode_network(encode_network(network))
    assert again.fingerprint == network.fingerprint
    assert encode_network(dataclasses.replace(again)) == encode_network(network)


def test_the_signals_of_a_stored_network_come_back_too():
    control = Control._make(np.full((len(Control._fields), 1), 0))._replace(green=np.array([0.4]))
    turns = Turns(*np.array([[3], [1], [4]]), np.zeros(1), control=control)
    again = decode_network(encode_network(dataclasses.replace(seven_network(), turns=turns)))
    assert list(again.turns.control.green) == [0.4]


def test_other_parameters_take_over_after_a_restart_and_the_journal_still_replays(tmp_path):
    _, before = record(tmp_path / "state", FEED[:25])
    pipeline, after = record(tmp_path / "state", FEED[25:], site=seven_site(step_s=7, gap=0.01))
    assert replayed(tmp_path / "replay", tmp_path / "state")[1] == list(map(json.loads, before + after))
    advance(pipeline, 600)
    assert pipeline.engine.step_s == 7
    assert pipeline.engine.totals.vehicles_arrived == pytest.approx(vehicles_in(FEED))


def test_a_newer_format_is_refused_and_not_taken_for_damage(tmp_path):
    record(tmp_path, FEED)
    path = max(Folder(tmp_path).checkpoints().values())
    magic, _, rest = path.read_bytes().partition(b"\n")
    body = (checkpoint.VERSION + 1).to_bytes(4) + rest[36:]
    path.write_bytes(magic + b"\n" + hashlib.sha256(body).digest() + body)
    with pytest.raises(CheckpointError, match="from a newer rtue"):
        recovered(tmp_path)


@pytest.mark.parametrize("retention", [{"journal_keep_mb": 0.03}, {"journal_keep_s": 0}])
@pytest.mark.slow
def test_retention_drops_old_files_and_the_rest_still_replays(tmp_path, retention):
    _, guidance = record(tmp_path / "state", seven_feed(600), journal_file_mb=0.005, **retention)
    folder = Folder(tmp_path / "state")
    assert min(folder.journals()) > 150
    assert sum(path.stat().st_size for path in folder.path.iterdir()) < 60_000
    kept = replayed(tmp_path / "replay", folder.path)[1]
    assert kept == list(map(json.loads, guidance[-len(kept) :])) != []
    min(folder.checkpoints().values()).unlink()
    assert "are missing or damaged" in refusal("replay", folder.path, *SEVEN, "--out", tmp_path / "out")


def test_a_message_cannot_pass_for_a_header_or_break_a_line():
    pipeline = seven_pipeline()
    lookalike = b'{"type":"journal","crc":"0","lines":0,\r\n' + json.dumps(demand(0)).encode()[1:]
    pipeline.admit(batch(lookalike, b" " + lookalike))
    [entry] = read_entries(Ledger(pipeline).cut().encode().splitlines())
    assert [json.loads(line)["vehicles"] for line in entry.lines] == [1, 1]


def test_a_folder_has_one_writer(tmp_path):
    with (
        closing(FolderWriter(tmp_path, StorageParams())),
        pytest.raises(SettingsError, match="in use by another"),
    ):
        FolderWriter(tmp_path, StorageParams())


@pytest.mark.parametrize("version", range(1, checkpoint.VERSION + 1))
def test_each_stored_format_is_still_read(version, tmp_path):
    folder = Folder(FIXTURES / f"v{version}")
    assert list(folder.checkpoints()) == [4]
    pipeline = recovered(folder.path)
    assert pipeline.admit(batch(FIXTURE_FEED[0])).count("duplicate") == 1
    advance(pipeline, 1000)
    assert pipeline.engine.totals.vehicles_arrived == pytest.approx(0.6)
    summary, _ = replayed(tmp_path, folder.path)
    assert (summary["messages_accepted"], summary["vehicles_departed"]) == (6, pytest.approx(0.3))
