import shutil
import subprocess
import time
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest
from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QImage
from PySide6.QtWidgets import QApplication

from tests.support.foreign import as_workbook
from tests.support.recordings import simulated
from tests.support.reviewing import AWKWARD, EVENTS, PIG, SITES, beat_at, crashed_copy, session_in
from tests.support.running import succeeded
from tests.support.window import User, lane_pixels, matching, review_windows, rgb
from workstation.batch.analyze import analyze
from workstation.batch.importing import store_as
from workstation.batch.request import Request
from workstation.gui.drawing.lane import CAPTION_WIDTH
from workstation.gui.forms.event_form import EventForm
from workstation.gui.forms.import_dialog import ImportDialog
from workstation.gui.review import files
from workstation.gui.review.calibration_form import CalibrationForm
from workstation.gui.review.export_form import ExportForm
from workstation.gui.review.forms import AnalyseForm
from workstation.gui.widgets.theme import THEMES
from workstation.model.recording import Event, Recording
from workstation.storage.hdf5.session import StoredSession


def place_cursor(user, time_s, modifier=Qt.KeyboardModifier.NoModifier):
    view = user.window.view
    x = CAPTION_WIDTH + (time_s - view.viewport.start_s) / view.viewport.span_s * view.chart.columns
    user.qtbot.mouseClick(view.chart, Qt.MouseButton.LeftButton, modifier, QPoint(round(x), 60))


def exported(user, title, path, waveforms=False):
    user.press("Ctrl+E")
    form = user.dialog(ExportForm)
    user.choose(form.format, title)
    form.path.setText(str(path))
    form.waveforms.setChecked(waveforms)
    form.accept()
    user.until_banner(f"Exported {path}")
    return path


def test_edit_undo_save_kill_reopen_reanalyse_and_export(qtbot, tmp_path, tmp_path_factory):
    user = User(qtbot, session_in(tmp_path))
    review = user.window.review
    place_cursor(user, 3)
    user.press("Ctrl+X")
    assert beat_at(review, 3).row.reason == "rejected"
    user.window.tick()
    bars = matching(lane_pixels(user.window.view.chart, -1)[-4], rgb(THEMES["dark"].stroke))
    assert (
        bars.mean() > 0.6 and not bars[round(len(bars) * 3.02 / user.window.view.viewport.span_s)]
    )
    user.press("Ctrl+Z")
    assert beat_at(review, 3).row.valid
    user.press("Ctrl+Y")
    user.press("Ctrl+S")
    user.until_banner("Saved")
    place_cursor(user, 5, Qt.KeyboardModifier.ShiftModifier)
    user.until(lambda: "radial \u0394" in user.window.view.drawer.remark.text())
    user.press("Ctrl+D")
    user.until(user.window.selection.rows.model().rowCount)
    user.window.selection.rows.doubleClicked.emit(user.window.selection.rows.model().index(0, 0))
    user.dialog(EventForm).text.setText("<b>Baseline")
    user.click_on("OK")

    user = User(qtbot, path := crashed_copy(review.path, tmp_path_factory.mktemp("x") / "y"))
    user.until_banner("edits that were not saved")
    [interval] = user.window.review.notes.events
    assert (interval.time_s, interval.duration_s) == pytest.approx((3, 2), abs=0.02)
    user.press("Ctrl+Shift+R")
    form = user.dialog(AnalyseForm)
    user.until(form.methods.settings.isEnabled)
    form.methods.research.click()
    user.choose(form.methods.estimator, "Tube-load")
    form.accept()
    user.until(lambda: user.window.review.current == "tube-load")
    assert beat_at(user.window.review, 3).row.reason == "rejected"
    with StoredSession(exported(user, "Annotated", path.with_name("out.h5"))) as session:
        assert [event.text for event in session.recording.events] == ["<b>Baseline"]
        assert [x.beats["edited"].sum() for x in session.analyses()] == [1, 1]

    analyses, colour = user.window.analyses, rgb(THEMES["dark"].line(3))
    before = matching(lane_pixels(user.window.view.chart, -2), colour).sum()
    analyses.item(0).setCheckState(Qt.CheckState.Checked)
    analyses.itemClicked.emit(analyses.item(1))
    user.until(
        lambda: matching(lane_pixels(user.window.view.chart, -2), colour).sum() > before + 30
    )


