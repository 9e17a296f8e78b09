"""Habits that used to spoil the record, through the real widgets."""

from dataclasses import replace
from datetime import datetime, timedelta
from unittest.mock import Mock

import h5py
import numpy as np
import pytest
from PySide6.QtWidgets import QFileDialog

from tests.support.recordings import simulated
from tests.support.reviewing import session_in
from tests.support.running import Board
from tests.support.window import User, review_windows, valid_beats
from workstation import api
from workstation.devices.rig import checked_rig
from workstation.gui.forms.calibration_dialog import CalibrationDialog
from workstation.gui.forms.event_form import EventForm
from workstation.gui.forms.subject_form import SubjectForm
from workstation.gui.live import shutdown
from workstation.gui.setup.dialog import SetupDialog
from workstation.gui.setup.limits import LimitsForm
from workstation.live.rigs import last_rig, open_rig, rigs_folder, save_rig, update_rig
from workstation.model.annotations.breaks import is_break
from workstation.model.calibration import Calibration
from workstation.storage.hdf5.session import StoredSession

LINES = [{"name": "radial"}, {"name": "femoral"}]
SIMULATOR = {"species": "swine", "device": {"kind": "simulator"}, "channels": LINES}
PIG = simulated("swine", 0, 90)


def typed_events(path):
    with StoredSession(path) as session:
        return [(x.kind, x.text) for x in session.recording.events if x.kind in ("note", "dose")]


def test_typing_and_function_keys_reach_the_recording_from_anywhere(open_window, qtbot, tmp_path):
    review = User(qtbot, session_in(tmp_path)).window
    user = open_window(SIMULATOR)
    user.press("F1")
    user.until_banner("is not saved")
    user.record()
    user.until(lambda: user.session.timeline.end_s > 1)
    user.type("adrenaline ")
    user.until(lambda: user.session.timeline.end_s > 3)
    user.press("F2")
    user.type("10 ug\n")
    review.view.viewport.cursors_s[:] = [3]
    user.press("F3", review)
    user.press("Ctrl+R", review)
    user.type("=2 mg <b>x\n", review)
    user.press("Ctrl+L")
    user.press("F4", limits := user.dialog(LimitsForm))
    limits.close()
    (chooser := QFileDialog(user.window)).open()
    user.press("F5", chooser)
    chooser.close()
    user.press("Ctrl+Shift+K")
    user.type("half typed")
    assert review.review.session.is_saved and not review.findChildren(EventForm)
    first, *others = typed_events(user.stop().path)
    assert first[1].startswith("Baseline (at ") and first[1].endswith("before this recording)")
    assert others == [
        ("note", "adrenaline 10 ug"),
        ("dose", "Drug given"),
        *(("note", x) for x in ("Infusion on", "=2 mg <b>x", "Infusion off", "Bleed")),
        ("dose", "half typed"),
    ]


def test_typing_in_review_begins_a_comment_and_edits_nothing(qtbot, tmp_path):
    user = User(qtbot, session_in(tmp_path))
    user.window.view.viewport.cursors_s[:] = [3]
    qtbot.keyClicks(user.window, "oxytocin")
    user.click_on("OK")
    notes = user.window.review.notes
    assert [(x.time_s, x.text) for x in notes.events] == [(3, "oxytocin")] and not notes.cycle_edits


def test_a_named_rig_keeps_its_calibration_and_limits_and_volts_are_asked_about(open_window, cable):
    save_rig(checked_rig(cable.rig(values="raw")), path := rigs_folder() / "Theatre.toml")
    user, volts = open_window(SIMULATOR), [0.2]
    with Board(cable, 250, lambda _: volts * 2):
        user.click_on("Set up")
        user.choose(user.dialog(SetupDialog).saved, "Theatre")
        user.dialog(SetupDialog).accept()
        user.until(lambda: user.session and user.session.timeline.end_s > 0.8)
        user.until(lambda: user.window.numbers.doubt.text() == "Not calibrated")
        assert user.window.view.chart.lanes[0].captions[0].remark == "not calibrated"
        user.click(user.window.transport.record)
        assert user.is_asked("Not recording yet") and not user.window.bench.is_recording
        user.click_on("Calibrate…")
        dialog, timeline = user.dialog(CalibrationDialog), user.session.timeline
        user.click(dialog.by_selection)
        for button, level in ((dialog.first, 0.2), (dialog.second, 1.2)):
            volts[0], since_s = level, timeline.end_s
            user.until(lambda since_s=since_s: timeline.end_s > since_s + 0.7)
            user.select(since_s + 0.3, since_s + 0.6)
            user.click(button)
        assert "Calibrated at 0 and 100" in dialog.outcome.text()
        dialog.tabs.setCurrentIndex(0)
        user.click(dialog.zero)
        assert "far from zero" in dialog.outcome.text() and dialog.insist.isVisible()
        user.until(lambda: dialog.states[0].property("role") == "muted")
        user.press("Ctrl+L")
        user.dialog(LimitsForm).page.boxes["aortic estimate:rate_bpm"][1].setText("150")
        user.click_on("OK")
    rig = open_rig(path)
    assert (rig.channels[1].gain, rig.channels[1].offset) == pytest.approx((100, -20))
    assert rig.alarms.rate_bpm[1] == 150 and not rig.uncalibrated() and last_rig() == (rig, path)
    assert datetime.now().astimezone() - rig.channels[0].calibrated < timedelta(minutes=2)
    user.click_on("Set up")
    user.dialog(SetupDialog).accept()
    assert open_rig(path) == rig


