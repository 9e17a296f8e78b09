"""What makes a session's numbers doubtful reaches everyone who reads them."""

import csv
import subprocess
from dataclasses import replace

import numpy as np
import openpyxl
import pyedflib
import pytest
from scipy.io import loadmat

from tests.support.recordings import simulated
from tests.support.reviewing import (
    PIG,
    SITES,
    analysed_session,
    long_rows,
    save,
    session_in,
    studied,
)
from tests.support.running import without_display, workstation
from tests.support.sessions import write_journal
from workstation import api
from workstation.batch.analyze import analyze
from workstation.batch.request import Request
from workstation.model.block import Block
from workstation.model.calibration import Calibration
from workstation.model.recording import Event
from workstation.model.results.beat_heading import AORTIC_ESTIMATE
from workstation.sessions.editing.editor import Editor
from workstation.sessions.export import Choice, export
from workstation.sessions.recover import recover
from workstation.sessions.review import Review
from workstation.storage.journal.entries import Closing

WRONG_RATE = "The device sends 200 samples a second, not the 250 in the rig."


def with_outputs(path, *litres_min):
    """Type outputs at 12, 25 and 38 s."""
    with api.edit_session(path) as session:
        for time_s, value in zip((12, 25, 38), litres_min, strict=False):
            session.add_event(time_s, f"{value} L/min", kind="cardiac output")
    return Review(path)


def output_before(review, time_s):
    beats = review.timeline.beats.between(0, time_s)
    beats = beats.where(beats["valid"])
    return np.average(beats["cardiac_output"], weights=beats["duration_s"]) / 1000


def test_a_recordings_warning_reaches_the_analysis_every_export_and_the_study(tmp_path):
    lines = ("radial", "femoral")
    block = Block(0, np.array([PIG.signals[name][:3000] for name in lines]))
    warning = Event(time_s=11, kind="warning", text=WRONG_RATE)
    write_journal(source := tmp_path / "s.h5", [block, warning, Closing()], PIG.channels(lines))
    recover(source)
    path = tmp_path / "analysed.h5"
    assert analyze(source, path, Request(species="swine"), force=False, progress=float) == [
        WRONG_RATE
    ]

    def exported(name, **choice):
        target = tmp_path / name
        assert WRONG_RATE in export(review, target, Choice(**choice), force=True, progress=float)
        return target

    with Review(path) as review:
        for table in ("beats", "measured", "periods", "long"):
            text = exported("x.csv", table=table, channel="radial", span_s=(0, 5)).read_text()
            rows = list(csv.DictReader(text.splitlines()))
            assert rows and all(
                WRONG_RATE in row.get("Warning", row.get("warning")) for row in rows
            )
        summary = openpyxl.load_workbook(exported("x.xlsx")).active
        assert any(WRONG_RATE in str(cell.value) for row in summary for cell in row)
        assert WRONG_RATE in str(loadmat(exported("x.mat"), simplify_cells=True))
        with pyedflib.EdfReader(str(exported("x.edf", span_s=(0, 5)))) as file:
            assert WRONG_RATE in " ".join(file.readAnnotations()[2])
        with api.open_session(exported("part.h5", span_s=(0, 5))) as part:
            assert part.analysis().doubts == (WRONG_RATE,)
    told = workstation("export", path, "-o", tmp_path / "x.pdf", env=without_display())
    pages = subprocess.check_output(["pdftotext", tmp_path / "x.pdf", "-"], text=True)
    assert WRONG_RATE in told.stderr and WRONG_RATE in pages.split("\f")[0]
    assert studied(path)[0]["Problem"] == WRONG_RATE


def test_an_output_that_a_pig_cannot_have_is_left_out_and_two_that_disagree_are_questioned(
    tmp_path,
):
    with with_outputs(session_in(tmp_path), 3.4, 1.9, 36) as review:
        first, second, third = review.timeline.beats.checked_outputs
        assert "is not possible for a swine" in third.question and not third.is_used
        assert first.question == second.question == "disagrees with another, and both are used"
        assert first.calibrated_ml_min == pytest.approx(1000 * output_before(review, 12))
        assert 1.9 < output_before(review, 12) < 3.4
        assert len(review.doubts()) == 3 and "The calibration gives" in review.doubts()[0]
        assert "36 L/min" in long_rows(review)[AORTIC_ESTIMATE, "cardiac_output", 1]["warning"]
        assert not long_rows(review)["radial", "mean_mmhg", 1]["warning"]
    assert "36 L/min" in studied(review.path)[0]["Problem"]


