import os
import signal
import threading

import numpy as np
import pytest

from tests.support.driving import CASE, LINES
from tests.support.running import add_plugin
from workstation.devices.rig import checked_rig
from workstation.live.record import record
from workstation.model.results.analysis import Method
from workstation.model.results.beat_heading import AORTIC_ESTIMATE
from workstation.recording.take import RecordOrder
from workstation.sessions.review import Review
from workstation.storage.hdf5.session import StoredSession


def test_a_recording_begun_in_preview_has_its_own_clock_and_what_was_shown(drive, tmp_path):
    driver = drive()
    driver.analysed_until(10)
    driver.record(tmp_path / "s.h5")
    driver.session.recorder.note("adrenaline", time_s=12.5)
    driver.analysed_until(20)
    with StoredSession(driver.stop().path) as saved:
        np.testing.assert_array_equal(saved.recording.samples[0][:], LINES[0][2500:5000])
        assert [(e.time_s, e.text) for e in saved.recording.events] == [(2.5, "adrenaline")]
        [analysis] = saved.analyses()
        timeline = driver.session.timeline
        np.testing.assert_array_equal(analysis.trace[:], timeline.trace.between(10, 20))
        shown = timeline.beats.between(10, 20)
        np.testing.assert_allclose(analysis.beats["onset_s"], shown["onset_s"] - 10)
        assert analysis.beats["valid"].sum() >= 14
    with Review(saved.path) as review:
        stored, shown = (x.outputs["radial"].rows() for x in (review.timeline, timeline))
    np.testing.assert_allclose(stored["peak_s"][:9], shown.between(10, 20)["peak_s"][:9] - 10)


def test_changing_the_estimator_leaves_no_hole_and_keeps_both_analyses(drive, tmp_path):
    driver = drive()
    driver.record(tmp_path / "s.h5")
    driver.analysed_until(15)
    driver.session.use(Method(estimator="tube-load", stroke_volume="liljestrand"))
    driver.analysed_until(30)
    timeline = driver.session.timeline
    assert np.isfinite(timeline.trace.between(6, 29)).all()
    assert np.diff(timeline.beats.between(8, 29)["onset_s"]) == pytest.approx(0.62, abs=0.06)
    with StoredSession(driver.stop().path) as saved:
        assert [a.key for a in saved.analyses()] == ["auto-live", "tube-load-live"]


def test_a_plugin_that_dies_is_reported_and_the_recording_goes_on(drive, home, tmp_path):
    add_plugin(home, "bad", "def identify(self, window): os._exit(9)")
    driver = drive(analysis={"estimator": "bad"})
    driver.record(tmp_path / "s.h5")
    driver.send_until(10)
    [failure] = driver.until(lambda: driver.news)
    assert "'bad'" in failure.text
    driver.send_until(20)
    assert driver.session.readouts()[AORTIC_ESTIMATE].doubt == "the analysis has stopped"
    with StoredSession(driver.stop().path) as saved:
        np.testing.assert_array_equal(saved.recording.samples[1][:], LINES[1][:5000])


def test_numbers_go_stale_when_samples_stop(drive):
    driver = drive()
    driver.analysed_until(12)
    driver.until(lambda: driver.session.is_silent)
    now = driver.session.readouts()[AORTIC_ESTIMATE]
    assert now.doubt == "no signal"
    assert now["rate_bpm"] == pytest.approx(97, abs=4)


def test_a_killed_recorder_is_reported_with_the_way_to_recover(drive, tmp_path):
    driver = drive(isolated=True)
    driver.record(tmp_path / "s.h5")
    os.kill(driver.session.recorder._link.pid, signal.SIGKILL)
    driver.until(lambda: driver.session.recorder.has_closed)
    assert "ended unexpectedly" in driver.news[0].text
    assert "workstation recover" in driver.news[1].outcome.text


def test_a_replay_gives_back_a_tables_samples_and_the_live_analysis_of_them(tmp_path):
    table = CASE.until(20).write_csv(tmp_path / "pig.csv")
    channels = [{"name": "leg", "site": "femoral", "input": "femoral", "gain": 2.0}]
    device = {"kind": "replay", "file": table, "speed": 50}
    rig = checked_rig({"species": "swine", "device": device, "channels": channels})
    outcome = record(rig, RecordOrder(tmp_path / "s.h5"), threading.Event(), lambda *_: None)
    with StoredSession(outcome.path) as saved:
        np.testing.assert_allclose(saved.recording.samples[0][:], 2 * LINES[1][:5000], atol=2e-4)
        assert len(saved.analyses()[0].trace) == 5000
