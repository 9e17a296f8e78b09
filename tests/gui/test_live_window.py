import threading

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt

from tests.support.recordings import recorded, simulated
from tests.support.running import add_plugin, counted_lines
from tests.support.window import lane_pixels, matching, pixels, rgb, valid_beats
from workstation.gui.drawing.lane import CAPTION_WIDTH
from workstation.gui.forms.method_panel import MethodForm
from workstation.gui.forms.settings_form import SettingsForm
from workstation.gui.preferences import Preferences
from workstation.gui.widgets.theme import THEMES
from workstation.storage.hdf5.session import StoredSession

DARK = THEMES["dark"]
SIMULATOR = {"species": "swine", "device": {"kind": "simulator"}}


def send(user, cable, columns, start=0):
    """From a thread, as a device would: the window keeps running meanwhile."""
    sender = threading.Thread(target=cable.send, args=(counted_lines(columns, start),))
    sender.start()
    end_s = (start + len(columns[0])) / user.window.bench.rig.device.rate_hz
    user.until(
        lambda: (
            user.session.results.analysis and user.session.results.analysis.done_until_s == end_s
        )
    )
    sender.join()


def test_a_recording_through_a_pseudo_terminal_is_stored_whole_and_drawn(open_window, cable):
    case = recorded("whole-body-irregular", "human")
    user = open_window(cable.rig(tuple(case.signals), "human", rate_hz=1000))
    user.record()
    send(user, cable, list(case.signals.values()))
    user.window.view.viewport.centre_on(22)
    user.window.tick()
    chart = user.window.view.chart
    aorta, strokes = lane_pixels(chart, -2), lane_pixels(chart, -1)
    assert (np.abs(aorta - rgb(DARK.estimate)).max(axis=-1) < 50).any(axis=0).mean() > 0.9
    shaded = matching(aorta[-4], 0.24 * rgb(DARK.estimate) + 0.76 * rgb(DARK.chart))
    assert 0.2 < shaded.mean() < 0.5
    assert matching(strokes[-4], rgb(DARK.stroke)).mean() > 0.7
    with StoredSession(user.stop().path) as session:
        for samples, expected in zip(session.recording.samples, case.signals.values(), strict=True):
            np.testing.assert_array_equal(samples[:], expected)
        assert "gap" not in [event.kind for event in session.recording.events]


def test_error_bars_are_shown_and_an_occlusion_leaves_the_pressures(open_window):
    user = open_window(SIMULATOR)
    user.record()
    numbers, view = user.window.numbers, user.window.view
    user.until(lambda: numbers.bar.text().startswith("systolic ±"))
    assert "±" in numbers.figures["aortic estimate:ejection_s"].accessibleName()
    band = 0.16 * rgb(DARK.estimate) + 0.84 * rgb(DARK.chart)
    user.until(lambda: matching(lane_pixels(view.chart, -2), band).any(axis=0).mean() > 0.3)
    user.window.commands.intervene("occlusion")
    user.until(
        lambda: "occlusion" in numbers.doubt.text() and numbers.pressure.colour == DARK.estimate
    )
    assert not numbers.figures["aortic estimate:stroke_volume"].text[0].isdigit()


def test_nothing_is_drawn_or_shown_as_good_from_a_flat_line(open_window, cable):
    case = simulated("swine", 0, 12)
    user = open_window(cable.rig())
    user.record()
    send(user, cable, [case.signals["radial"], case.signals["femoral"]])
    send(user, cable, np.full((2, 3000), 80.0), start=3000)
    assert user.session.results.line_faults == {"radial": "flat", "femoral": "flat"}
    user.until(lambda: user.window.numbers.doubt.text())
    user.window.tick()
    assert user.window.numbers.pressure.colour == DARK.stale
    assert not matching(lane_pixels(user.window.view.chart, -2), rgb(DARK.estimate)).any()
    assert "Check the device" in user.until_banner("No samples")


