import errno
import itertools
import os
import shutil
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest

from tests.support.sessions import ramp, write_journal
from workstation.model.calibration import Calibration
from workstation.model.errors import WorkstationError
from workstation.model.recording import Event
from workstation.sessions.editing.editor import Editor
from workstation.sessions.editing.saving import rewritten
from workstation.sessions.recover import recover
from workstation.sessions.review import Review
from workstation.storage.hdf5.layout import PIECE
from workstation.storage.hdf5.session import StoredSession
from workstation.storage.journal.entries import Closing
from workstation.storage.journal.names import journal_of
from workstation.storage.lock import locked


@pytest.fixture
def path(tmp_path):
    return tmp_path / "pig [7].h5"


def test_samples_keep_their_places_and_a_gap_gets_nan_and_an_event(path):
    write_journal(path, [ramp(0, 50), ramp(80, PIECE + 9), Closing()])
    assert recover(path).remarks == ()
    expected = np.arange(PIECE + 9.0)
    expected[50:80] = np.nan
    with h5py.File(path) as file:
        np.testing.assert_array_equal(file["channels/radial"], expected)
        np.testing.assert_array_equal(file["channels/femoral"], -2 * expected - 1)
        np.testing.assert_array_equal(file["raw/femoral"], -expected)
    with StoredSession(path) as session:
        gap = Event(time_s=0.5, duration_s=0.3, kind="gap", text="30 samples are missing")
        assert list(session.recording.events) == [gap]
    assert list(path.parent.iterdir()) == [path]


def test_a_calibration_holds_from_its_moment_and_leaves_raw_values_alone(path):
    write_journal(path, [ramp(0, 4), Calibration(time_s=0.02, channel="radial", gain=10, offset=1)])
    recover(path)
    with h5py.File(path) as file:
        assert file["channels/radial"][:].tolist() == [0, 1, 21, 31]
        assert file["raw/radial"][:].tolist() == [0, 1, 2, 3]


def test_users_text_is_kept_whatever_it_holds(path):
    write_journal(path, [ramp(0, 9), Event(time_s=0, text="=1+1 <b>豚\n\0\ud800"), Closing()])
    recover(path)
    with StoredSession(path) as session:
        assert session.recording.events.row(0).text == "=1+1 <b>豚\n\ufffd\ufffd"


def test_a_damaged_record_becomes_a_gap_and_the_journal_is_kept(path):
    sizes = write_journal(path, [ramp(0, 10), ramp(10, 20), ramp(20, 30)])
    content = bytearray(journal_of(path).read_bytes())
    content[5] ^= 1
    content[sizes[2] - 3] ^= 1
    journal_of(path).write_bytes(content)
    assert "Damaged journal records were left out: 1." in recover(path).remarks
    with StoredSession(path) as session:
        expected = [*range(10), *[np.nan] * 10, *range(20, 30)]
        np.testing.assert_array_equal(session.recording.samples[0][:], expected)
    assert path.with_name(f"{path.name}.journal.damaged").read_bytes() == content


def test_a_crash_at_any_step_of_finishing_can_be_recovered_from(path):
    write_journal(path, [ramp(0, 10)])
    journal = journal_of(path).read_bytes()
    path.with_name(f"{path.name}.0123abcd.part").write_bytes(b"half a file")
    recover(path)
    journal_of(path).write_bytes(journal)  # as if it died between the rename and the removal
    assert recover(journal_of(path)).duration_s == 0.1
    assert recover(path).remarks == ("It was whole already.",)
    assert list(path.parent.iterdir()) == [path]


def test_a_journal_left_beside_its_session_does_not_undo_what_was_saved_since(path):
    write_journal(path, [ramp(0, 10), Closing()])
    journal = journal_of(path).read_bytes()
    recover(path)
    with Review(path) as review:
        Editor(review).change_event(None, Event(time_s=0.05, text="An hour's work"))
        review.take_over(rewritten(review.session, review.notes, float))
    saved = path.read_bytes()
    journal_of(path).write_bytes(journal)
    assert recover(path).duration_s == 0.1
    assert path.read_bytes() == saved and list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("fault", ["shorter", "holed", "altered"])
def test_a_session_that_is_worse_than_its_journal_is_made_anew(path, fault):
    sizes = write_journal(path, [ramp(0, 10), ramp(10, 20), ramp(20, 30)])
    journal = journal_of(path).read_bytes()
    worse = {"shorter": journal[: sizes[1]], "holed": journal[: sizes[1]] + journal[sizes[2] :]}
    journal_of(path).write_bytes(worse.get(fault, journal))
    recover(path)
    if fault == "altered":
        with h5py.File(path, "r+") as file:
            file["raw/radial"][3] = 99
    journal_of(path).write_bytes(journal)
    recover(path)
    with StoredSession(path) as session:
        np.testing.assert_array_equal(session.raw_samples()[0][:], np.arange(30))


@pytest.mark.parametrize(("call", "refusals"), [("replace", 3), ("unlink", 3), ("unlink", 10**6)])
def test_a_scanner_that_holds_a_file_does_not_fail_the_session(path, monkeypatch, call, refusals):
    """Windows refuses to rename or remove a file that another program has open."""

    def held(file, *arguments, **options):
        if file.suffix in (".part", ".journal") and next(attempts) < refusals:
            raise PermissionError(errno.EACCES, "in use")
        return real(file, *arguments, **options)

    write_journal(path, [ramp(0, 10), Closing()])
    real, attempts = getattr(Path, call), itertools.count()
    monkeypatch.setattr(Path, call, held)
    assert recover(path).duration_s == 0.1
    assert path.exists() and journal_of(path).exists() == (refusals > 3)


def test_another_file_of_that_name_is_not_replaced(path):
    write_journal(path, [ramp(0, 10)])
    path.write_text("my thesis")
    with pytest.raises(WorkstationError, match="Move it away"):
        recover(path)
    assert path.read_text() == "my thesis"
    assert journal_of(path).exists()


def test_a_session_that_is_being_recorded_is_not_recovered(path):
    write_journal(path, [ramp(0, 10)])
    with locked(path), pytest.raises(WorkstationError, match="Another program"):
        recover(path, wait_s=0)


def test_when_the_file_cannot_grow_the_journal_stays(path):
    resource = pytest.importorskip("resource")
    write_journal(path, [ramp(0, 100_000)])
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (900_000, before[1]))
    try:
        with pytest.raises(WorkstationError, match=r"Cannot write .*too large"):
            recover(path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert os.listdir(path.parent) == [journal_of(path).name]  # noqa: PTH208
    assert recover(path).duration_s == 1000


def test_h5dump_reads_a_session(path):
    if not shutil.which("h5dump"):
        pytest.skip("h5dump is not installed")
    write_journal(path, [ramp(0, 4), Event(time_s=0, text="adrenaline")])
    recover(path)
    dump = subprocess.run(["h5dump", path], capture_output=True, text=True, check=True).stdout
    assert "-1, -3, -5, -7" in dump
    assert "adrenaline" in dump
