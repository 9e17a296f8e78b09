"""Disks and shares that go away, come back, hang, or have no locks."""

import errno
import threading
from datetime import UTC, datetime

import filelock
import h5py
import numpy as np
import pytest

from tests.support.long_runs import DeadHandle
from tests.support.running import not_on_windows, wait_until
from tests.support.sessions import CHANNELS, ramp
from workstation.devices.rig import checked_rig
from workstation.model.errors import WorkstationError
from workstation.recording.take import RecordOrder, Take
from workstation.sessions.recover import recover
from workstation.storage.hdf5.session import StoredSession
from workstation.storage.journal import thread
from workstation.storage.lock import locked

RIG = checked_rig({"species": "swine", "device": {"kind": "simulator"}})
pytestmark = not_on_windows("cannot rename a folder with an open file")


class Disks:
    """A recording to the folder `main`, and perhaps to `copy`, which has its first 100 samples."""

    def __init__(self, folder, has_copy):
        self.main, self.copy = folder / "main", folder / "copy"
        self.main.mkdir(), self.copy.mkdir()
        order = RecordOrder(self.main / "s.h5", copy_folder=self.copy if has_copy else None)
        self.take = take = Take(order, RIG, CHANNELS, 0, datetime.now(UTC))
        self.journals = {self.main: take._journal} | (
            {self.copy: take._copy.journal} if has_copy else {}
        )
        take.add_samples(ramp(0, 100))
        wait_until(lambda: all(x.saved_until_s for x in self.journals.values()))

    def pull(self, folder):
        """Take a disk away, and send the next 100 samples."""
        with self.journals[folder]._writing:
            folder.rename(folder.with_suffix(".away"))
            self.journals[folder]._writer._file.close()
            self.journals[folder]._writer._file = DeadHandle()
        self.take.add_samples(ramp(100, 200))
        wait_until(lambda: self.journals[folder].trouble)

    def put_back(self, folder):
        folder.with_suffix(".away").rename(folder)


@pytest.fixture
def disks(tmp_path, monkeypatch):
    monkeypatch.setattr(thread, "SYNC_EVERY_S", 0.01)
    return lambda has_copy=False: Disks(tmp_path, has_copy)


def samples_in(folder):
    [path] = folder.rglob("*.h5")
    with StoredSession(path) as session:
        return session.recording.samples[0][:]


def test_a_disk_that_comes_back_is_written_again_even_if_its_lock_is_dead(disks, monkeypatch):
    (both := disks()).pull(both.main)
    both.put_back(both.main)
    wait_until(lambda: both.take.status().saved_until_s == 2 and not both.take.status().trouble)
    with monkeypatch.context() as patch:
        patch.setattr(filelock.FileLock, "release", DeadHandle().release)
        both.take.finish()
    np.testing.assert_array_equal(samples_in(both.main), np.arange(200))
    assert len(list(both.main.iterdir())) == 1


def test_a_disk_that_stays_away_says_where_each_part_is_and_they_are_joined_later(disks, home):
    (both := disks()).pull(both.main)
    with pytest.raises(WorkstationError, match=r"Only what came after.*workstation recover"):
        both.take.finish()
    np.testing.assert_array_equal(samples_in(home)[100:], np.arange(100, 200))
    both.put_back(both.main)
    recover(both.main / "s.h5")
    np.testing.assert_array_equal(samples_in(both.main), np.arange(200))


def test_a_disk_that_hangs_does_not_hang_stop(disks, home, monkeypatch):
    for name in ("_STALLED_S", "_ENDING_S"):
        monkeypatch.setattr(thread, name, 0.3)
    both, freed = disks(), threading.Event()
    both.take._journal._writer._write = lambda _: freed.wait()
    both.take.add_samples(ramp(100, 200))
    with pytest.raises(WorkstationError, match="not answering"):
        both.take.finish()
    freed.set()
    np.testing.assert_array_equal(samples_in(home), np.arange(200))


def test_the_second_folder_has_it_all_if_the_first_is_lost(disks):
    (both := disks(has_copy=True)).pull(both.main)
    with pytest.raises(WorkstationError, match="whole recording was saved as"):
        both.take.finish()
    np.testing.assert_array_equal(samples_in(both.copy), np.arange(200))
    both.take.finish_copy()
    assert both.take._draft._outcome.done()
    both.put_back(both.main)
    recover(both.main / "s.h5")
    np.testing.assert_array_equal(samples_in(both.main), np.arange(200))


@pytest.mark.parametrize("comes_back", [True, False])
def test_the_second_folders_loss_costs_the_first_nothing(disks, comes_back):
    (both := disks(has_copy=True)).pull(both.copy)
    assert both.take.status().copy_trouble and not both.take.status().trouble
    both.take.finish()
    np.testing.assert_array_equal(samples_in(both.main), np.arange(200))
    if comes_back:
        both.put_back(both.copy)
    assert ("no whole copy" in both.take.finish_copy()) != comes_back
    if comes_back:
        assert [x.read_bytes() for x in both.copy.iterdir()] == [(both.main / "s.h5").read_bytes()]


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS])
def test_a_mount_with_no_locks_is_used_and_a_locked_file_is_not_called_damaged(
    disks, monkeypatch, number
):
    def opened(*arguments, real=h5py.File, **options):
        if options.get("locking") is not False:
            raise OSError(*failure)
        return real(*arguments, **options)

    def refuse(*_, **__):
        raise OSError(*failure)

    path, failure = disks().take.finish().path, (number, "unable to lock file")
    monkeypatch.setattr(h5py, "File", opened)
    monkeypatch.setattr(filelock.FileLock, "acquire", refuse)
    with locked(path):
        assert len(samples_in(path.parent)) == 100
    failure = ("Unable to open file (unable to lock file, errno = 0, Win32 GetLastError() = 33)",)
    with pytest.raises(WorkstationError, match="locked by another program"):
        StoredSession(path)