def test_the_beat_table_the_jumps_and_the_playback_move_one_view(qtbot, tmp_path):
    user = User(qtbot, session_in(tmp_path))
    window, viewport = user.window, user.window.view.viewport
    window.marker.editor.change_event(None, EVENTS[0])
    user.open_tab("Beats")
    window.tick()
    window.beats.grid.selectRow(40)
    onset_s = window.review.timeline.beats.rows(40, 41)["onset_s"][0]
    assert viewport.start_s < viewport.cursors_s[0] == onset_s < viewport.end_s
    last = len(window.review.timeline.beats) - 1
    user.until(lambda: window.beats.grid.currentIndex().row() == last or user.press("Ctrl+F"))
    user.press("Ctrl+Left")
    assert viewport.cursors_s == [15]
    began_s = viewport.start_s
    user.press("Space")
    user.until(lambda: viewport.start_s > began_s + 0.2)
    assert window.play.text() == "Pause"
    user.press("Home")
    assert (viewport.start_s, viewport.end_s) == (0, 40)


def test_a_live_analysis_opens_where_it_has_numbers(qtbot, tmp_path):
    request, path = Request(species="swine", sites=SITES, live=True), tmp_path / "live.h5"
    table = simulated("swine", 0, 12).write_csv(tmp_path / "pig.csv")
    analyze(table, path, request, force=False, progress=float)
    numbers = (user := User(qtbot, path)).window.overview.numbers
    user.until(
        lambda: numbers.figures and numbers.figures["aortic estimate:rate_bpm"].text.isdigit()
    )
    words = numbers.origin.fontMetrics().horizontalAdvance("ESTIMATED")
    assert not numbers.doubt.text() and numbers.origin.sizeHint().width() > words + 8


def test_a_workbook_holds_the_samples_only_when_asked(qtbot, tmp_path):
    user = User(qtbot, session_in(tmp_path))
    plain = exported(user, "Excel", tmp_path / "plain.xlsx")
    whole = exported(user, "Excel", tmp_path / "whole.xlsx", waveforms=True)
    plain, whole = (set(openpyxl.load_workbook(x).sheetnames) for x in (plain, whole))
    assert whole - plain == {"Waveforms"} and "Beats" in plain


def test_one_channels_gap_shades_no_other_channel(qtbot, tmp_path):
    window = User(qtbot, session_in(tmp_path)).window
    gap = Event(time_s=0, duration_s=30, kind="gap", channel="femoral")
    window.review.notes.events.insert(gap)
    window.refresh()
    radial, femoral = (
        matching(lane_pixels(window.view.chart, n), rgb(THEMES["dark"].chart)) for n in (0, 1)
    )
    assert radial.mean() > 0.8 > 0.1 > femoral.mean()


def test_tables_copy_and_the_inspector_and_agreement_have_their_plots(qtbot, tmp_path):
    user = User(qtbot, session_in(tmp_path))
    window = user.window
    user.open_tab("Tables")
    user.click_on("Copy")
    header, *rows = QApplication.clipboard().text().splitlines()
    assert len(rows) == 4 and {"Heart rate (1/min)", "radial systolic (mmHg)"} < {
        *header.split("\t")
    }
    user.open_tab("Analyses")
    assert "auto, version 2" in window.inspector.about.toPlainText()
    assert len(window.inspector.plots.getItem(0, 2).listDataItems()) == 2
    user.open_tab("Agreement")
    user.click_on("Compare")
    user.until(lambda: "RMS error" in window.agreement.figures.text())
    assert window.agreement.quantity.count() == 5


def test_a_corrected_calibration_is_shown_and_asks_for_a_new_analysis(qtbot, tmp_path):
    user = User(qtbot, session_in(tmp_path))
    user.window.marker.correct_calibration()
    user.dialog(CalibrationForm).offset.setText("7,5")
    user.click_on("OK")
    user.until_banner("Saved")
    user.until_banner("out of date")
    assert user.window.review.timeline.signals[0].samples[:1] == pytest.approx(
        PIG.signals["radial"][0] + 7.5, abs=1e-3
    )


def test_figures_and_the_report_keep_text_as_text(qtbot, tmp_path):
    user = User(qtbot, session_in(tmp_path))
    for event in EVENTS:
        user.window.marker.editor.change_event(None, event)
    user.window.navigator.go_to(21)
    assert QImage(str(exported(user, "Figure, PNG", tmp_path / "f.png"))).width() == 2400
    drawing = ElementTree.parse(exported(user, "Figure, SVG", tmp_path / "f.svg"))
    assert {"radial", AWKWARD[1]} <= {text.strip() for text in drawing.getroot().itertext()}
    report = exported(user, "PDF", tmp_path / "r.pdf")
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not installed")
    text = subprocess.run(
        ["pdftotext", report, "-"], capture_output=True, text=True, check=True
    ).stdout
    for words in ("Results", "Quality", "Trends", "Baseline", "version 2", *AWKWARD[:2]):
        assert words in " ".join(text.split())


