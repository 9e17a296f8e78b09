from dataclasses import replace

import h5py
import numpy as np
import pytest

from tests.support.recordings import simulated
from tests.support.reviewing import EVENTS, PIG, SITES, beat_at, crashed_copy, session_in
from tests.support.running import not_on_windows
from tests.support.sessions import write_journal
from workstation import api
from workstation.batch.analyze import add_analysis, analyze
from workstation.batch.request import Request
from workstation.live.readout import readout_at
from workstation.model.block import Block
from workstation.model.errors import WorkstationError
from workstation.model.recording import WHOLE, Event
from workstation.model.results.analysis import Method
from workstation.model.results.beat_heading import NOTCH, ONSET
from workstation.sessions.editing import cycle_edits
from workstation.sessions.editing.cycles import Cycle, next_flagged
from workstation.sessions.editing.editor import Editor
from workstation.sessions.editing.saving import rewritten
from workstation.sessions.recover import recover
from workstation.sessions.review import Review
from workstation.sessions.tables import wide
from workstation.sessions.timeline import Series
from workstation.storage.hdf5.session import StoredSession
from workstation.storage.journal.edits import edits_of


@pytest.fixture
def review(tmp_path):
    with Review(session_in(tmp_path)) as review:
        yield review


@pytest.fixture
def editor(review):
    return Editor(review)


def save(review, request=None, progress=lambda _: None):
    add = request and (lambda file: add_analysis(file, request, progress))
    review.take_over(rewritten(review.session, review.notes.copy(), progress, add))


def stored_beats(path):
    with StoredSession(path) as session:
        return session.analyses()[-1].beats


def move(editor, time_s, mark, to_s):
    editor.make(cycle_edits.move(beat_at(editor.review, time_s), mark, to_s))


def test_beat_edits_change_what_they_should_and_can_be_undone_and_redone(review, editor):
    beats = review.timeline.beats
    before = beats.rows()
    beat, earlier = before.row(10), before.row(9)
    move(editor, beat.notch_s, ONSET, beat.onset_s + 0.02)
    move(editor, beat.notch_s, NOTCH, beat.notch_s + 0.03)
    editor.toggle(Cycle.numbered(beats, 20))
    after = beats.rows()
    assert after.row(10).ejection_s == pytest.approx(beat.ejection_s + 0.01)
    assert after.row(9).rate_bpm == pytest.approx(60 / (earlier.duration_s + 0.02))
    assert beats.rows(9, 10).is_like(after.where(slice(9, 10)))
    assert (after["reason"][20], np.flatnonzero(after["edited"]).tolist()) == ("rejected", [10, 20])
    flagged = next_flagged(review.timeline, 5, 1), next_flagged(review.timeline, 20, -1)
    assert [x.start_s for x in flagged] == pytest.approx([before["onset_s"][20]] * 2, abs=0.15)
    while editor.undo():
        pass
    assert beats.rows().is_like(before)
    while editor.redo():
        pass
    assert beats.rows().is_like(after)
    assert [what.split()[0] for what in review.notes.audit["what"][2:4]] == ["Rejected", "Undid:"]


def test_moving_a_mark_measures_the_beat_again(review, editor):
    beat = beat_at(review, 10).row
    earlier = beat_at(review, 10).neighbour(-1).row
    move(editor, 10, NOTCH, beat.onset_s + beat.ejection_s / 2)
    halved = beat_at(review, 10).row
    assert halved.stroke_volume == pytest.approx(beat.stroke_volume / 2, rel=0.25)
    assert halved.cardiac_output == pytest.approx(halved.stroke_volume * beat.rate_bpm)
    assert halved.systolic_mmhg == beat.systolic_mmhg and np.isnan(halved.ejection_error_s)
    move(editor, 10, ONSET, beat.onset_s + 0.1)
    late = beat_at(review, beat.notch_s).row
    trace = review.timeline.trace.between(late.onset_s, late.onset_s + late.duration_s)
    assert late.mean_mmhg == pytest.approx(trace.mean(), abs=0.3)
    assert late.pulse_mmhg < 0.7 * beat.pulse_mmhg
    assert beat_at(review, earlier.notch_s).row.mean_mmhg != earlier.mean_mmhg
    save(review)
    assert stored_beats(review.path).between(late.onset_s, 99).row(0).pulse_mmhg == late.pulse_mmhg


