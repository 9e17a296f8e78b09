"""The window through an experiment, with a board that sends volts over a pseudo-terminal."""

import os

import h5py
import numpy as np
import pytest

from tests.support.recordings import simulated
from tests.support.running import Board, add_plugin, counted_lines, not_on_windows, wait_until
from tests.support.sessions import ramp, write_journal
from tests.support.window import review_windows
from workstation.gui.live.calibration_dialog import CalibrationDialog
from workstation.gui.panels.event_form import EventForm
from workstation.gui.setup.dialog import SetupDialog
from workstation.gui.setup.limits import LimitsForm
from workstation.live import signals as live_signals
from workstation.live.rigs import saved_rigs
from workstation.storage.finishing import journal_of
from workstation.storage.hdf5.session import StoredSession

PIG = simulated("swine", 0, 90)
FAST = {"species": "swine", "device": {"kind": "simulator", "speed": 8}}


class Transducers:
    """Each is on the pig, or on the pressure that is `applied`."""

    applied = None

    def __call__(self, count):
        lines = (PIG.signals[name][count % len(PIG.times_s)] for name in ("radial", "femoral"))
        mmhg = lines if self.applied is None else (self.applied, self.applied)
        return [
            round(p / gain + zero, 5)
            for p, gain, zero in zip(mmhg, (100, 80), (0.2, -0.1), strict=True)
        ]


def set_up(user, cable):
    user.click_on("Set up…")
    form = user.dialog(SetupDialog)
    device = form.devices[0]
    user.choose(device.kind, "Serial lines")
    user.click_on("Preview")
    assert "Samples a second must be a number" in form.complaint.text()
    device.fields["port"].widget.setText(str(cable.port))
    user.click(device.look)
    user.until(lambda: "a counter and 2 values" in device.seen.text())
    assert device.lines.toPlainText().count(",") >= 8
    assert device.fields["rate_hz"].value() == pytest.approx(250, rel=0.5)
    device.fields["rate_hz"].set(250)
    form.subject["id"].setText("Pig 7")
    form.subject["weight_kg"].setText("41,5")
    form.name.setText("Theatre 2")
    user.click_on("Preview")
    user.until(lambda: user.session and user.session.timeline.end_s > 0)


def apply(user, transducers, mmhg):
    transducers.applied = mmhg
    user.until(lambda: all(np.ptp(user.session.stretch(i).raw) == 0 for i in (0, 1)))
    user.until(lambda: user.session.stretch(0).level == pytest.approx(mmhg / 100 + 0.2))
    user.until(lambda: np.ptp(user.session.stretch(1).raw) == 0)


def calibrate(user, transducers):
    user.press("Z")
    dialog = user.dialog(CalibrationDialog)
    apply(user, transducers, 0)
    user.click(dialog.zero)
    assert "radial: Zeroed" in dialog.outcome.text()
    dialog.tabs.setCurrentIndex(1)
    user.click(dialog.first)
    apply(user, transducers, 100)
    user.click(dialog.second)
    assert "femoral: Calibrated at 0 and 100 mmHg" in dialog.outcome.text()
    user.until(lambda: dialog.states[0].text() == "100.0 mmHg, steady")
    transducers.applied = None
    user.until(lambda: "not steady" in dialog.states[0].text())
    dialog.tabs.setCurrentIndex(0)
    user.click(dialog.zero)
    assert "Nothing was changed" in dialog.outcome.text()
    user.click_on("Close")


def test_a_new_user_sets_up_calibrates_records_doses_unplugs_stops_and_reopens(
    open_window, cable, tones
):
    user, transducers = open_window(), Transducers()
    with Board(cable, 250, transducers):
        set_up(user, cable)
        calibrate(user, transducers)
        user.record()
        user.until(lambda: not user.session.readout().doubt)
        user.press("F2")
        events = user.window.events.model()
        user.until(lambda: "Drug given" in events.data(events.index(0)))
        user.window.events.doubleClicked.emit(events.index(0))
        user.dialog(EventForm).text.setText("Phenylephrine 50 µg")
        user.click_on("OK")
        cable.unplug()
        user.until_banner("No samples are arriving")
        assert tones
        cable.plug()
        user.until_banner("connected again")
        user.until(lambda: user.session.timeline.beats["valid"].sum() > 5)
        user.until(lambda: not user.session.readout().doubt)
        path = user.stop().path
    user.click_on("Review")
    review = user.until(lambda: review_windows())[0].review
    assert review.path == path and review.timeline.beats_between(0, 99)["valid"].sum() > 3
    with StoredSession(path) as session, h5py.File(path) as file:
        recording = session.recording
        assert recording.subject == {"id": "Pig 7", "weight_kg": 41.5, "species": "swine"}
        texts = [event.text for event in recording.events]
        assert "Phenylephrine 50 µg" in texts and "Drug given" not in texts
        assert "'Drug given'" in file["audit/what"].asstr()[0]
        assert sum(event.kind == "calibration" for event in recording.events) == 4
        assert max(e.duration_s for e in recording.events if e.kind == "gap") > 1.5
        # The samples on both sides of the gap are the pig's, in mmHg, and in their places.
        radial = recording.samples[0][:]
        matches = np.lib.stride_tricks.sliding_window_view(PIG.signals["radial"], 50) - radial[:50]
        true = np.resize(
            np.roll(PIG.signals["radial"], -np.abs(matches).sum(axis=1).argmin()), len(radial)
        )
        assert np.nanmax(np.abs(radial - true)) < 0.01
    user.window.close()
    again = open_window()
    assert "radial, femoral" in again.until_banner("Your last rig")
    assert again.window.bench.rig.channels[1].gain == pytest.approx(80)
    assert "id" not in again.window.bench.rig.subject
    assert [path.stem for path in saved_rigs()] == ["Theatre 2"]


