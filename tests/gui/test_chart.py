"""A LabChart user's habits on the chart, through the real widgets."""

import shutil
import subprocess

import h5py
import numpy as np
import openpyxl
import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QApplication

from tests.support.reviewing import EVENTS, PIG, session_in
from tests.support.window import User, lane_pixels, matching, pixels, rgb
from workstation.batch.importing import store_as
from workstation.formats.read.readers import open_file
from workstation.gui.chart.lane_menu import ScaleForm
from workstation.gui.chart.view import View
from workstation.gui.drawing.events import look_of
from workstation.gui.forms.calibration_dialog import CalibrationDialog
from workstation.gui.forms.study_form import StudyForm
from workstation.gui.paper.print_form import PrintForm
from workstation.gui.widgets.theme import THEMES
from workstation.model.annotations.breaks import is_break
from workstation.model.channel import Channel
from workstation.model.recording import USERS_KINDS, Event
from workstation.model.rigs.chart_layout import ChartLayout
from workstation.sessions.review import Review
from workstation.sessions.timeline import Series, Timeline

DARK, LEFT = THEMES["dark"], Qt.MouseButton.LeftButton


@pytest.fixture
def user(qtbot, tmp_path):
    user = User(qtbot, session_in(tmp_path))
    user.window.tick()
    return user


def limits(user, key="radial"):
    user.window.tick()
    scale = user.window.view.chart.shown[key].scale
    return scale.low, scale.high


def side_of(user, key="radial"):
    return QPoint(170, user.window.view.chart.shown[key].lane.place.center().y())


def clipboard():
    header, *rows = (line.split("\t") for line in QApplication.clipboard().text().splitlines())
    return [dict(zip(header, row, strict=True)) for row in rows]


def test_a_scale_stays_put_until_it_is_dragged_scrolled_typed_or_fitted(user):
    view, before = user.window.view, limits(user)
    view.viewport.centre_on(35)
    assert limits(user) == before
    user.drag(view.chart, side_of(user), side_of(user) + QPoint(0, 20))
    low, high = limits(user)
    assert low > before[0] + 10 and high - low == pytest.approx(before[1] - before[0])
    at, plain = QPointF(side_of(user)), (Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier)
    turn = QWheelEvent(
        at, at, QPoint(), QPoint(0, 120), *plain, Qt.ScrollPhase.NoScrollPhase, False
    )
    QApplication.sendEvent(view.chart, turn)
    assert np.ptp(limits(user)) == pytest.approx(0.8 * (high - low))
    user.lane_menu("radial", "Set the scale")
    form = user.dialog(ScaleForm)
    form.top.setText("20"), form.bottom.setText("-5,5")
    form.accept()
    assert limits(user) == (-5.5, 20)
    assert matching(
        lane_pixels(view.chart, 0), rgb(DARK.text)
    ).any()  # it says that it is off scale
    user.qtbot.mouseDClick(view.chart, LEFT, pos=side_of(user))
    seen = PIG.signals["radial"][
        round(250 * view.viewport.start_s) : round(250 * view.viewport.end_s)
    ]
    low, high = fitted = limits(user)
    assert seen.min() - 15 < low < seen.min() and seen.max() < high < seen.max() + 15
    view.viewport.centre_on(2)
    assert limits(user) == fitted


def test_lanes_are_arranged_from_their_menu_and_stay_so_with_the_session(user, home):
    view, path = user.window.view, user.window.review.path
    user.lane_menu("femoral", "Move up")
    user.lane_menu("flow", "Hide")
    user.lane_menu("femoral", "Colour", "Red")
    user.lane_menu("radial", "Overlay on", "femoral")
    user.lane_menu("femoral", "Time of day")
    lane = view.chart.lanes[0].place
    user.drag(view.chart, QPoint(60, lane.bottom()), QPoint(60, lane.bottom() + 30))
    user.window.tick()
    assert view.chart.lanes[0].place.height() == pytest.approx(lane.height() + 30, abs=2)
    assert [x.title for x in view.chart.lanes[0].captions] == ["femoral", "radial"]
    near = [
        np.abs(lane_pixels(view.chart, 0) - rgb(x)).max(axis=-1) < 40
        for x in ("#e5484d", DARK.line(0))
    ]
    assert min(x.sum() for x in near) > 200 and not view.chart.shown["flow"].lane
    user.lane_menu("femoral", "Show", "flow")
    assert view.chart.shown["flow"].lane
    user.press("Ctrl+S")
    user.until_banner("Saved")
    shutil.rmtree(home / "layouts")
    with Review(path) as review:
        assert review.session.layout == view.chart_layout and review.session.layout.time_of_day
    user.lane_menu("flow", "Hide")
    layout = view.chart_layout
    user.window.close()
    with Review(path) as review:
        assert review.session.layout == layout and review.session.layout.lanes["flow"].hidden