@pytest.mark.parametrize("shift_s", [-0.02, 0.02])
def test_an_onset_that_is_moved_a_little_keeps_its_stroke_volume(review, editor, shift_s):
    beat = beat_at(review, 10).row
    move(editor, 10, ONSET, beat.onset_s + shift_s)
    moved = beat_at(review, 10).row
    assert moved.onset_s == beat.onset_s + shift_s
    assert moved.stroke_volume == pytest.approx(beat.stroke_volume, rel=0.03)


def test_a_beat_with_no_ejection_keeps_its_rate_and_pressures(tmp_path):
    case = simulated("swine", 4, 30, ((4, "occlusion"),))
    source, request = case.write_csv(tmp_path / "pig.csv"), Request(species="swine", sites=SITES)
    analyze(source, tmp_path / "pig.h5", request, force=False, progress=lambda _: None)
    with Review(tmp_path / "pig.h5") as review:
        sheet = wide.period_sheet(review.timeline, (15, 25), 10)
        row = dict(zip(sheet.header, next(iter(sheet.rows)), strict=True))
        now = readout_at(review.timeline.beats, 20)
        Editor(review).toggle(beat_at(review, 20))
        assert not beat_at(review, 20).row.pressure_valid
    true_mmhg = case.signals["aortic"][15 * 250 : 25 * 250].mean()
    assert row["Mean (mmHg)"] == pytest.approx(true_mmhg, abs=5) and row["Left out"] == 0
    assert np.isnan([row["Stroke volume (a.u.)"], row["Ejection (s)"], now["stroke_volume"]]).all()
    assert not now.doubt and "occlusion" in now.remark


def test_an_impossible_edit_is_refused(review, editor):
    beat = beat_at(review, 10).row
    beats = review.timeline.beats
    with pytest.raises(WorkstationError, match="onset must lie between"):
        move(editor, 10, ONSET, beat.notch_s + 0.01)
    with pytest.raises(WorkstationError, match="notch must lie between"):
        move(editor, 10, NOTCH, beat.onset_s + 1)
    with pytest.raises(WorkstationError, match="no end"):
        editor.toggle(Cycle.numbered(beats, len(beats) - 1))
    assert review.session.is_saved


def test_edits_survive_a_crash_a_save_and_another_analysis(review, editor, tmp_path_factory):
    editor.toggle(beat := beat_at(review, 10))
    editor.change_event(None, Event(time_s=20, duration_s=5, kind="excluded"))
    edits_of(review.path).write_bytes(edits_of(review.path).read_bytes() + b"\x89AWJ cut")
    with Review(path := crashed_copy(review.path, tmp_path_factory.mktemp("x") / "y")) as again:
        Editor(again).change_event(None, EVENTS[0])
    with Review(path) as again:
        assert len(again.notes.audit) == 3
        journal = edits_of(path).read_bytes()
        save(again, Request(method=Method(estimator="tube-load")))
        assert list(again.session.analyses) == ["auto", "tube-load"] and not edits_of(path).exists()
    edits_of(path).write_bytes(journal)  # as after a crash between the swap and its removal
    with Review(path) as again:
        assert (len(again.notes.events), again.session.is_saved) == (2, True)
    beats = stored_beats(path)
    assert beats.between(beat.start_s - 0.1, beat.start_s + 0.1)["reason"].tolist() == ["rejected"]
    assert set(beats.between(20, 25)["reason"]) == {"excluded"}


def test_a_corrected_calibration_comes_from_the_raw_values_and_outdates_the_analysis(
    review, editor
):
    start = review.notes.calibrations.row(0)
    editor.change_calibration(None, replace(start, time_s=20, offset=5, text="mine"))
    save(review)
    with h5py.File(review.path) as file:
        np.testing.assert_allclose(file["raw/radial"], PIG.signals["radial"], atol=1e-4)
        np.testing.assert_array_equal(
            file["channels/radial"], file["raw/radial"][:] + 5 * (PIG.times_s >= 20)
        )
    assert not stored_beats(review.path)["valid"].any()
    editor.undo()
    save(review)
    assert stored_beats(review.path)["valid"].mean() > 0.9
    assert review.session.stored.altered_signals() == []


def test_a_cardiac_output_typed_in_review_gives_ml_until_it_is_removed(review, editor):
    editor.change_event(None, output := Event(time_s=14, kind="cardiac output", text="3 L/min"))
    save(review)
    assert np.nanmean(stored_beats(review.path).between(0, 14)["cardiac_output"]) == pytest.approx(
        3000, rel=0.01
    )
    editor.change_event(output, None)
    save(review)
    assert review.session.stored.analyses()[0].volume_unit == "a.u."