def test_a_dropped_table_is_imported_and_a_foreign_file_is_named(qtbot, tmp_path):
    user = User(qtbot, session_in(tmp_path))
    (tmp_path / "cut.h5").write_bytes(user.window.review.path.read_bytes()[:2000])
    data = QMimeData()
    data.setUrls(
        [
            QUrl.fromLocalFile(x)
            for x in (PIG.until(9).write_csv(tmp_path / "t.csv"), tmp_path / "cut.h5")
        ]
    )
    how = Qt.DropAction.CopyAction, data, Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    QApplication.sendEvent(user.window, QDragEnterEvent(QPointF(9, 9), *how))
    QApplication.sendEvent(user.window, QDropEvent(QPointF(9, 9), *how))
    user.until_banner("damaged")
    form = user.dialog(ImportDialog)
    sites = [box.currentText() for box in user.until(lambda: form.sites)]
    assert sites == list(PIG.signals) and form.preview.listDataItems()
    user.choose(form.sites[2], "none")
    form.accept()
    other = user.until(lambda: set(review_windows()) - {user.window}).pop()
    assert other.review.notes.channels["site"][1:3].tolist() == ["femoral", ""]
    assert any("no analysis yet" in text for text in other.banners.texts)
    assert other.preferences.recent[0] == other.review.path


def test_a_sheet_is_chosen_in_the_import_dialog(qtbot, tmp_path):
    sheets = {"notes": "Pig 7\n" * 9, "rest": "t\tABP\n0\t80\n0.01\t81\n0.02\t79"}
    (path := tmp_path / "book.xlsx").write_bytes(as_workbook(sheets))
    user = User(qtbot, session_in(tmp_path))
    form = ImportDialog(user.window, path, user.window.preferences, bool)
    user.until(lambda: form.complaint.text() and form.part.isVisible() and not form.jobs.is_busy)
    assert "Its sheets are: notes, rest" in form.complaint.text()
    form.part.setCurrentText("rest")
    form.part.activated.emit(form.part.currentIndex())
    assert user.until(lambda: form.sites)[0].currentData() == "peripheral"
    form.reject()
    assert "ABP" in succeeded("info", path, "--sheet", "rest")


@pytest.mark.parametrize(("edge", "columns"), [(0.5, slice(12)), (-0.5, slice(-12, None))])
def test_a_stroke_volume_is_never_shown_cut_by_the_edge(qtbot, tmp_path, edge, columns):
    window = User(qtbot, session_in(tmp_path)).window
    beat, viewport = beat_at(window.review, 8).row, window.view.viewport
    viewport.span_s = 4

    def digits_beside_the_edge(inset_s):
        viewport.centre_on(beat.onset_s + beat.duration_s / 2 + edge * (4 - 2 * inset_s))
        window.tick()
        lane = lane_pixels(window.view.chart, -1)
        is_bar = matching(lane, rgb(THEMES["dark"].stroke))
        under_the_top = (np.cumsum(is_bar, axis=0) > 0) & is_bar[-4]
        return (under_the_top & ~is_bar)[:-4]

    assert digits_beside_the_edge(0.2).any()
    assert not digits_beside_the_edge(0)[:, columns].any()


def test_the_stretch_on_screen_is_analysed_first_and_cancel_takes_it_away(
    qtbot, tmp_path, monkeypatch
):
    monkeypatch.setattr(files, "GLIMPSED_ABOVE_S", 0)
    monkeypatch.setattr(files, "_GLIMPSE_MARGIN_S", 2)

    def endless(file, request, progress):
        while True:
            progress(0.5)
            time.sleep(0.01)

    monkeypatch.setattr(files, "add_analysis", endless)
    pig = simulated("swine", 0, 60)
    recording = Recording(
        channels=pig.channels(["radial"]),
        samples=[pig.signals["radial"]],
        subject={"species": "swine"},
    )
    store_as(path := tmp_path / "plain.h5", recording, Path(__file__), float)
    user, before = User(qtbot, path), path.read_bytes()
    (view := user.window.view).viewport.centre_on(40)
    user.window.files.save(Request())
    user.until_banner("first look")
    onsets_s = view.chart.timeline.beats.rows()["onset_s"]
    assert 30 < onsets_s[0] < view.viewport.start_s < view.viewport.end_s < onsets_s[-1] < 50
    assert matching(lane_pixels(view.chart, -1)[-4], rgb(THEMES["dark"].stroke)).mean() > 0.6
    user.click_on("Cancel")
    user.until_banner("Nothing was changed")
    user.until(lambda: not view.chart.timeline.trace)
    assert path.read_bytes() == before