def test_a_selection_has_its_own_numbers_copies_zooms_and_goes_in_the_data_table(user):
    window, view = user.window, user.window.view
    view.viewport.show_all()
    window.tick()
    user.select(30, 36)
    start_s, stop_s = view.viewport.selection
    assert (start_s, stop_s) == pytest.approx((30, 36), abs=0.1)
    user.until(lambda: window.overview.numbers.moment.text().startswith("MEAN OF 00:"))
    values = PIG.signals["radial"][(PIG.times_s >= start_s) & (PIG.times_s < stop_s)]
    assert float(window.overview.numbers.figures["radial:"].text.split("/")[0]) == pytest.approx(
        values.max(), abs=5
    )
    user.until(
        lambda: window.selection.grid.isVisible() and window.selection.grid.model().rowCount()
    )
    user.press("Ctrl+C")
    radial, *_, estimate = clipboard()
    found = [float(radial[x]) for x in ("Mean of samples", "SD", "Min", "Max")]
    assert found == pytest.approx(
        [values.mean(), values.std(ddof=1), values.min(), values.max()], abs=0.01
    )
    assert float(radial["Mean (mmHg)"]) == pytest.approx(values.mean(), abs=2)
    assert estimate["Channel"] == "Estimated aortic" and estimate["Stroke volume (a.u.)"]
    user.click_on("Copy the samples")
    assert [float(row["radial (mmHg)"]) for row in clipboard()] == pytest.approx(values, abs=0.01)
    user.click_on("Zoom to it")
    assert (view.viewport.start_s, view.viewport.end_s) == pytest.approx((start_s, stop_s))
    user.click_on("Add to the data table")
    user.until(window.selection.rows.model().rowCount)
    user.click_on("Copy the table")
    assert clipboard()[0]["radial mean (mmHg)"] == radial["Mean (mmHg)"]
    assert window.selection.rows.width() > 0.97 * window.width()
    with Review(window.review.path) as again:
        assert again.notes.events["kind"].tolist() == ["interval"]


def test_selections_calibrate_a_stored_line_that_is_in_volts(qtbot, tmp_path):
    times_s = np.arange(3000) / 250
    volts = np.where(
        times_s < 3, 0.5, np.where(times_s < 6, 1.5, 0.5 + PIG.signals["radial"][:3000] / 100)
    )
    np.savetxt(
        table := tmp_path / "v.csv",
        np.c_[times_s, volts],
        delimiter=",",
        header="time (s),line (V)",
        comments="",
    )
    with open_file(table, None) as recording:
        store_as(tmp_path / "v.h5", recording, table, float)
    user = User(qtbot, tmp_path / "v.h5")
    review, editor = user.window.review, user.window.marker.editor
    editor.change_channel(
        facts := review.notes.channels.row(0), type(facts)(**vars(facts) | {"site": "radial"})
    )
    user.until_banner("Saved")
    user.press("Home")
    user.window.tick()
    user.select(0.5, 2.5)
    user.until(lambda: user.button("Calibration point").isEnabled())
    user.click_on("Calibration point")
    user.click((dialog := user.dialog(CalibrationDialog)).first)
    user.select(3.5, 5.5)
    user.click(dialog.second)
    user.until(lambda: review.session.is_saved and not user.window.jobs.is_busy)
    with h5py.File(review.path) as file:
        assert file["channels/line"].attrs["unit"] == "mmHg"
        np.testing.assert_allclose(
            file["channels/line"][1500:], PIG.signals["radial"][1500:3000], atol=1e-3
        )