@not_on_windows("has no limit on a file's size")
def test_a_cancelled_or_failed_save_leaves_the_old_file_and_the_edits(review, editor):
    import resource

    def cancel(_):
        raise WorkstationError("Cancelled")

    editor.change_event(None, EVENTS[0])
    before, limit = review.path.read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    with pytest.raises(WorkstationError, match="Cancelled"):
        save(review, Request(), cancel)
    resource.setrlimit(resource.RLIMIT_FSIZE, (len(before) + 100, limit[1]))
    try:
        with pytest.raises(WorkstationError, match="Cannot write"):
            save(review, Request())
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limit)
    assert review.path.read_bytes() == before and not list(review.path.parent.glob("*.part"))
    with Review(review.path) as again:
        assert len(again.notes.events) == 1


def test_a_second_program_can_look_and_not_edit(review, editor):
    with Review(review.path) as other:
        editor.change_event(None, EVENTS[0])
        with pytest.raises(WorkstationError, match="Another program is writing"):
            Editor(other).change_event(None, EVENTS[1])
        review.close()
        with pytest.raises(WorkstationError, match="has changed"):
            Editor(other).change_event(None, EVENTS[1])


def test_the_tables_are_of_valid_beats(review, editor):
    for event in EVENTS[:2]:
        editor.change_event(None, event)
    editor.toggle(beat_at(review, 5))
    beats = review.timeline.beats.between(2, 12)
    means = beats["mean_mmhg"][beats["valid"]]
    sheet = wide.interval_sheet(review.timeline, WHOLE)
    [row] = (dict(zip(sheet.header, row, strict=True)) for row in sheet.rows)
    assert (row["Name"], row["Beats"], row["Left out"]) == ("Baseline", len(beats) - 1, 1)
    lengths_s = beats["duration_s"][beats["valid"]]
    assert row["Mean (mmHg)"] == pytest.approx(np.average(means, weights=lengths_s))
    assert row["Mean (mmHg) SD"] == pytest.approx(means.std(ddof=1))
    assert [row[:2] for row in wide.period_sheet(review.timeline, WHOLE, 25).rows] == [
        [0, 25],
        [25, 40],
    ]
    sheet = wide.dose_sheet(review.timeline, WHOLE, 10)
    before, *_, last = (dict(zip(sheet.header, row, strict=True)) for row in sheet.rows)
    assert (before["From (s)"], before["Mean change (%)"], last["To (s)"]) == (-10, 0, 25)
    assert last["Mean (mmHg) change"] == pytest.approx(last["Mean (mmHg)"] - before["Mean (mmHg)"])
    assert last["Mean change (%)"] > 20
    assert last["Mean change (%)"] == pytest.approx(
        100 * (last["Mean (mmHg)"] / before["Mean (mmHg)"] - 1)
    )


def test_a_zoomed_out_view_keeps_a_peak_of_one_sample(tmp_path):
    values = np.zeros((2, 3_000_000))
    values[0, 1_234_567] = 9
    write_journal(tmp_path / "s.h5", [Block(0, values)])
    with StoredSession(recover(tmp_path / "s.h5").path) as session:
        assert session.recording.samples[0].summary(0, 3_000_000, 3000)[1] == 2048
        for width_s in (30_000, 3000, 30):
            signal = Series(session.recording.channels[0], session.recording.samples[0])
            times_s, outline = signal.outline(12_345 - width_s / 3, 12_345 + width_s / 2, 1000)
            assert len(outline) < 5000 and outline.max() == 9
            assert times_s[outline.argmax()] == pytest.approx(12_345.67, abs=width_s / 1000)


def test_the_api_reads_a_session_with_its_edits_and_analyses_arrays_alike(review, editor):
    editor.toggle(beat_at(review, 10))
    with api.open_session(review.path) as session:
        stored = session.analysis()
        assert session.channel("radial", (10, 12)).values == pytest.approx(
            PIG.signals["radial"][2500:3000], abs=1e-4
        )
        lines = {name: session.channel(name).values for name in ("radial", "femoral")}
    fresh = api.analyze(lines, rate_hz=250, species="swine")
    np.testing.assert_array_equal(fresh.aortic_pressure.values, stored.aortic_pressure.values)
    assert fresh.beats["valid"].sum() == stored.beats["valid"].sum() + 1
