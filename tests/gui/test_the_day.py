"""The window through an experiment."""

import os
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pytest

from tests.support.recordings import simulated
from tests.support.running import Board, add_plugin, counted_lines, not_on_windows, wait_until
from tests.support.screen import virtual_screen
from tests.support.sessions import ramp, write_journal
from tests.support.window import valid_beats
from workstation.gui.forms.event_form import EventForm
from workstation.gui.setup.limits import LimitsForm
from workstation.live import session as live_session
from workstation.live import signals as live_signals
from workstation.storage.hdf5.session import StoredSession
from workstation.storage.journal.names import journal_of

PIG = simulated("swine", 0, 90)
FAST = {"species": "swine", "device": {"kind": "simulator"}}


def test_a_pulled_cable_is_heard_and_leaves_a_gap_between_samples_that_are_in_place(
    open_window, cable, tones
):
    lines = [PIG.signals[name] for name in ("radial", "femoral")]
    user = open_window(cable.rig())
    with Board(cable, 250, lambda count: [round(x[count], 3) for x in lines]):
        user.record()
        user.until(lambda: user.session.timeline.end_s > 1)
        user.press("F2")
        events = user.window.events.model()
        user.until(lambda: events.rowCount() and "Drug given" in events.data(events.index(0)))
        user.window.events.doubleClicked.emit(events.index(0))
        user.dialog(EventForm).text.setText("Phenylephrine 50 µg")
        user.click_on("OK")
        cable.unplug()
        user.until_banner("No samples are arriving")
        assert tones
        cable.plug()
        user.until_banner("connected again")
        user.until(lambda: not user.session.is_silent)
        path = user.stop().path
    with StoredSession(path) as session, h5py.File(path) as file:
        recording = session.recording
        texts = [event.text for event in recording.events]
        assert "Phenylephrine 50 µg" in texts and "Drug given" not in texts
        assert "'Drug given'" in file["audit/what"].asstr()[0]
        assert max(e.duration_s for e in recording.events if e.kind == "gap") > 1.5
        radial = recording.samples[0][:]
        matches = np.lib.stride_tricks.sliding_window_view(lines[0], 50) - radial[:50]
        true = lines[0][np.abs(matches).sum(axis=1).argmin() :][: len(radial)]
        assert np.nanmax(np.abs(radial - true)) < 0.01 and np.isfinite(radial[-1])


def test_two_animals_from_an_empty_profile_to_a_table_by_real_clicks_and_keys(tmp_path):
    with virtual_screen() as screen:
        command = [sys.executable, "-m", "tests.support.day", tmp_path]
        subprocess.run(command, env=screen, check=True, timeout=300, cwd=Path(__file__).parents[2])
    first, second = sorted(tmp_path.rglob("*.h5"))
    with StoredSession(first) as pig_7, StoredSession(second) as pig_8:
        assert pig_7.recording.subject == {"id": "Pig 7", "weight_kg": 41.5, "species": "swine"}
        assert pig_8.recording.subject == {"id": "Pig 8", "species": "swine"}
        typed = [
            [(x.kind, x.text) for x in y.recording.events if x.kind in ("note", "dose")]
            for y in (pig_7, pig_8)
        ]
        assert typed == [
            [("note", "adrenaline 10 ug"), ("dose", "Drug given")],
            [("note", "Baseline")],
        ]
    [table] = tmp_path.rglob("Study.xlsx")
    header, *rows = openpyxl.load_workbook(table).active.values
    assert [row[header.index("Animal")] for row in rows] == ["Pig 7", "Pig 8"]
    means = [row[header.index("radial mean (mmHg)")] for row in rows]
    assert means == pytest.approx([PIG.signals["radial"].mean()] * 2, abs=4)
    [export] = tmp_path.rglob("*export.xlsx")
    assert openpyxl.load_workbook(export)["Intervals"]["A2"].value == "Baseline"


def test_a_limit_is_seen_heard_logged_and_silenced(open_window, tones):
    user = open_window(FAST)
    user.click_on("Preview")
    user.press("Ctrl+L")
    user.dialog(LimitsForm).page.boxes["aortic estimate:rate_bpm"][1].setText("60")
    user.click_on("OK")
    assert "above 60" in user.until_banner("Heart rate is")
    user.press("F9")
    user.until_banner("Silenced for")
    heard = len(tones)
    user.until(lambda: int(user.until_banner("Silenced for").split()[-2]) < 117)
    assert 0 < heard == len(tones)
    assert "alarm" in user.session.timeline.events["kind"]


def test_a_flush_gives_a_verdict(open_window):
    user = open_window(FAST)
    user.click_on("Preview")
    user.until(lambda: user.session.timeline.end_s > 6)
    user.press("Ctrl+5")
    assert "Hz, damping 0." in user.until_banner("radial: Flush test")


def test_looking_back_reads_what_has_left_memory_from_the_journal(open_window, monkeypatch):
    monkeypatch.setattr(live_signals, "_KEPT_S", (32, 32))
    user = open_window(FAST)
    user.click_on("Preview")
    user.until(lambda: valid_beats(user.session.timeline))
    user.record()
    timeline, origin_s = user.session.timeline, user.session.recorder.take.origin_s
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
    user.until(lambda: user.session.recorder.take.saved_until_s > 3)
    journal_of(user.session.recorder.take.path).unlink()
    user.until_banner("held in memory")
    user.window.commands.ask_folder = lambda _: tmp_path
    user.click_on("Go on in another folder")
    user.until(
        lambda: (
            user.session.recorder.take.path.parent == tmp_path
            and not user.session.recorder.take.trouble
        )
    )
    finished = user.stop()
    assert (finished.path.parent, finished.gap_count) == (tmp_path, 0)
    assert finished.duration_s > 3 and not user.session.recorder.saving


def test_if_the_recorder_is_killed_the_recording_is_recovered_and_goes_on(open_window, tones):
    user = open_window(FAST)
    user.record()
    path = user.session.recorder.take.path
    user.until(lambda: user.session.recorder.take.saved_until_s > 6)
    os.kill(user.session.recorder._link.pid, 9)
    user.until_banner("was recovered")
    user.until(lambda: user.session.recorder.take)
    assert path.exists() and user.session.recorder.take.path != path and tones


def test_the_next_start_recovers_an_unfinished_session(open_window, home):
    (folder := home / "Aortic Workstation").mkdir()
    write_journal(folder / "left.h5", [ramp(0, 300)])
    assert "left.h5 (00:03)" in open_window().until_banner("was recovered")
    assert [path.name for path in folder.iterdir()] == ["left.h5"]


def test_a_blocked_window_and_a_spinning_plugin_lose_nothing(open_window, cable, home, monkeypatch):
    monkeypatch.setattr(live_session, "_MOST_SETTLE_S", 1.0)
    add_plugin(home, "spins", "def identify(self, window):\n    while True: pass")
    user = open_window(cable.rig(("radial", "count")) | {"analysis": {"estimator": "spins"}})
    user.record()
    values = [PIG.signals["radial"], np.arange(len(PIG.times_s))]
    cable.send(counted_lines([column[:2500] for column in values]))
    user.until(lambda: user.session.results.analysis and user.session.results.provenance)
    cable.send(counted_lines([column[2500:] for column in values], 2500))  # no event is handled
    journal = journal_of(user.session.recorder.take.path)
    wait_until(lambda: journal.stat().st_size > 16 * len(values[0]))
    user.until(lambda: user.session.timeline.end_s == 90)
    with StoredSession(user.stop().path) as session:
        np.testing.assert_array_equal(session.recording.samples[1][:], values[1])