def test_a_limit_is_seen_heard_logged_and_silenced(open_window, tones):
    user = open_window(FAST | {"device": {"kind": "simulator", "speed": 3}})
    user.press("Ctrl+P")
    user.press("L")
    user.dialog(LimitsForm).page.boxes[":rate_bpm"][1].setText("60")
    user.click_on("OK")
    assert "above 60" in user.until_banner("Heart rate is")
    user.press("S")
    user.until_banner("Silenced for")
    heard = len(tones)
    user.until(lambda: int(user.until_banner("Silenced for").split()[-2]) < 117)
    assert 0 < heard == len(tones)
    assert "alarm" in user.session.timeline.events["kind"]


def test_a_flush_gives_a_verdict(open_window):
    user = open_window(FAST)
    user.press("Ctrl+P")
    user.until(lambda: user.session.timeline.end_s > 6)
    user.press("Ctrl+5")
    assert "Hz, damping 0." in user.until_banner("radial: Flush test")


def test_looking_back_reads_what_has_left_memory_from_the_journal(open_window, monkeypatch):
    monkeypatch.setattr(live_signals, "_KEPT_S", (32, 32))
    user = open_window(FAST | {"device": {"kind": "simulator", "speed": 4}})
    user.press("Ctrl+P")
    user.until(lambda: user.session.timeline.beats["valid"].any())
    user.record()
    timeline, origin_s = user.session.timeline, user.session.take.origin_s
    signals, span_s = (timeline.signals[1], timeline.trace), (origin_s + 1, origin_s + 3)
    user.until(lambda: user.session.results.analysis.done_until_s > origin_s + 37)
    assert np.isnan([signal.between(*span_s) for signal in signals]).all()
    user.window.view.viewport.centre_on(origin_s + 2)
    user.window.tick()
    recalled = [signal.between(*span_s) for signal in signals]
    assert np.isfinite(recalled).all()
    with StoredSession(user.stop().path) as session:
        stored = session.recording.samples[1], session.analyses()[0].trace
        np.testing.assert_array_equal(recalled, [samples[250:750] for samples in stored])


@not_on_windows("cannot remove an open file")
def test_a_lost_journal_is_an_alarm_and_another_folder_gets_the_whole_recording(
    open_window, tmp_path
):
    user = open_window(FAST)
    user.record()
    user.until(lambda: user.session.take.saved_until_s > 3)
    journal_of(user.session.take.path).unlink()
    user.until_banner("held in memory")
    user.window.commands.ask_folder = lambda _: tmp_path
    user.click_on("Go on in another folder")
    user.until(lambda: user.session.take.path.parent == tmp_path and not user.session.take.trouble)
    finished = user.stop()
    assert (finished.path.parent, finished.gap_count) == (tmp_path, 0)
    assert finished.duration_s > 3 and not user.session.saving


def test_if_the_recorder_is_killed_the_recording_is_recovered_and_goes_on(open_window, tones):
    user = open_window(FAST)
    user.record()
    path = user.session.take.path
    user.until(lambda: user.session.take.saved_until_s > 6)
    os.kill(user.session._link.pid, 9)
    user.until_banner("was recovered")
    user.until(lambda: user.session.take)
    assert path.exists() and user.session.take.path != path and tones


def test_the_next_start_recovers_an_unfinished_session(open_window, home):
    (folder := home / "Aortic Workstation").mkdir()
    write_journal(folder / "left.h5", [ramp(0, 300)])
    assert "left.h5 (00:03)" in open_window().until_banner("was recovered")
    assert [path.name for path in folder.iterdir()] == ["left.h5"]


def test_a_blocked_window_and_a_spinning_plugin_lose_nothing(open_window, cable, home):
    add_plugin(home, "spins", "def identify(self, window):\n    while True: pass")
    user = open_window(cable.rig(("radial", "count")) | {"analysis": {"estimator": "spins"}})
    user.record()
    values = [PIG.signals["radial"], np.arange(len(PIG.times_s))]
    cable.send(counted_lines([column[:2500] for column in values]))
    user.until(lambda: user.session.results.analysis and user.session.results.provenance)
    cable.send(counted_lines([column[2500:] for column in values], 2500))  # no event is handled
    journal = journal_of(user.session.take.path)
    wait_until(lambda: journal.stat().st_size > 16 * len(values[0]))
    user.until(lambda: user.session.timeline.end_s == 90)
    with StoredSession(user.stop().path) as session:
        np.testing.assert_array_equal(session.recording.samples[1][:], values[1])
