"""Any cycle of any channel can be edited, and each edit reaches the tables that it should."""

import h5py
import numpy as np
import pytest

from tests.support.recordings import recorded, simulated
from tests.support.reviewing import analysed_session, long_rows, save, session_in, studied
from workstation import api
from workstation.batch.analyze import analyze
from workstation.batch.request import Request
from workstation.model.errors import WorkstationError
from workstation.model.results.analysis import Method
from workstation.model.results.beat_heading import AORTIC_ESTIMATE
from workstation.sessions.editing import cycle_edits
from workstation.sessions.editing.cycles import cycle_at, next_flagged
from workstation.sessions.editing.editor import Editor
from workstation.sessions.review import Review

PIG = simulated("swine", 1, 20, has_cardiac=True)
SITES = ("radial", "femoral", "lv", "ecg", "venous")
HEARTBEATS = ("radial", "femoral", "lv", "ecg", AORTIC_ESTIMATE)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    return analysed_session(tmp_path_factory.mktemp("made"), PIG, SITES)[0].read_bytes()


@pytest.fixture
def path(made, tmp_path):
    (tmp_path / "pig.h5").write_bytes(made)
    return tmp_path / "pig.h5"


@pytest.fixture
def review(path):
    with Review(path) as opened:
        yield opened


def rejected_s(review):
    """When each rejected row begins, by its output."""
    tables = {name: output.rows() for name, output in review.timeline.outputs.items()}
    found = {name: x.times_s[x["reason"] == "rejected"].tolist() for name, x in tables.items()}
    return {name: times_s for name, times_s in found.items() if times_s}


def test_a_rejected_premature_beat_leaves_every_table(tmp_path):
    path, _ = analysed_session(tmp_path, recorded("preload-fall", "swine"), ("aortic", "lv", "ecg"))
    with Review(path) as review:
        before = long_rows(review)
    with api.edit_session(path) as session:
        session.reject_beat(2.3)
    with Review(path) as review:
        after = long_rows(review)
        found_s = rejected_s(review)
    assert set(found_s) == {"aortic", "lv", "ecg", AORTIC_ESTIMATE}
    assert all(times_s == pytest.approx([2.15], abs=0.15) for times_s in found_s.values())
    for name in found_s:
        assert after[name, "rate_bpm", 1]["count"] == before[name, "rate_bpm", 1]["count"] - 1
    with h5py.File(path) as file:
        tables = file["analyses"][file["analyses"].attrs["current"]]["measured"]
        assert [list(x["reason"].asstr()).count("rejected") for x in tables.values()] == [1, 1, 1]