def test_an_old_calibration_is_pointed_out_and_a_rigs_comments_stay(open_window, cable, tmp_path):
    content = cable.rig()
    content["channels"][0] |= {"gain": 2.0, "calibrated": "2020-03-04T10:00:00Z"}
    assert "2020-03-04: radial" in open_window(content).until_banner("Last calibrated")
    text = f"# Theatre 2\n{checked_rig(content | {'subject': {'id': 'A'}}).as_toml()}"
    (path := tmp_path / "own.toml").write_text(text)
    update_rig(open_rig(path).calibrated([Calibration(channel="femoral", gain=3.0)]), path)
    rig = open_rig(path)
    assert path.read_text().startswith("# Theatre 2") and rig.subject == {"id": "A"}
    assert [x.gain for x in rig.channels] == [2, 3] and not checked_rig(cable.rig()).uncalibrated()


def test_the_next_animal_inherits_nothing_and_a_forgotten_id_is_added(open_window):
    user = open_window(SIMULATOR | {"subject": {"weight_kg": 41.0, "operator": "Jo"}})
    user.record()
    timeline = user.session.timeline
    user.until(lambda: valid_beats(timeline) > 8)
    user.press("F2")
    user.press("Ctrl+Shift+C")
    user.type("3,5\n")
    user.until(lambda: timeline.volume_unit == "mL")
    user.press("Ctrl+I")
    user.type("a/b <i>\n", user.dialog(SubjectForm))
    first = user.stop().path
    user.until(lambda: user.window.transport.subject.text() == "No ID · swine")
    assert (timeline.volume_unit, len(timeline.events)) == ("a.u.", 0)
    user.until(lambda: user.session.results.provenance)
    user.press("F1")
    user.until_banner("enter its ID first")
    user.window.commands.record()
    take = user.until(lambda: user.session.recorder.take)
    user.until(lambda: user.window.view.trends.start_s == pytest.approx(take.origin_s, abs=1))
    user.until(lambda: timeline.end_s > take.origin_s + 3)
    with StoredSession(user.stop().path) as second, h5py.File(first) as file:
        assert second.recording.subject == {"operator": "Jo", "species": "swine"}
        assert "41" not in second.attributes["rig"] and not len(second.recording.events)
        assert [(x.provenance.weight_kg, x.volume_unit) for x in second.analyses()] == [
            (None, "a.u.")
        ]
        assert (file["subject"].attrs["id"], file["subject"].attrs["weight_kg"]) == ("a/b <i>", 41)
        assert file["audit/what"].asstr()[0] == "Changed Animal ID from none to 'a/b <i>'"
        assert file["analyses/auto-live/beats/stroke_volume"].attrs["unit"] == "mL"


def test_the_animal_is_edited_in_review_with_an_audit_entry(qtbot, tmp_path):
    user = User(qtbot, path := session_in(tmp_path))
    user.press("Ctrl+I")
    boxes = (form := user.dialog(SubjectForm)).fields.boxes
    boxes["id"].setText("Pig 9"), boxes["weight_kg"].setText("4100")
    form.accept()
    assert "cannot weigh" in form.complaint.text()
    boxes["weight_kg"].setText("41")
    form.accept()
    user.until_banner("made before the weight was changed")
    with api.open_session(path) as session:
        assert session.subject["id"] == "Pig 9"
    user.press("Ctrl+S")
    user.until_banner("Saved")
    with h5py.File(path) as file:
        assert dict(file["subject"].attrs) == {"species": "swine", "id": "Pig 9", "weight_kg": 41}
        assert "Weight (kg) from none to 41" in file["audit/what"].asstr()[-1]
    user.press("Ctrl+Z")
    assert user.window.review.recording.subject == {"species": "swine"}