def test_an_output_that_the_others_outvote_is_left_out(tmp_path):
    with with_outputs(session_in(tmp_path), 3.4, 1.2, 3.0) as review:
        assert [x.is_used for x in review.timeline.beats.checked_outputs] == [True, False, True]
        (doubt,) = review.doubts()
        assert "1.2 L/min at 00:25 disagrees with the others" in doubt
        assert output_before(review, 12) == pytest.approx(3.4, rel=0.1)


def test_an_output_beyond_the_analysis_is_not_said_to_have_bad_beats(tmp_path):
    path, _ = analysed_session(tmp_path, PIG, ("femoral",), span_s=(0, 10))
    with api.edit_session(path) as session:
        session.add_event(38, "3 L/min", kind="cardiac output")
        assert "once the beats before it have been analysed" in session.analysis().doubts[-1]


def test_outputs_that_agree_raise_no_doubt(tmp_path):
    with with_outputs(session_in(tmp_path), 3.4, 3.1) as review:
        assert not review.doubts()


def test_what_is_possible_goes_by_the_animals_weight(tmp_path):
    with api.edit_session(path := session_in(tmp_path)) as session:
        session.set_subject(weight_kg=3)
    with with_outputs(path, 3.4) as review:
        assert "not possible for a swine of 3 kg" in " ".join(review.doubts())
        assert review.timeline.beats.volume_unit == "a.u."


def test_only_valid_beats_calibrate_an_output(tmp_path):
    """The pressor at 15 s changes the output, so beats that are left out would shift the scale."""
    with api.edit_session(path := session_in(tmp_path)) as session:
        session.add_event(0, "", kind="excluded", duration_s=30)
        session.add_event(38, "3 L/min", kind="cardiac output")
    with Review(path) as review:
        assert output_before(review, 38) == pytest.approx(3, rel=1e-6)


def test_a_corrected_flow_or_distance_voids_only_what_rests_on_it(tmp_path):
    distances_cm = {"radial": 40, "femoral": 70}
    case = simulated("swine", 4, 20)
    path, _ = analysed_session(
        tmp_path, case, SITES, calibrate_to_flow=True, distances_cm=distances_cm
    )

    def lacking():
        rows = review.timeline.beats.rows()
        names = ("stroke_volume", "cardiac_output", "pwv_m_s", "mean_mmhg")
        return {name for name in names if np.isnan(rows[name]).all()}

    with Review(path) as review:
        editor = Editor(review)
        editor.change_event(None, Event(time_s=15, kind="cardiac output", text="0.9 L/min"))
        assert "disagrees with the calibration from flow" in review.doubts()[0]
        editor.undo()
        assert not lacking() and not review.doubts()
        editor.change_calibration(None, Calibration(time_s=0, channel="flow", gain=2))
        assert lacking() == {"stroke_volume", "cardiac_output"}
        save(review)
        assert "stroke volume is out of date" in studied(path)[0]["Problem"]
        editor.undo()
        femoral = review.notes.channels.row(1)
        editor.change_channel(femoral, replace(femoral, distance_cm=90))
        save(review)
        assert lacking() == {"pwv_m_s"}
    (row,) = studied(path)
    assert "PWV are out of date" in row["Problem"] and row["PWV (m/s)"] == ""


def test_another_species_voids_every_table_until_it_is_taken_back(tmp_path):
    with api.edit_session(path := session_in(tmp_path)) as session:
        session.set_subject(species="dog")
        analysis = session.analysis()
    assert analysis.is_stale
    assert not any(rows["valid"].any() for rows in (analysis.beats, *analysis.measured.values()))
    assert "the species was changed" in studied(path)[0]["Problem"]
    with api.edit_session(path) as session:
        session.set_subject(species="swine")
        assert session.analysis().beats["valid"].any() and not session.analysis().doubts