def test_the_scroll_bar_moves_the_chart_and_events_keep_off_the_curves(user):
    view = user.window.view
    before = [lane_pixels(view.chart, 0), pixels(view.chart)[:20]]
    user.window.marker.editor.change_event(None, Event(time_s=3, kind="dose", text="A long name"))
    user.window.tick()
    changed = [
        (x != y).any(axis=(0, 2)).sum()
        for x, y in zip(before, [lane_pixels(view.chart, 0), pixels(view.chart)[:20]], strict=True)
    ]
    assert changed[0] <= 2 and changed[1] > 40
    assert (
        len({look_of(Event(kind=kind), DARK)[0] for kind in (*USERS_KINDS, "alarm", "clock")}) == 7
    )
    start_s, bar = view.viewport.start_s, view.scroller.bar
    user.qtbot.mouseClick(bar, LEFT, pos=QPoint(bar.width() - 5, bar.height() // 2))
    assert view.viewport.start_s == pytest.approx(start_s + view.viewport.span_s, rel=0.03)


def test_the_break_between_a_files_blocks_is_not_drawn_as_a_fault(qtbot, tmp_path):
    def block(start_s):
        head = (
            f"Interval=\t0.01 s\nExcelDateTime=\t{45000 + start_s / 86400:.9f}\nChannelTitle=\tP\n"
        )
        return head + "".join(f"{i / 100}\t{80 + i % 50}\n" for i in range(200))

    (text := tmp_path / "blocks.txt").write_text(block(0) + block(8))
    with open_file(text, None) as recording:
        store_as(tmp_path / "b.h5", recording, text, float)
    window = User(qtbot, tmp_path / "b.h5").window
    assert [is_break(x) for x in window.review.notes.events if x.kind == "gap"] == [True]
    window.view.viewport.show(3, 7)
    window.tick()
    lane = lane_pixels(window.view.chart, 0)
    assert (
        matching(lane, rgb(DARK.rule)).mean() > 0.05
        and (lane[..., 0] <= lane[..., 2]).mean() > 0.99
    )


def test_the_chart_and_the_report_are_printed_and_a_study_is_tabulated(user, tmp_path):
    user.window.marker.editor.change_event(None, EVENTS[1])
    for key, words in (("Ctrl+P", "from 00:00"), ("Ctrl+Shift+P", "Results")):
        user.press(key)
        (form := user.dialog(PrintForm)).file.setText(str(page := tmp_path / f"{words[:4]}.pdf"))
        form.accept()
        user.until(lambda: not user.window.findChildren(PrintForm))
        assert words in subprocess.check_output(["pdftotext", page, "-"], text=True)
    user.pick("File", "Study table")
    form = user.dialog(StudyForm)
    form.folder.setText(str(tmp_path)), form.path.setText(str(tmp_path / "s.xlsx"))
    user.choose(form.table, "The rows of each data table")
    form.accept()
    user.until(form.outcome.text)
    header, row = openpyxl.load_workbook(tmp_path / "s.xlsx").active.values
    assert row[header.index("Name")] == "Baseline"


def test_while_recording_a_cursor_a_marker_a_split_and_a_row_work_and_the_layout_is_kept(
    open_window,
):
    user = open_window({"species": "swine", "device": {"kind": "simulator"}})
    user.record()
    view, timeline = user.window.view, user.session.timeline
    user.until(lambda: timeline.end_s > 8)
    for time_s, key in ((timeline.end_s - 2, "Ctrl+M"), (timeline.end_s - 1, "Ctrl+B")):
        user.qtbot.mouseClick(view.chart, LEFT, pos=user.place_of(time_s))
        user.press(key)
    user.until(
        lambda: (
            "From the marker: \u0394 1.0" in view.drawer.remark.text()
            or "\u0394 0.9" in view.drawer.remark.text()
        )
    )
    held = user.until(lambda: view.baseline).timeline.signals[0].samples.copy()
    user.select(timeline.end_s - 5, timeline.end_s - 2)
    user.press("Ctrl+D")
    user.until(user.window.selection.rows.model().rowCount)
    user.lane_menu("femoral", "Hide")
    assert (
        view.viewport.is_following
        and view.baseline.shown["radial"].scale is view.chart.shown["radial"].scale
    )
    np.testing.assert_array_equal(view.baseline.timeline.signals[0].samples, held)
    of_day = timeline.time_of_day(timeline.events["time_s"][-1])
    user.until(lambda: of_day in (user.window.events.model().index(0).data() or ""))
    with Review(user.stop().path) as review:
        assert (
            review.session.layout.lanes["femoral"].hidden
            and "interval" in review.notes.events["kind"]
        )
    assert user.window.bench.rig.layout.lanes["femoral"].hidden
    user.until(lambda: not view.baseline and not view.viewport.cursors_s)


def test_a_crowded_live_chart_slides_each_lane_to_where_a_fresh_one_draws_it(qtbot):
    steps = np.where(np.arange(20_000) % 2000 < 1000, 0.0, 1.0)
    signals = [Series(Channel(name=f"{n}", unit="V", rate_hz=1000), steps) for n in range(40)]
    timeline, views = (
        Timeline(signals=signals),
        [View("", ChartLayout(), is_live=True) for _ in "ab"],
    )
    for view, times_s in zip(views, (np.linspace(13, 13.5, 11), [13.5]), strict=True):
        qtbot.addWidget(view)
        view.resize(1300, 1000)
        view.show()
        for timeline.end_s in times_s:
            view.draw(timeline, DARK, timeline.end_s)
            QApplication.processEvents()
    assert len({lane.slid for lane in views[0].chart.lanes}) == 5
    for index in range(40):
        rows = (lane_pixels(view.chart, index) for view in views)
        slid, fresh = (
            np.flatnonzero(matching(x[len(x) // 2], rgb(DARK.line(index)))) for x in rows
        )
        assert len(fresh) >= 9
        assert np.abs(slid[:, None] - fresh).min(axis=0).max() <= 2
