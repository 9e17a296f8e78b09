"""Damage to either journal of a recording, or to both."""

import errno
import io
import shutil
import subprocess
import sys
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.running import not_on_windows, wait_until
from tests.support.sessions import CHANNELS, ramp, write_journal
from workstation.devices.rig import checked_rig
from workstation.model.annotations.alarms import STILL_ON_S
from workstation.model.annotations.notes import Edit
from workstation.model.block import Block
from workstation.model.calibration import Calibration
from workstation.model.errors import WorkstationError
from workstation.model.recording import Event
from workstation.model.results.analysis import Update, without_estimate
from workstation.model.results.beat import Beat
from workstation.model.results.heading import Column, Heading, NewRows
from workstation.model.species import SPECIES
from workstation.recording.take import RecordOrder, Take
from workstation.sessions.recover import recover, recover_all
from workstation.sessions.review import Review
from workstation.sessions.writing.places import new_session_path
from workstation.storage import transcribing
from workstation.storage.hdf5.session import StoredSession
from workstation.storage.journal import names, thread
from workstation.storage.journal.entries import Closing
from workstation.storage.journal.names import journal_of, recover_command

RIG = checked_rig({"species": "swine", "device": {"kind": "simulator"}})
COUNT = 20_000
MEAN = Column("mean", "mean", "mmHg", "")
HEADING = Heading(
    name="radial", channel="radial", site="", measure="m", version="1", begins="", columns=(MEAN,)
)


def damage(path, start, count):
    with path.open("r+b") as file:
        file.seek(start)
        file.write(bytes(count))


def raw(path):
    with StoredSession(path) as session:
        return session.raw_samples()[0][:]


@pytest.fixture(autouse=True)
def saved_by_hand(monkeypatch):
    monkeypatch.setattr(thread, "SYNC_EVERY_S", 1e6)


