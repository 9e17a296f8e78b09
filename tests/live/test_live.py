import os
import signal
import threading

import numpy as np
import pytest

from tests.support.recordings import simulated
from tests.support.running import add_plugin, counted_lines, wait_until
from workstation.devices.rig import checked_rig
from workstation.live.record import record
from workstation.live.session import LiveSession
from workstation.model.results.analysis import Method
from workstation.model.results.beat_heading import AORTIC_ESTIMATE
from workstation.recording.messages import Saved
from workstation.recording.take import RecordOrder
from workstation.storage.hdf5.session import StoredSession

CASE = simulated("swine", 0, 40)
LINES = [CASE.signals["radial"], CASE.signals["femoral"]]


class Driver:
    def __init__(self, cable, isolated=False, **rig):
        self.cable, self.sent, self.news = cable, 0, []
        self.session = LiveSession(checked_rig(cable.rig() | rig), isolated=isolated)
        self.until(lambda: self.session.timeline.signals)

    def until(self, condition):
        return wait_until(condition, lambda: self.news.extend(self.session.poll(0.01)))

    def send_until(self, end_s):
        start, self.sent = self.sent, round(end_s * 250)
        self.cable.send(counted_lines([line[start : self.sent] for line in LINES], start))
        self.until(lambda: self.session.timeline.end_s == end_s)

    def analysed_until(self, end_s):
        self.send_until(end_s)
        self.until(lambda: self.session.results.analysis.done_until_s == end_s)

    def record(self, path):
        self.session.recorder.record(RecordOrder(path))
        self.until(lambda: self.session.recorder.take)

    def stop(self):
        self.session.recorder.stop()
        return self.until(lambda: [x for x in self.news if isinstance(x, Saved)])[-1].outcome


@pytest.fixture
def drive(cable):
    made = []
    yield lambda **options: made.append(Driver(cable, **options)) or made[-1]
    for driver in made:
        driver.session.close()
        driver.until(lambda d=driver: d.session.recorder.has_closed)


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
