"""Each lane's marks and flaws, and the edits of its cycles, in the real windows."""

import os
import signal
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt

from tests.support.recordings import simulated
from tests.support.reviewing import analysed_session
from tests.support.running import not_on_windows
from tests.support.window import User, pixels, valid_beats
from workstation.gui.forms.event_form import EventForm
from workstation.live import session as live_session
from workstation.sessions.editing.cycles import cycle_at
from workstation.sessions.review import Review

CHANNELS = ("femoral", "lv", "ecg")


@pytest.fixture
def user(qtbot, tmp_path):
    case = simulated("swine", 1, 20, has_cardiac=True)
    signals = {name: case.signals[name] for name in CHANNELS}
    signals["lv"] = np.where(np.abs(case.times_s - 12) < 1, np.nan, signals["lv"])
    path, _ = analysed_session(tmp_path, replace(case, signals=signals), CHANNELS)
    return User(qtbot, path)


def area_of(user, lane):
    return user.window.view.chart.shown[lane].lane.place


def look_at(user, lane):
    user.window.tick()
    area = area_of(user, lane)
    return pixels(user.window.view.chart)[area.top() : area.bottom(), area.left() : area.right()]


def click_in(user, lane, time_s):
    place = QPoint(user.place_of(time_s).x(), area_of(user, lane).top() + 2)
    user.qtbot.mouseClick(user.window.view.chart, Qt.MouseButton.LeftButton, pos=place)


def reasons_at(user, time_s):
    outputs = user.window.review.timeline.outputs
    return [cycle_at(outputs[name], time_s).row.reason for name in CHANNELS]


def test_a_cycle_is_rejected_in_one_lane_or_in_all_and_is_shaded_there(user):
    before = {lane: look_at(user, lane) for lane in CHANNELS}
    middle_s = np.mean(cycle_at(user.window.review.timeline.outputs["lv"], 3).span_s)
    click_in(user, "lv", middle_s)
    user.press("Del")
    changed = [(look_at(user, lane) != before[lane]).any(axis=-1).mean() for lane in CHANNELS]
    assert reasons_at(user, middle_s) == ["", "rejected", ""]
    assert changed[1] > 1.5 * max(changed[0], changed[2])
    user.press("Ctrl+Z")
    user.press("Ctrl+X")
    assert reasons_at(user, middle_s) == ["rejected"] * 3


def test_a_mark_is_dragged_and_its_lane_can_hide_it(user):
    output = user.window.review.timeline.outputs["femoral"]
    found = cycle_at(output, 3).row
    chart = user.window.view.chart
    marked = look_at(user, "femoral")
    area = area_of(user, "femoral")
    places = (QPoint(user.place_of(found.peak_s).x(), y) for y in range(area.top(), area.bottom()))
    peak = next(x for x in places if chart.shown["femoral"].cycles.grip_at(QPointF(x)))
    user.drag(chart, peak, peak + QPoint(12, 0))
    moved = cycle_at(output, 3).row
    assert moved.edited and moved.peak_s > found.peak_s + 0.04
    assert moved.systolic_mmhg < found.systolic_mmhg - 1
    user.press("Ctrl+Z")
    user.lane_menu("femoral", "Marks and flaws")
    assert (look_at(user, "femoral") != marked).any()


def test_next_flagged_names_a_flaw_of_any_channel_and_an_exclusion_can_name_one(user):
    click_in(user, "ecg", 3)
    user.press("Ctrl+F")
    user.until_banner("lv: gap")
    assert user.window.view.viewport.cursors_s[0] == pytest.approx(11, abs=0.7)
    user.window.tick()
    user.select(12, 13)
    user.lane_menu("ecg", "Exclude the selection")
    user.dialog(EventForm).accept()
    assert reasons_at(user, 12.5) == ["", "gap", "excluded"]


@not_on_windows("has no SIGKILL")
def test_a_live_analysis_that_died_is_completed_after_stop(open_window, monkeypatch):
    monkeypatch.setattr(live_session, "_MOST_SETTLE_S", 1.0)
    channels = [{"name": "femoral"}]
    user = open_window({"species": "swine", "device": {"kind": "simulator"}, "channels": channels})
    user.record()
    user.until(lambda: valid_beats(user.session.timeline))
    os.kill(user.session.results.analysis.analyser._process._child.pid, signal.SIGKILL)
    end_s = user.session.timeline.end_s + 8
    user.until(lambda: user.session.timeline.end_s > end_s)
    path = user.stop().path
    user.until_banner("is being completed")
    user.until_banner(f"The analysis of {path.name} is complete.")
    with Review(path) as review:
        assert not review.doubts()
        assert review.timeline.beats.between(end_s - 4, end_s - 1)["valid"].all()