class Both:
    """200 s with a comment, a beat and a row each second. The journals batch them differently."""

    def __init__(self, folder):
        self.first, self.second = folder / "a b" / "s.h5", folder / "copy" / "s.h5"
        self.first.parent.mkdir(), self.second.parent.mkdir()
        order = RecordOrder(self.first, copy_folder=self.second.parent)
        self.take = take = Take(order, RIG, CHANNELS, 0, datetime.now(UTC))
        take.add(Calibration(time_s=0, channel="radial", gain=3))
        made = without_estimate(SPECIES["swine"], 0.0, live=True)
        take.add_result(replace(made, estimator="auto"))
        take.add_result(HEADING)
        for second in range(COUNT // 100):
            take.add_samples(ramp(100 * second, 100 * second + 100))
            take.add(Event(time_s=second, text=f"note {second}"))
            beats = (Beat(onset_s=second, duration_s=1),)
            take.add_result(Update(trace_start=250 * second, trace=np.ones(250), beats=beats))
            row = {"time_s": second, "duration_s": 1, "mean": second, "valid": True, "reason": ""}
            take.add_result(NewRows("radial", {k: np.array([v]) for k, v in row.items()}))
            for journal, every in ((take._journal, 2), (take._copy.journal, 3)):
                if second % every == 1:
                    journal._save()

    def kill(self):
        self.take._draft.give_up()
        self.take._locks.close()
        self.take._copy._lock.close()

    def assert_whole(self, path):
        with Review(path) as review:
            np.testing.assert_array_equal(review.recording.samples[0][:], 3 * np.arange(COUNT))
            notes = [x.text for x in review.notes.events if x.kind in ("note", "gap")]
            assert notes == [f"note {second}" for second in range(200)]
            assert review.timeline.beats.between(0, 999)["onset_s"].tolist() == list(range(200))
            assert review.timeline.outputs["radial"].rows()["mean"].tolist() == list(range(200))
            assert review.analysis.stored.trace[:].sum() == 50_000


@pytest.mark.parametrize("holes", [(100_000, None), (None, 100_000), (0, 300_000), (-16_384, 0)])
@pytest.mark.parametrize("is_killed", [False, True])
def test_what_either_journal_kept_is_in_both_sessions(tmp_path, holes, is_killed):
    both = Both(tmp_path)
    for path, start in zip((both.first, both.second), holes, strict=True):
        if start is not None:
            damage(journal_of(path), start % journal_of(path).stat().st_size, 16_384)
    if is_killed:
        both.kill()
        [(_, finished)] = recover_all(both.first.parent)
        told = " ".join(finished.remarks)
    else:
        told = " ".join([*both.take.finish().remarks, both.take.finish_copy()])
    both.assert_whole(both.first)
    assert both.second.read_bytes() == both.first.read_bytes()
    assert "amaged" in told or "not a whole record" in told
    assert not [x for x in tmp_path.rglob("*.*") if x.suffix not in (".h5", ".damaged")]


def test_a_copy_that_was_moved_can_be_named(tmp_path, home):
    (both := Both(tmp_path)).kill()
    damage(journal_of(both.first), 100_000, 50_000)
    moved = both.second.parent.rename(tmp_path / "moved") / "s.h5"
    both.assert_whole(recover(both.first, also=[moved]).path)


def test_a_second_journal_that_holds_more_than_the_session_is_not_deleted(tmp_path):
    both = Both(tmp_path)
    both.take._copy.journal.add(ramp(COUNT, COUNT + 1))
    both.take.finish()
    assert "may hold more" in both.take.finish_copy()
    assert len(raw(recover(both.second).path)) == COUNT + 1


def test_a_journal_that_fills_its_sessions_hole_is_not_taken_for_spent(tmp_path):
    write_journal(path := tmp_path / "s.h5", [ramp(0, 10), ramp(20, 90), Closing()])
    recover(path)
    write_journal(path, [ramp(0, 30)])
    recover(path)
    assert {x for each in tmp_path.glob("*.h5") for x in raw(each)} >= set(range(90))


def test_neither_folder_is_recovered_during_the_recording(tmp_path):
    both = Both(tmp_path)
    with pytest.raises(WorkstationError, match="Another program is writing"):
        recover(both.second, wait_s=0)
    both.take._copy._lock.close()  # as when its disk has been away
    with pytest.raises(WorkstationError, match="Another program is writing"):
        recover(both.second, wait_s=0)
    both.take.finish()
    assert not both.take.finish_copy()
    both.assert_whole(both.second)


@pytest.mark.parametrize("count", [4096, 65_536])
def test_a_lone_journals_first_block_costs_only_its_own_samples(tmp_path, count):
    (both := Both(tmp_path)).kill()
    shutil.rmtree(both.second.parent)
    damage(journal_of(both.first), 0, count)
    assert "Damaged" in " ".join(recover(both.first).remarks)
    with Review(both.first) as review:
        values = review.recording.samples[0][:]
        assert (
            np.isnan(values).sum() <= count / 16
            and np.nanmax(np.abs(values / 3 - np.arange(COUNT))) == 0
        )
        assert sum(review.notes.events["kind"] == "note") == 200
        assert len(review.timeline.beats) > 180 < len(review.timeline.channel_outputs["radial"])


def test_a_sector_that_the_disk_cannot_read_costs_only_itself(tmp_path, monkeypatch):
    class Failing(io.FileIO):
        def read(self, count):
            if self.tell() < 12_288 and self.tell() + count > 8192:
                raise OSError(errno.EIO, "Input/output error")
            return super().read(count)

    def opened(path, mode="r", *arguments, real=Path.open, **options):
        return (
            Failing(path) if path.suffix == ".journal" else real(path, mode, *arguments, **options)
        )

    write_journal(path := tmp_path / "s.h5", [ramp(x, x + 50) for x in range(0, 2000, 50)])
    monkeypatch.setattr(Path, "open", opened)
    recover(path)
    assert 250 <= np.isnan(raw(path)).sum() <= 350 and len(raw(path)) == 2000
    assert path.with_name("s.h5.journal.damaged").exists()


def test_an_alarm_that_a_crash_left_on_lasts_to_the_end(tmp_path):
    alarm = Event(time_s=1, duration_s=STILL_ON_S, kind="alarm", text="No pulse")
    write_journal(path := tmp_path / "s.h5", [ramp(0, 100), alarm, ramp(100, 500)])
    with StoredSession(recover(path).path) as session:
        assert session.recording.events.row(0).duration_s == 4


TEXT = st.sampled_from(["", " ", ".", "/", "\0", "a\0b", "x" * 70_000, "𠜎" * 99]) | st.text(
    max_size=4
)
SUBJECTS = st.dictionaries(
    TEXT | st.sampled_from(["id", "species", "weight_kg"]), TEXT | st.floats(-1e300, 1e300)
)


@settings(max_examples=30)
@given(SUBJECTS, SUBJECTS, TEXT)
def test_nothing_that_is_typed_keeps_a_recording_from_being_saved_whole(
    tmp_path_factory, subject, changed, text
):
    rig = checked_rig({"species": "swine", "device": {"kind": "simulator"}, "subject": subject})
    path = new_session_path(tmp_path_factory.mktemp("typed"), text)
    take = Take(RecordOrder(path, comments=(text,)), rig, CHANNELS, 0, datetime.now(UTC))
    take.add_samples(ramp(0, 10))
    take.add(Edit.of_subject(subject, changed, 0))
    take.add(Event(time_s=0, kind="cardiac output", text=text))
    assert take.finish().remarks == ()
    with Review(path) as review:
        assert len(review.recording.samples[0]) == 10


@pytest.mark.parametrize(
    ("step", "lacks"), [("write_calculated", "live"), ("write_subject", "subject")]
)
def test_what_cannot_be_stored_is_left_out_and_stays_in_the_journal(
    tmp_path, monkeypatch, step, lacks
):
    monkeypatch.setattr(transcribing, step, lambda *_: 1 / 0)
    change = Edit.of_subject({}, {"id": "7"}, 0)
    write_journal(path := tmp_path / "s.h5", [Block(0, np.ones((2, 5))), change, Closing()])
    assert recover(path).remarks[0].startswith(f"The session lacks its {lacks}")
    assert raw(path).sum() == 5 and path.with_name("s.h5.journal.damaged").exists()


@not_on_windows("has another shell")
def test_the_advice_to_recover_can_be_pasted(tmp_path, monkeypatch):
    (folder := tmp_path / "Aortic Workstation (Jo's) $x").mkdir()
    write_journal(path := folder / "s.h5", [ramp(0, 10)])
    with pytest.raises(WorkstationError, match="run: ") as refusal:
        Review(path)
    advice = str(refusal.value).partition("run: ")[2]
    subprocess.run(f"{sys.executable} -m {advice}", shell=True, check=True)
    assert wait_until(path.exists)
    monkeypatch.setattr(names.sys, "platform", "win32")
    assert recover_command(path) == f'workstation recover "{path}"'


@pytest.mark.parametrize(("now_s", "length"), [(5, 100), (61, 6100)])
def test_a_long_silence_before_stop_is_a_gap_and_keeps_its_comments(tmp_path, now_s, length):
    take = Take(RecordOrder(tmp_path / "s.h5"), RIG, CHANNELS, 0, datetime.now(UTC))
    take.add_samples(ramp(0, 100))
    take.stop(1, now_s)
    take.add(note := Event(time_s=4, text="The cable is out"))
    assert take.finish().gap_count == (now_s > 30)
    with StoredSession(take.path) as session:
        assert len(session.recording.samples[0]) == length and note in session.recording.events