def test_the_method_and_its_settings_are_changed_while_running(open_window):
    user = open_window(SIMULATOR)
    user.click(user.window.transport.preview)
    user.until(lambda: user.window.bench.catalog)
    user.pick("Record", "Method")
    methods = (outer := user.dialog(MethodForm)).panel
    assert (methods.estimator.count(), methods.estimator.currentText()) == (1, "Automatic")
    methods.research.click()
    assert methods.estimator.findText("cuff", Qt.MatchFlag.MatchContains) < 0
    user.choose(methods.estimator, "Tube-load model")
    user.click(methods.settings)
    form = methods.findChild(SettingsForm)
    form.fields["bandwidth_hz"].widget.setText("1")
    form.accept()
    assert form.complaint.text() == "Bandwidth (Hz) must be at least 4."
    form.fields["bandwidth_hz"].widget.setText("12,5")
    form.accept()
    outer.accept()
    provenance = user.until(lambda: user.session.results.provenance)
    assert provenance.parameters["bandwidth_hz"] == 12.5
    user.until(lambda: "Tube-load model" in user.window.side.method.text())


def test_a_failed_plugin_is_named_in_a_banner_that_offers_the_default(open_window, home):
    add_plugin(home, "bad", "def identify(self, window): raise ValueError('<b>oops')")
    user = open_window(SIMULATOR | {"analysis": {"estimator": "bad"}})
    user.record()
    assert "<b>oops" in user.until_banner("'bad' failed")
    user.click_on("Use the automatic")
    user.until(lambda: user.window.numbers.pressure.colour == DARK.estimate)
    assert user.stop().gap_count == 0


def test_closing_while_recording_asks_and_a_double_press_does_not_stop(open_window):
    user = open_window(SIMULATOR)
    user.window.commands.toggle_record()
    user.window.commands.toggle_record()
    user.until(lambda: user.session.timeline.end_s > 2)
    user.window.close()
    assert user.window.isVisible()
    assert user.session.recorder.take
    user.click_on("Stop, save and quit")
    user.until(user.window.isHidden)
    assert user.saved[0].duration_s >= 2


def test_dragging_looks_back_and_end_returns(open_window, qtbot):
    user = open_window(SIMULATOR)
    user.click_on("Preview")
    user.until(lambda: user.session.timeline.end_s > 20)
    view = user.window.view
    qtbot.mouseClick(view.trends, Qt.MouseButton.LeftButton, pos=QPoint(CAPTION_WIDTH + 2, 40))
    assert view.viewport.start_s == pytest.approx(0)
    user.until(view.scroller.back_to_live.isEnabled)
    user.press("End")
    assert view.viewport.is_following


def test_the_theme_changes_and_is_remembered(open_window):
    user = open_window(SIMULATOR)
    user.click_on("Preview")
    user.until(lambda: user.window.view.chart)
    assert pixels(user.window).mean() < 70
    user.press("Ctrl+T")
    user.until(lambda: pixels(user.window).mean() > 200)
    assert Preferences.load().theme == "light"


def test_a_port_that_is_not_there_is_a_banner(open_window, cable):
    user = open_window(cable.rig())
    cable.unplug()
    user.click(user.window.transport.record)
    user.until_banner("no such port")
    user.until(lambda: user.window.transport.clock.text() == "Not recording" and not user.session)


def test_a_cardiac_output_that_cannot_be_read_stays_in_the_box_until_it_is_right(open_window):
    user = open_window(SIMULATOR)
    user.record()
    user.until(lambda: valid_beats(user.session.timeline) > 8)
    user.press("Ctrl+Shift+C")
    user.type("3,5x\n")
    assert user.is_asked("not a cardiac")
    user.press("Backspace")
    user.type("\n")
    figures = user.window.numbers.figures
    user.until(lambda: figures["aortic estimate:cardiac_output"].title.endswith("L/min"))
    assert float(figures["aortic estimate:cardiac_output"].text) == pytest.approx(3.5, rel=0.1)
    with StoredSession(user.stop().path) as session:
        [analysis] = session.analyses()
        assert np.nanmedian(analysis.beats["cardiac_output"]) == pytest.approx(3500, rel=0.05)
