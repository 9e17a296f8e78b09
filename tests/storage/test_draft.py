"""A take that is long enough for its session to be written while it runs."""

from datetime import UTC, datetime

import h5py
import numpy as np
import pytest

from tests.support.running import not_on_windows, wait_until
from tests.support.sessions import CHANNELS, ramp
from workstation.devices.rig import checked_rig
from workstation.model.calibration import Calibration
from workstation.model.errors import WorkstationError
from workstation.recording.take import RecordOrder, Take
from workstation.storage import draft
from workstation.storage.files import scratch_files
from workstation.storage.hdf5.session import StoredSession
from workstation.storage.journal.names import journal_of

COUNT = 600_000
RIG = checked_rig({"species": "swine", "device": {"kind": "simulator"}})


@pytest.fixture
def take(tmp_path, monkeypatch):
    monkeypatch.setattr(draft, "_LOOK_S", 0.02)
    take = Take(RecordOrder(tmp_path / "s.h5"), RIG, CHANNELS, 0, datetime.now(UTC))
    take.add_samples(ramp(0, COUNT - 100))
    wait_until(lambda: sum(x.stat().st_size for x in scratch_files(take.path)) > 20 * COUNT)
    take.add_samples(ramp(COUNT - 100, COUNT))
    return take


def stored(path):
    with StoredSession(path) as session:
        assert session.altered_signals() == []
        return [samples[:] for samples in session.recording.samples]


def test_the_draft_becomes_the_session_even_if_a_calibration_reaches_back(take, tmp_path):
    [scratch] = scratch_files(take.path)
    inode = scratch.stat().st_ino
    take.add(Calibration(time_s=1, channel="femoral", gain=3))
    radial, femoral = stored(take.finish().path)
    np.testing.assert_array_equal(radial, np.arange(COUNT))
    np.testing.assert_array_equal(femoral, np.where(radial < 100, -2 * radial - 1, -3 * radial))
    assert [(path.name, path.stat().st_ino) for path in tmp_path.iterdir()] == [("s.h5", inode)]


def test_its_summaries_hold_the_extremes_of_the_calibrated_values(take):
    take.add(Calibration(time_s=1, channel="femoral", gain=3))
    with StoredSession(take.finish().path) as session:
        for samples in session.recording.samples:
            _, size, lows, highs = samples.summary(0, COUNT, 128)
            runs = np.split(samples[:], range(size, COUNT, size))
            assert [*zip(lows, highs, strict=True)] == [(run.min(), run.max()) for run in runs]
    with h5py.File(take.path) as file:
        assert list(file["summaries"]) == ["channels"]


def test_a_disk_that_runs_short_gets_the_drafts_room_back(take, monkeypatch):
    monkeypatch.setattr(draft, "_LEAST_FREE_BYTES", 2**62)
    wait_until(lambda: not scratch_files(take.path))
    np.testing.assert_array_equal(stored(take.finish().path)[0], np.arange(COUNT))


def test_a_moved_take_leaves_nothing_behind(take, tmp_path):
    (tmp_path / "other").mkdir()
    assert take.move(tmp_path / "other" / "t.h5")
    np.testing.assert_array_equal(stored(take.finish().path)[0], np.arange(COUNT))
    assert [path.name for path in tmp_path.rglob("*.*")] == ["t.h5"]


@not_on_windows("cannot remove an open file")
def test_what_a_failed_disk_left_in_memory_is_saved_elsewhere_at_stop(take, home):
    journal_of(take.path).unlink()
    with pytest.raises(WorkstationError, match=r"was saved as .* instead"):
        take.finish()
    [rescued] = home.rglob("*.h5")
    np.testing.assert_array_equal(stored(rescued)[0], np.arange(COUNT))
