"""Replays a recording's and a save's writes, with all that was not synced dropped."""

import os
import stat
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

import pytest

from tests.support.running import not_on_windows, wait_until
from tests.support.sessions import CHANNELS, ramp, write_journal
from workstation.devices.rig import checked_rig
from workstation.model.recording import Event
from workstation.recording.take import RecordOrder, Take
from workstation.sessions.editing.editor import Editor
from workstation.sessions.editing.saving import rewritten
from workstation.sessions.recover import recover
from workstation.sessions.review import Review
from workstation.storage import draft
from workstation.storage.files import scratch_files

pytestmark = not_on_windows("has no call that syncs a folder")
RIG = checked_rig({"species": "swine", "device": {"kind": "simulator"}})


class Disk:
    """One folder, of which only what has been synced survives."""

    def __init__(self, folder, elsewhere):
        self.folder, self._elsewhere, self._numbers = folder, elsewhere, count()
        self.contents, self._names = {}, {}
        self._held = []  # open, so that no inode's number is used again
        self._real_fsync = os.fsync

    def listing(self):
        return {x.name: x.inode() for x in os.scandir(self.folder)}

    def fsync(self, descriptor):
        self._real_fsync(descriptor)
        found = os.fstat(descriptor)
        if stat.S_ISDIR(found.st_mode):
            if found.st_ino == self.folder.stat().st_ino:
                self._names = self.listing()
            return
        for name in (name for name, inode in self.listing().items() if inode == found.st_ino):
            self._held.append(file := (self.folder / name).open("rb"))
            self.contents[found.st_ino] = file.read()

    def after_a_cut(self):
        """Two folders: with the names that were synced, and with names that ran ahead of data."""
        for names in (self._names, self.listing()):
            (folder := self._elsewhere / str(next(self._numbers))).mkdir()
            for name, inode in names.items():
                (folder / name).write_bytes(self.contents.get(inode, b""))
            yield folder

    def close(self):
        for file in self._held:
            file.close()


@pytest.fixture
def disk(tmp_path, tmp_path_factory, monkeypatch):
    disk = Disk(tmp_path, tmp_path_factory.mktemp("cut"))
    monkeypatch.setattr(os, "fsync", disk.fsync)
    yield disk
    disk.close()


def at_each_removal(monkeypatch, disk):
    """Returns a list that gains the folders of a cut just after each rename or deletion."""
    cuts = []

    def watched(real):
        def call(path, *arguments, **options):
            result = real(path, *arguments, **options)
            if path.parent == disk.folder:
                cuts.extend(disk.after_a_cut())
            return result

        return call

    for name in ("replace", "unlink"):
        monkeypatch.setattr(Path, name, watched(getattr(Path, name)))
    return cuts


def test_what_is_shown_as_saved_survives_at_every_step_of_a_recording(disk, monkeypatch):
    take = Take(RecordOrder(disk.folder / "s.h5"), RIG, CHANNELS, 0, datetime.now(UTC))
    take.add_samples(ramp(0, 200))
    wait_until(lambda: take.status().saved_until_s >= 2)
    cuts = list(disk.after_a_cut())
    finishing = at_each_removal(monkeypatch, disk)
    take.finish()
    finished = list(disk.after_a_cut())
    assert not any((folder / "s.h5.journal").exists() for folder in finished)
    assert len(finishing) >= 4
    for folder in [*cuts, *finishing, *finished]:
        assert recover(folder / "s.h5").duration_s == 2


def test_an_edit_survives_at_every_step_of_a_save(disk, monkeypatch):
    write_journal(path := disk.folder / "s.h5", [ramp(0, 10)])
    recover(path)
    with Review(path) as review:
        Editor(review).change_event(None, note := Event(time_s=0, text="An hour's work"))
        cuts = list(disk.after_a_cut())
        saving = at_each_removal(monkeypatch, disk)
        review.take_over(rewritten(review.session, review.notes, float))
    saved = list(disk.after_a_cut())
    for folder in [*cuts, *saving, *saved]:
        with Review(folder / "s.h5") as review:
            assert note in review.notes.events and not review.session.stored.altered_signals()
            assert review.session.is_saved or folder not in saved


def test_a_long_recordings_draft_reaches_the_disk_before_stop(disk, monkeypatch):
    monkeypatch.setattr(draft, "_LOOK_S", 0.02)
    take = Take(RecordOrder(disk.folder / "s.h5"), RIG, CHANNELS, 0, datetime.now(UTC))
    take.add_samples(ramp(0, 300_000))
    try:
        [scratch] = wait_until(lambda: scratch_files(take.path))
        wait_until(lambda: len(disk.contents.get(scratch.stat().st_ino, b"")) > 1_000_000)
    finally:
        take.finish()
