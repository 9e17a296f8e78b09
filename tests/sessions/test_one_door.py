"""Ordinary uses of the commands and the window that must lose nothing and mix nothing."""

import csv
import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

from tests.support.recordings import simulated
from tests.support.reviewing import SITES, session_in
from tests.support.running import not_on_windows, refused, succeeded, workstation
from tests.support.sessions import ramp, write_journal
from workstation import api
from workstation.batch.importing import import_file
from workstation.model.errors import WorkstationError
from workstation.model.recording import Event
from workstation.sessions.editing.editor import Editor
from workstation.sessions.editing.saving import rewritten
from workstation.sessions.export import Choice, export
from workstation.sessions.recover import recover
from workstation.sessions.review import Review
from workstation.storage.journal.names import journal_of

DOSE = Event(time_s=0.05, kind="dose", text="Pig 1's adrenaline")
FLAGS = ("--species", "swine", *(f"--site={x}={x}" for x in SITES))


@pytest.fixture(autouse=True)
def pig(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Path(session_in(tmp_path).name)


@pytest.fixture
def other():
    return simulated("swine", 1, 12).write_csv(Path("other.csv"))


def imported(source, target):
    return import_file(Path(source), Path(target), rate_hz=None, force=True, progress=float)


def save(review):
    review.take_over(rewritten(review.session, review.notes.copy(), float))


def annotate(path, *, saved=False):
    with Review(path) as review:
        Editor(review).change_event(None, DOSE)
        if saved:
            save(review)


def has_dose(path):
    with api.open_session(path) as session:
        return DOSE.text in session.events["text"]


def names():
    return sorted(path.name for path in Path().iterdir())


def test_a_session_that_is_being_edited_is_not_replaced(pig, other):
    with Review(pig) as review:
        Editor(review).change_event(None, DOSE)
        assert "Another program" in refused("analyze", other, "-o", pig, "--force", *FLAGS)
        save(review)
    assert has_dose(pig)


@not_on_windows("has other rules for open and read-only files")
def test_edits_are_never_saved_into_a_file_that_took_their_sessions_name(pig, other):
    imported(other, "other.h5")
    with Review(pig) as review:
        Editor(review).change_event(None, DOSE)
        pig.rename("moved.h5")
        shutil.copy("other.h5", pig)
        with pytest.raises(WorkstationError, match="has changed"):
            save(review)
    assert not has_dose(pig)
    Path("moved.h5").replace(pig)
    assert has_dose(pig)


def test_training_over_a_recording_keeps_it_and_does_not_suggest_force(pig, other):
    before = pig.read_bytes()
    assert "--force" not in refused("train", other, "-o", pig, *FLAGS)
    assert "pig.replaced.h5" in workstation("train", other, "-o", pig, "--force", *FLAGS).stderr
    assert Path("pig.replaced.h5").read_bytes() == before and json.loads(pig.read_text())


@not_on_windows("has other rules for open and read-only files")
def test_a_read_only_session_is_not_changed_and_a_saved_one_keeps_its_mode(pig, other):
    pig.chmod(0o444)
    for change in (lambda: annotate(pig), lambda: imported(other, pig)):
        with pytest.raises(WorkstationError, match="read-only"):
            change()
    pig.chmod(0o640)
    annotate(pig, saved=True)
    assert pig.stat().st_mode & 0o777 == 0o640


def test_import_and_info_include_unsaved_edits(pig):
    annotate(pig)
    imported(pig, "copy.h5")
    with h5py.File("copy.h5") as file:
        assert DOSE.text in file["events/text"].asstr()[:]
    assert DOSE.text in succeeded("info", pig)


@pytest.mark.parametrize("saved", [False, True])
def test_annotations_stay_with_the_file_that_is_set_aside(other, saved):
    imported(other, "out.h5")
    assert imported(other, "out.h5") == [] and names() == ["other.csv", "out.h5", "pig.h5"]
    annotate(Path("out.h5"), saved=saved)
    [warning] = imported(other, "out.h5")
    assert "out.replaced.h5" in warning and has_dose("out.replaced.h5") and not has_dose("out.h5")
    assert not Path("out.h5.edits").exists()


def test_the_edits_of_a_deleted_session_are_kept_and_not_made_to_the_next(other):
    imported(other, "out.h5")
    annotate(Path("out.h5"))
    Path("out.h5").unlink()
    [warning] = imported(other, "out.h5")
    assert "out.h5.orphaned.edits" in warning and not has_dose("out.h5")


def test_an_export_keeps_a_table_of_samples_and_replaces_its_own_results(pig, other):
    with Review(pig) as review:
        for name in ("beats.csv", "all.xlsx", "all.edf", "all.mat") * 2:
            assert export(review, Path(name), Choice(), force=True, progress=float) == []
        for table in ("events", "periods", "beats"):
            assert (
                export(review, Path("beats.csv"), Choice(table=table), force=True, progress=float)
                == []
            )
        before = other.read_bytes()
        assert export(review, other, Choice(), force=True, progress=float)
    assert Path("other.replaced.csv").read_bytes() == before


def test_recovery_keeps_a_shorter_session_that_has_been_annotated():
    sizes = write_journal(path := Path("s.h5"), [ramp(0, 10), ramp(10, 20)])
    journal = journal_of(path).read_bytes()
    journal_of(path).write_bytes(journal[: sizes[1]])
    recover(path)
    annotate(path, saved=True)
    journal_of(path).write_bytes(journal)
    finished = recover(path)
    assert finished.duration_s == 0.2 and "s.replaced.h5" in finished.remarks[-1]
    assert has_dose("s.replaced.h5")


@pytest.mark.parametrize("saved", [False, True])
def test_a_trace_whose_lines_were_corrected_is_marked_and_withheld(pig, saved):
    with Review(pig) as review:
        was = review.recording.samples[0][100:200]
        old = review.notes.calibrations.row(0)
        Editor(review).change_calibration(old, replace(old, offset=-25))
        if saved:
            save(review)
        for name, table in (("w.csv", "waveforms"), ("copy.h5", "beats")):
            [warning] = export(review, Path(name), Choice(table=table), force=False, progress=float)
            assert "out of date" in warning
    with api.open_session(pig) as session:
        np.testing.assert_allclose(session.channel(old.channel).values[100:200], was - 25)
        analysis = session.analysis()
    assert analysis.is_stale and np.isnan(analysis.aortic_pressure.values).all()
    assert {row[-1] for row in list(csv.reader(Path("w.csv").read_text().splitlines()))[1:]} == {""}
    with h5py.File("copy.h5") as file:
        assert file["analyses/auto"].attrs["stale"] == 1
    assert "out of date" in succeeded("info", pig)


def test_damage_is_never_given_a_fresh_checksum(pig):
    with h5py.File(pig, "r+") as file:
        file["raw/radial"][500] += 30
    with Review(pig) as review:
        with pytest.raises(WorkstationError, match="checksum"):
            export(review, Path("part.h5"), Choice(span_s=(0, 9)), force=False, progress=float)
        choice = Choice(table="waveforms", span_s=(0, 9))
        assert "checksum" in export(review, Path("w.csv"), choice, force=False, progress=float)[0]
        old = review.notes.calibrations.row(0)
        Editor(review).change_calibration(old, replace(old, gain=2))
        with pytest.raises(WorkstationError, match="checksum"):
            save(review)
    assert "checksum" in refused("analyze", pig, "-o", "again.h5")
    assert names() == ["pig.h5", "pig.h5.edits", "w.csv"]


def test_a_study_names_a_crashed_recording_and_counts_an_analysed_copy_once(pig):
    succeeded("analyze", pig, "-o", "analysed.h5", "--estimator", "fixed")
    write_journal(Path("crashed.h5"), [ramp(0, 10)])
    assert "crashed.h5" in refused("study", ".", "-o", "all.csv")
    analysed, crashed, first = csv.DictReader(Path("all.csv").read_text().splitlines())
    assert "workstation recover" in crashed["Problem"] and "same recording" in first["Problem"]
    assert (analysed["Estimator"], first["Beats"]) == ("fixed", "")


def test_a_session_is_not_written_under_a_tables_name(pig):
    assert "workstation export" in refused("analyze", pig, "-o", "beats.csv")
    with pytest.raises(WorkstationError, match="reserved"):
        imported(pig, "other.h5.journal")
    assert names() == ["pig.h5"]


def test_what_killed_jobs_left_is_cleared_by_the_next(pig):
    for name in ("out.h5.0123abcd.part", "old.csv.0123abcd.part", "new.csv.0123abcd.part"):
        Path(name).write_bytes(b"half a file")
    os.utime("old.csv.0123abcd.part", (0, 0))
    imported(pig, "out.h5")
    assert names() == ["new.csv.0123abcd.part", "out.h5", "pig.h5"]


def test_a_session_that_another_program_holds_is_not_called_damaged(pig):
    holder = "import h5py, sys; f = h5py.File(sys.argv[1], 'r+'); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", holder, pig], **pipes) as program:
        program.stdout.readline()
        with pytest.raises(WorkstationError, match="locked by another program"):
            api.open_session(pig)
        program.communicate(b"\n")
