"""Files that a scanner holds, and unsaved edits that a disk has damaged."""

from dataclasses import replace
from datetime import UTC, datetime

import pytest

from tests.support.scanner import Scanner
from tests.support.sessions import CHANNELS, ramp, write_journal
from workstation import api
from workstation.devices.rig import checked_rig
from workstation.model.errors import WorkstationError
from workstation.model.recording import Event
from workstation.recording.take import RecordOrder, Take
from workstation.sessions.editing.editor import Editor
from workstation.sessions.editing.saving import rewritten
from workstation.sessions.export import Choice, export
from workstation.sessions.info import describe
from workstation.sessions.recover import recover
from workstation.sessions.review import Review
from workstation.storage.held import waits_told
from workstation.storage.journal import records
from workstation.storage.journal.edits import edits_of

RIG = checked_rig({"species": "swine", "device": {"kind": "simulator"}})
NOTE = Event(time_s=0.5, duration_s=1, kind="excluded", text="cautery")


@pytest.fixture
def path(tmp_path):
    write_journal(tmp_path / "s.h5", [ramp(0, 300)])
    return recover(tmp_path / "s.h5").path


@pytest.mark.parametrize("suffix", [".part", ".journal"])
def test_stop_waits_for_a_scanner_with_a_word(tmp_path, monkeypatch, suffix):
    take = Take(RecordOrder(tmp_path / "s.h5"), RIG, CHANNELS, 0, datetime.now(UTC))
    take.add_samples(ramp(0, 100))
    scanner, told = Scanner(monkeypatch, suffix, for_s=50), []
    with waits_told(told.append):
        assert take.finish().duration_s == 1
    assert scanner.refusals and ("holds s.h5" in "".join(told)) == (suffix == ".part")
    scanner.left_s = 0
    recover(take.path)
    assert list(tmp_path.iterdir()) == [take.path]


@pytest.mark.parametrize("suffix", [".part", ".h5"])
def test_a_save_that_never_gets_its_file_is_kept_beside_it(path, monkeypatch, suffix):
    with Review(path) as review:
        Editor(review).change_event(None, NOTE)
        scratch = rewritten(review.session, review.notes, float)
        Scanner(monkeypatch, suffix, for_s=1e9)
        assert not review.take_over(scratch, is_patient=False) and scratch.exists()
        with pytest.raises(WorkstationError, match=r"another program.*kept as .*s\.new\.h5"):
            review.take_over(scratch)
        assert NOTE in review.notes.events
    with Review(path.with_name("s.new.h5")) as kept:
        assert NOTE in kept.session.stored.recording.events


def test_an_export_over_a_file_that_excel_has_open_is_kept(path, monkeypatch):
    (target := path.with_name("t.csv")).write_text("mine")
    Scanner(monkeypatch, ".csv", for_s=1e9)
    with Review(path) as review, pytest.raises(WorkstationError, match=r"kept as .*t\.new\.csv"):
        export(review, target, Choice(table="waveforms"), force=True, progress=float)
    assert target.read_text() == "mine" and "radial" in path.with_name("t.new.csv").read_text()


def edited(path):
    with Review(path) as review:
        editor = Editor(review)
        editor.change_event(None, NOTE)
        for site in ("carotid", "brachial"):
            old = review.notes.channels.row(0)
            editor.change_channel(old, replace(old, site=site))
    return edits_of(path).read_bytes()


def test_one_wrong_byte_anywhere_in_the_edits_loses_none_and_is_told(path):
    whole = edited(path)
    for place in range(0, len(whole), 97):
        edits_of(path).write_bytes(whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :])
        with Review(path) as review:
            assert NOTE in review.notes.events and len(review.notes.audit) == 3
            assert "is damaged" in review.doubts()[0]


def test_an_edit_that_is_lost_is_told_everywhere_and_harms_no_other(path, monkeypatch):
    monkeypatch.setattr(records, "_REPEAT_AFTER_BYTES", ())  # as the last release wrote them
    edits_of(path).write_bytes(edited(path).replace(b"carotid", b"carotiX", 1))
    assert "that were lost: 1" in describe(path, None, "")["warnings"][0]
    with pytest.warns(UserWarning, match="that were lost: 1"):
        api.open_session(path).close()
    with Review(path) as review:
        assert [x.site for x in review.recording.channels] == ["brachial", "femoral"]
        told = export(
            review, path.with_suffix(".csv"), Choice(table="events"), force=False, progress=float
        )
        assert "that were lost: 1" in told[0]
        Editor(review).change_event(NOTE, None)
        review.take_over(rewritten(review.session, review.notes, float))
        assert "lost" not in " ".join(review.doubts())
        assert "lost to damage" in review.notes.audit["what"][1]
    assert path.with_name("s.h5.damaged.edits").exists()