def test_an_alarm_shows_in_review_and_moves_nothing_and_stop_asks_once(
    open_window, qtbot, tmp_path
):
    user = open_window(SIMULATOR | {"alarms": {"rate_bpm": (0, 60)}})
    review = User(qtbot, session_in(tmp_path)).window
    places = [window.view.drawer.main.geometry() for window in (user.window, review)]
    user.record()
    user.until(lambda: any(text.startswith("LIVE: Heart rate") for text in review.banners.texts))
    user.press("F9", review)
    user.until_banner("Silenced for")
    user.until(lambda: user.press("Ctrl+R") or user.is_asked("Stop recording?"))
    assert places == [window.view.drawer.main.geometry() for window in (user.window, review)]
    user.click_on("Keep recording")
    qtbot.wait(200)
    assert user.session.recorder.take and not user.is_asked("Stop recording?")
    user.until(lambda: user.press("Ctrl+R") or user.saved)


def test_the_preview_outlives_set_up_and_comes_back_after_a_look_at_the_port(open_window, cable):
    user = open_window(cable.rig())
    with Board(cable, 250, lambda n: [PIG.signals["radial"][n]] * 2):
        user.click_on("Preview")
        first = user.until(lambda: user.session.signals and user.session)
        user.click_on("Preview")
        user.press("Ctrl+U")
        device = user.dialog(SetupDialog).devices[0]
        assert user.session is first
        user.click(device.look)
        user.until(device.lines.toPlainText)
        user.click_on("Cancel")
        user.until(lambda: user.session and user.session.timeline.end_s > 0)


def test_a_pause_is_a_break_in_one_file_and_no_fault(open_window):
    user = open_window(SIMULATOR)
    user.record()
    timeline = user.session.timeline
    user.until(lambda: valid_beats(timeline) > 2)
    user.click_on("Pause")
    user.until_banner("not being saved")
    paused_s = user.session.recorder.take.paused_s
    user.until(lambda: timeline.end_s > paused_s + 3)
    user.press("Ctrl+Space")
    user.until(lambda: not user.is_asked("not being saved") and timeline.end_s > paused_s + 8)
    for span_s in ((paused_s + 1, paused_s + 2), *[(paused_s - 2, paused_s - 1)] * 2):
        user.window.view.viewport.cursors_s[:] = span_s
        user.press("Ctrl+D")
        user.until(lambda: span_s[0] > paused_s or "interval" in timeline.events["kind"])  # noqa: B023
    user.until_banner("was paused")
    finished = user.stop()
    assert finished.gap_count == 0
    with StoredSession(finished.path) as session:
        [gap] = (x for x in session.recording.events if x.kind == "gap")
        assert list(session.recording.events["kind"]).count("interval") == 1
        [analysis], radial = session.analyses(), session.recording.samples[0][:]
        assert is_break(gap) and gap.time_s == pytest.approx(paused_s, abs=0.01)
        assert np.isnan(radial).sum() == round(250 * gap.duration_s) > 700
        assert np.isnan(analysis.trace[:][np.isnan(radial)[: len(analysis.trace)]]).all()
        rows = session.file["analyses/auto-live/measured/radial/time_s"][:]
        for times_s in (analysis.beats["onset_s"], rows):
            inside = (times_s > gap.time_s) & (times_s < gap.time_s + gap.duration_s)
            assert not inside.any() and times_s[-1] > gap.time_s + gap.duration_s


def test_a_live_edit_is_audited_on_the_sessions_clock_and_quit_closes_every_window(
    open_window, qtbot, tmp_path
):
    review, user = User(qtbot, session_in(tmp_path)).window, open_window(SIMULATOR)
    user.click_on("Preview")
    user.until(lambda: user.session.timeline.end_s > 1)
    user.record()
    user.press("F1")
    [note] = user.until(lambda: list(user.session.timeline.events))
    user.session.amend(note, replace(note, text="Control"))
    with h5py.File(user.stop().path) as file:
        assert file["audit/what"].asstr()[0].endswith(f"at {file['events/time_s'][0]:.3f} s")
    user.press("Ctrl+Q", review)
    user.until(lambda: user.window.isHidden() and not review_windows())


def test_a_doubtful_device_is_asked_about_and_windows_is_asked_not_to_restart(
    open_window, cable, monkeypatch
):
    calls = Mock()
    monkeypatch.setattr(shutdown, "_user32", lambda: calls)
    user = open_window(cable.rig())
    user.record()
    cable.send("0,1,2\n1,1,2\n")
    user.until(lambda: user.session.timeline.end_s and calls.ShutdownBlockReasonCreate.called)
    user.window.shutdown.refuse(manager := Mock())
    cable.unplug(), user.until_banner("disconnected")
    cable.plug()
    with Board(cable, 250, lambda _: [7, 8, 9]):
        user.click_on("Yes, record from it")
        user.until(lambda: user.session.timeline.signals[0].samples[-1:] == 7)
        user.stop()
    assert manager.cancel.called and user.until(lambda: calls.ShutdownBlockReasonDestroy.called)