@pytest.mark.parametrize("species", ["mouse", "rat", "swine"])
def test_a_heartbeat_is_the_same_one_from_whichever_lane_it_is_rejected(tmp_path, species):
    case = simulated(species, 1, 20 if species == "swine" else 8, has_cardiac=True)
    onset_s, following_s = case.true_beats[len(case.true_beats) // 2 :][:2, 0]
    with Review(analysed_session(tmp_path, case, SITES)[0]) as review:
        editor = Editor(review)
        for name in HEARTBEATS:
            editor.toggle(cycle_at(review.timeline.outputs[name], (onset_s + following_s) / 2))
            found_s = rejected_s(review)
            assert set(found_s) == set(HEARTBEATS)
            for times_s in found_s.values():
                assert times_s == pytest.approx([onset_s], abs=(following_s - onset_s) / 3)
            editor.undo()


def test_one_channels_cycle_is_rejected_or_restored_alone(review):
    editor = Editor(review)
    outputs = review.timeline.outputs
    editor.toggle(cycle_at(outputs["lv"], 10), everywhere=False)
    assert set(rejected_s(review)) == {"lv"}
    editor.toggle(cycle_at(outputs["lv"], 10), everywhere=False)
    assert not rejected_s(review)
    editor.toggle(cycle_at(outputs["lv"], 10))
    editor.toggle(cycle_at(outputs["lv"], 10), everywhere=False)
    assert set(rejected_s(review)) == set(HEARTBEATS) - {"lv"}


def test_one_rats_spikes_are_found_and_excluded_at_no_cost_to_the_others(tmp_path):
    case = recorded("rats-high-salt", "rat").until(30)
    path, _ = analysed_session(tmp_path, case, dict.fromkeys(case.signals, "femoral"))
    with Review(path) as review:
        before = long_rows(review)
        spike = next_flagged(review.timeline, 5, 1)
        assert (spike.output.heading.name, round(spike.start_s)) == ("rat 5", 21)
        assert round(next_flagged(review.timeline, spike.start_s, 1, spike).start_s) == 25
    with api.edit_session(path) as session:
        session.add_event(21, "spikes", kind="excluded", duration_s=5, channel="rat 5")
    with Review(path) as review:
        after = long_rows(review)
    changed = {key[0] for key, row in before.items() if row["count"] != after[key]["count"]}
    assert changed == {"rat 5"}


def test_an_exclusion_of_a_line_voids_the_estimate_and_no_other_channel(path):
    with api.edit_session(path) as session:
        session.add_event(5, "", kind="excluded", duration_s=3, channel="radial")
    with Review(path) as review:
        outputs = review.timeline.outputs.items()
        voided = {name for name, x in outputs if not x.between(5, 8)["valid"].any()}
    assert voided == {"radial", AORTIC_ESTIMATE}


@pytest.mark.parametrize("name", HEARTBEATS)
def test_every_mark_that_is_moved_a_little_gives_nearly_the_same_values(review, name):
    editor = Editor(review)
    output = review.timeline.outputs[name]
    found = cycle_at(output, 10)
    for mark, time_s in found.marks_s.items():
        editor.make(cycle_edits.move(found, mark, time_s + 0.001))
        moved = cycle_at(output, 10).row
        assert moved.valid and moved.edited and getattr(moved, mark.name) == time_s + 0.001
        for column in output.heading.columns:
            was = getattr(found.row, column.name)
            now = getattr(moved, column.name)
            slack = 0.5 if column.unit == "mmHg" else 0
            is_over_many = column.may_lapse and np.isnan(now)
            assert is_over_many or now == pytest.approx(was, rel=0.05, abs=slack, nan_ok=True), (
                mark.name,
                column.name,
            )
        editor.undo()


@pytest.mark.parametrize("name", HEARTBEATS)
def test_an_added_cycle_halves_the_one_under_way_and_outlives_a_save(review, name):
    output = review.timeline.outputs[name]
    whole = cycle_at(output, 10)
    count = len(output)
    middle_s = np.mean(whole.span_s)
    Editor(review).make(cycle_edits.addition(output, middle_s))
    save(review)
    output = review.timeline.outputs[name]
    halves = output.rows(whole.index, whole.index + 2)
    assert len(output) == count + 1
    assert halves["rate_bpm"] == pytest.approx([2 * whole.row.rate_bpm] * 2)
    Editor(review).make(cycle_edits.withdrawal(cycle_at(output, middle_s + 0.01)))
    assert repr(cycle_at(output, 10).row) == repr(whole.row)
    with pytest.raises(WorkstationError, match="begins there already"):
        cycle_edits.addition(output, whole.start_s + 0.01)


def test_a_false_r_is_removed_and_its_two_intervals_become_one(tmp_path):
    path, _ = analysed_session(tmp_path, recorded("preload-fall", "swine").until(10), ("lv", "ecg"))
    with Review(path) as review:
        editor = Editor(review)
        editor.make(cycle_edits.removal(cycle_at(review.timeline.outputs["ecg"], 3.8)))
        save(review)
        joined, beat = (cycle_at(review.timeline.outputs[x], 3.8) for x in ("ecg", "lv"))
        assert joined.row.valid and joined.row.edited
        assert joined.row.rr_s == pytest.approx(beat.row.duration_s, abs=0.03)
        editor.make(cycle_edits.withdrawal(joined))
        assert not cycle_at(review.timeline.outputs["ecg"], 3.8).row.edited


def test_a_measured_aorta_and_its_beats_gain_and_lose_a_cycle_together(tmp_path):
    with Review(analysed_session(tmp_path, PIG, ("aortic",))[0]) as review:
        both = [review.timeline.outputs[name] for name in ("aortic", AORTIC_ESTIMATE)]
        counts = np.array([len(output) for output in both])
        beat = cycle_at(both[1], 10)
        Editor(review).make(cycle_edits.removal(beat))
        assert [len(output) for output in both] == list(counts - 1)
        Editor(review).make(cycle_edits.addition(both[1], beat.start_s + 0.002))
        assert [len(output) for output in both] == list(counts)
        assert [cycle_at(output, 10).row.valid for output in both] == [True, True]


@pytest.mark.parametrize("name", ["radial", "lv", AORTIC_ESTIMATE])
def test_a_cycle_that_is_added_where_nothing_rises_is_not_valid(review, name):
    output = review.timeline.outputs[name]
    start_s, end_s = cycle_at(output, 10).span_s
    late_s = start_s + 0.7 * (end_s - start_s)
    Editor(review).make(cycle_edits.addition(output, late_s))
    added = cycle_at(output, late_s)
    assert not added.is_usable and added.row.reason == "it does not rise from its start"


def test_a_peak_that_is_dragged_into_diastole_is_not_valid(review):
    output = review.timeline.outputs["lv"]
    cycle = cycle_at(output, 10)
    Editor(review).make(cycle_edits.move(cycle, output.heading.marks[0], cycle.span_s[1] - 0.1))
    assert cycle_at(output, 10).row.reason == "its peak is misplaced"


def test_the_analysis_in_use_is_saved_and_one_can_be_deleted(tmp_path):
    path = tmp_path / "two.h5"
    request = Request(method=Method(estimator="fixed"))
    analyze(session_in(tmp_path), path, request, force=False, progress=float)
    with Review(path) as review:
        assert review.current == "fixed"
        Editor(review).use_analysis("auto")
        save(review)
    assert studied(path)[0]["Estimator"] == "auto"
    with Review(path) as review:
        assert review.current == "auto"
        editor = Editor(review)
        editor.delete_analysis("auto")
        editor.undo()
        assert list(review.session.analyses) == ["auto", "fixed"]
        editor.redo()
        save(review)
        assert review.current == "fixed"
        with pytest.raises(WorkstationError, match="is final"):
            editor.undo()
    with h5py.File(path) as file:
        assert list(file["analyses"]) == ["fixed"]


def test_a_script_edits_a_session_and_an_exception_leaves_it_as_it_was(path):
    with api.edit_session(path) as session:
        session.set_subject(id="7", weight_kg=40)
        session.set_subject(group="sham")
        session.add_event(3, "Adrenaline", kind="dose")
    saved = path.read_bytes()
    with pytest.raises(WorkstationError, match="is closed"):
        session.add_event(4, "Too late")
    with pytest.raises(ZeroDivisionError), api.edit_session(path) as session:
        session.reject_beat(10) or 1 / 0
    assert path.read_bytes() == saved and list(path.parent.glob("*.edits")) == []
    with api.open_session(path) as session:
        assert session.subject == {"species": "swine", "id": "7", "weight_kg": 40, "group": "sham"}
        assert list(session.events["text"]) == ["Adrenaline"]


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda x: x.reject_beat(99), "not in the session"),
        (lambda x: x.reject_beat(np.nan), "must be a number"),
        (lambda x: x.reject_beat(5, channel="carotid artery"), "Unknown channel"),
        (lambda x: x.add_event(5, "", kind="excluded"), "must be more than 0"),
        (lambda x: x.add_event(5, "", kind="gap"), "Unknown kind"),
        (lambda x: x.add_event(5, "lots", kind="cardiac output"), "not a cardiac output"),
        (lambda x: x.add_event(5, None), "must be text"),
        (lambda x: x.set_subject(species=None), "Unknown species"),
        (lambda x: x.set_subject(weight_kg=40_000), "cannot weigh"),
    ],
)
def test_a_scripts_impossible_edit_is_refused_with_the_cause(path, edit, cause):
    with pytest.raises(WorkstationError, match=cause), api.edit_session(path) as session:
        edit(session)
