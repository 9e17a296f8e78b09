"""Each value of a table says how much of its period it stands for."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.support.recordings import recorded, simulated
from tests.support.reviewing import analysed_session, as_dicts, long_rows, session_in, studied
from workstation import api
from workstation.batch.analyze import analyze
from workstation.batch.importing import store_as
from workstation.batch.request import Request
from workstation.live.readout import readouts_at, readouts_over
from workstation.model.channel import Channel
from workstation.model.recording import WHOLE, Recording
from workstation.model.results.beat_heading import AORTIC_ESTIMATE
from workstation.sessions.editing.cycles import cycle_at
from workstation.sessions.editing.editor import Editor
from workstation.sessions.review import Review
from workstation.sessions.tables import long, summary, wide

LINES = ("radial", "femoral")


def test_a_dose_that_stops_the_heart_shows_as_the_fall_that_it_is(tmp_path):
    case = simulated("swine", 1, 70, ((25, "arrest"),))
    path, _ = analysed_session(tmp_path, case, LINES)
    with api.edit_session(path) as session:
        session.add_event(20, "KCl", kind="dose")
    with Review(path) as review:
        before, during, after, _ = as_dicts(wide.dose_sheet(review.timeline, WHOLE, 20))
        rows = long_rows(review, 20)
        selected = readouts_over(review.timeline, (20, 40))["femoral"]
        later = readouts_at(review.timeline, 30)["femoral"]
    true_mmhg = case.signals["femoral"][: 40 * 250].reshape(2, -1).mean(axis=1)
    assert not before["Warning"]
    assert rows["radial", "rate_bpm", 2]["sd"] < 5
    assert during["femoral covered (%)"] == pytest.approx(25, abs=4)
    assert during["aortic estimate covered (%)"] == pytest.approx(25, abs=4)
    assert "of the period (no pulse); the time average is" in during["Warning"]
    assert "femoral cover 0% of the period" in after["Warning"]
    assert during["femoral time average (mmHg)"] == pytest.approx(true_mmhg[1], abs=0.01)
    assert during["femoral time average change (%)"] == pytest.approx(
        100 * (true_mmhg[1] / true_mmhg[0] - 1), abs=0.01
    )
    assert rows["femoral", "time_average_mmhg", 2]["value"] == pytest.approx(true_mmhg[1], abs=0.01)
    assert "no beats" in rows[AORTIC_ESTIMATE, "cardiac_output", 2]["warning"]
    assert "no pulse" in selected.doubt and later.doubt
    assert "no pulse" in studied(path, "doses", 20)[1]["Warning"]
    assert "no pulse" in studied(path)[0]["Problem"]


def test_a_time_average_leaves_out_flushes_air_gaps_and_exclusions(tmp_path):
    case = simulated("swine", 1, 70, ((25, "arrest"),))
    femoral = case.signals["femoral"].copy()
    is_left_out = np.zeros(len(femoral), bool)
    for start_s, stop_s, mmhg in ((44, 45, 300), (48, 51, 0), (52, 53, np.nan), (55, 57, 99)):
        is_inside = (case.times_s >= start_s) & (case.times_s < stop_s)
        femoral[is_inside] = mmhg
        is_left_out |= is_inside
    path, _ = analysed_session(tmp_path, case.changed(femoral=femoral), LINES)
    with api.edit_session(path) as session:
        session.add_event(55, "", kind="excluded", duration_s=2, channel="femoral")
    with Review(path) as review:
        row = long_rows(review, 20)["femoral", "time_average_mmhg", 3]
    period = slice(40 * 250, 60 * 250)
    assert row["value"] == pytest.approx(femoral[period][~is_left_out[period]].mean(), abs=0.1)
    assert 55 < row["covered_percent"] <= 65 and "cannot be used" in row["warning"]


def test_a_time_average_is_in_mmhg_and_leaves_out_rejected_beats(tmp_path):
    case = simulated("swine", 1, 70, ((25, "arrest"),)).until(40)
    line = Channel(name="femoral", site="femoral", unit="kPa", rate_hz=250)
    recording = Recording(channels=[line], samples=[case.signals["femoral"] * 0.1333224])
    store_as(source := tmp_path / "kpa.h5", recording, Path(__file__), float)
    analyze(
        source, path := tmp_path / "s.h5", Request(species="swine"), force=False, progress=float
    )
    with Review(path) as review:
        cycle = cycle_at(review.timeline.outputs["femoral"], 22)
        Editor(review).toggle(cycle)
        rows = long_rows(review, 20)
    row = rows["femoral", "time_average_mmhg", 2]
    before_mmhg = case.signals["femoral"][:5000].mean()
    assert rows["femoral", "mean_mmhg", 1]["value"] == pytest.approx(before_mmhg, abs=0.5)
    is_rejected = (case.times_s >= cycle.span_s[0]) & (case.times_s < cycle.span_s[1])
    kept_mmhg = case.signals["femoral"][(case.times_s >= 20) & ~is_rejected]
    assert row["value"] == pytest.approx(kept_mmhg.mean(), abs=0.05)


def test_a_doses_changes_say_that_their_baseline_covers_too_little(tmp_path):
    with api.edit_session(path := session_in(tmp_path)) as session:
        session.add_event(15, "Pressor", kind="dose")
        session.add_event(6, "", kind="excluded", duration_s=6, channel="femoral")
    with Review(path) as review:
        _, during, *_ = as_dicts(wide.dose_sheet(review.timeline, WHOLE, 10))
    assert during["Warning"].startswith("In its baseline, femoral, aortic estimate cover 3")


def test_an_analysis_of_a_selection_does_not_stand_for_the_session(tmp_path):
    case = simulated("swine", 1, 70, ((25, "arrest"),))
    path, warnings = analysed_session(tmp_path, case, LINES, span_s=(0, 20))
    with Review(path) as review:
        (row,) = as_dicts(wide.whole_sheet(review.timeline))
        first, second, *_ = as_dicts(wide.period_sheet(review.timeline, WHOLE, 15))
    assert "incomplete" in warnings[0] and "incomplete" in studied(path)[0]["Problem"]
    assert row["femoral covered (%)"] == pytest.approx(28, abs=2)
    assert "(not analysed)" in row["Warning"] and "(not analysed)" in second["Warning"]
    assert not first["Warning"]


def test_each_value_has_its_own_count(tmp_path):
    path, _ = analysed_session(tmp_path, recorded("preload-fall", "swine"), ("aortic", "lv", "ecg"))
    with Review(path) as review:
        rows = {row["Result"]: row for row in as_dicts(summary.summary_sheet(review, WHOLE))}
        (whole,) = as_dicts(wide.whole_sheet(review.timeline))
    assert (rows["lv systolic"]["Cycles used"], rows["lv systolic"]["Warning"]) == (33, "")
    assert rows["lv Glantz tau"]["Cycles used"] == whole["lv Glantz tau count"] == 7
    assert "covers 20%" in rows["lv Glantz tau"]["Warning"]
    assert "Glantz tau covers 20%" in whole["Warning"]


def test_one_aorta_has_one_mean_and_one_diastolic_pressure_in_bigeminy(tmp_path):
    case = recorded("troubles/bigeminy", "swine").until(20)
    with Review(analysed_session(tmp_path, case, ("aortic",))[0]) as review:
        sheet = wide.whole_sheet(review.timeline)
    (row,) = as_dicts(sheet)
    assert row["Mean (mmHg)"] == pytest.approx(row["aortic mean (mmHg)"], abs=0.1)
    assert row["Mean (mmHg)"] == pytest.approx(case.signals["aortic"].mean(), abs=0.5)
    assert row["Diastolic (mmHg)"] == pytest.approx(row["aortic diastolic (mmHg)"], abs=0.3)
    shown = [title.casefold() for title in sheet.for_people().header]
    assert shown.count("aortic diastolic (mmhg)") == shown.count("aortic mean (mmhg)") == 1


def test_a_channel_called_heart_makes_no_heading_twice(tmp_path):
    case = simulated("swine", 1, 70, ((25, "arrest"),)).until(10)
    case = replace(case, signals={"Heart": case.signals["femoral"]})
    with Review(analysed_session(tmp_path, case, {"Heart": "femoral"})[0]) as review:
        sheet = wide.whole_sheet(review.timeline)
    for header in (sheet.header, sheet.for_people().header):
        assert len(set(header)) == len(header)
        assert "Heart channel rate (1/min)" in header


def test_the_long_table_has_the_wide_ones_numbers_in_an_export_and_a_study(tmp_path):
    with api.edit_session(path := session_in(tmp_path)) as session:
        session.set_subject(id="Pig 7", group="sham")
    with Review(path) as review:
        second = as_dicts(wide.period_sheet(review.timeline, WHOLE, 20))[1]
        rows = long_rows(review, 20)
    own = rows["radial", "mean_mmhg", 2]
    estimated = rows[AORTIC_ESTIMATE, "mean_mmhg", 2]
    assert list(own.values())[:10] == [
        *("Pig 7", "sham", "pig.h5", 2, 20, 40),
        *("radial", "mean_mmhg", "mmHg", 0),
    ]
    assert (own["value"], own["sd"], own["count"], own["warning"]) == (
        second["radial mean (mmHg)"],
        second["radial mean (mmHg) SD"],
        second["radial cycles used"],
        "",
    )
    assert (estimated["value"], estimated["is_estimate"]) == (second["Mean (mmHg)"], 1)
    in_study = studied(path, "long", 20)
    assert tuple(in_study[0]) == long.HEADER and in_study[0]["group"] == "sham"
    assert [float(row["value"]) for row in in_study] == pytest.approx(
        [row["value"] for row in rows.values()], rel=1e-5
    )
    assert studied(path)[0]["Problem"] == ""
