"""The real recorder and the real nidaqmx, over a fake driver that keeps its last output level."""

import subprocess
import sys

import numpy as np
import pytest
from nidaqmx import constants

from tests.support.fake_nidaqmx import FakeDriver
from tests.support.running import not_on_windows, wait_until
from workstation.devices.rig import checked_rig
from workstation.live.session import LiveSession
from workstation.model.calibration import Calibration
from workstation.model.errors import WorkstationError
from workstation.model.rigs.cuff import Deflate, Hold
from workstation.recording import cuff_drive, recorder
from workstation.recording.cuff_drive import Arm, Attend, Drive, Vent
from workstation.recording.take import RecordOrder

VENTED = {"Dev1/ao0": -0.5, "Dev1/ao1": -0.5}
HOLD = Hold((50, 45), 100, "20-35 Hz")
RIG = {
    "species": "human",
    "device": {"kind": "nidaq", "name": "Dev1", "cuff_outputs": "ao0, ao1", "cuff_vent_v": -0.5},
    "channels": [
        {"name": site, "site": site, "gain": 1e-6}
        for site in ("cuff-upper", "cuff-lower", "excitation")
    ],
}


class Bench:
    def __init__(self, driver):
        self.driver, self.is_flowing, self.is_attended = driver, True, True
        self.session = LiveSession(checked_rig(RIG), isolated=False)
        self.until(lambda: self.session.recorder.status.cuffs)

    def step(self):
        self.driver.waiting = 30 * self.is_flowing
        self.session.poll(0.01)
        if self.is_attended:
            self.session.recorder.order_cuffs(Attend())

    def until(self, condition):
        return wait_until(condition, self.step)

    def told(self, words):
        return self.until(lambda: any(words in x for x in self.session.timeline.events["text"]))

    def inflate(self, step=HOLD):
        self.session.recorder.order_cuffs(Arm())
        self.session.recorder.order_cuffs(Drive(step))
        self.until(lambda: self.session.recorder.status.cuffs.step)
        assert min(self.driver.volts.values()) > 0

    def close(self):
        self.session.close()
        self.until(lambda: self.session.recorder.has_closed)


@pytest.fixture
def bench(monkeypatch):
    monkeypatch.setattr(cuff_drive, "STALL_S", 60)  # a busy computer must not trip these
    monkeypatch.setattr(cuff_drive, "UNATTENDED_S", 60)
    bench = Bench(FakeDriver().install(monkeypatch))
    yield bench
    bench.close()
    assert bench.driver.open_tasks == 0


def test_the_output_is_vented_at_the_start_and_off_until_it_is_armed(bench):
    assert bench.driver.volts == VENTED
    bench.session.recorder.order_cuffs(Drive(HOLD))
    bench.told("not armed")
    assert bench.driver.played is None


def test_a_step_runs_on_the_inputs_clock_and_itself_ends_at_the_vent_level(bench):
    bench.inflate()
    played, finite = bench.driver.played, constants.AcquisitionType.FINITE.value
    assert bench.driver.output_clock == ("/Dev1/ai/SampleClock", 1000, finite, played.shape[1])
    np.testing.assert_allclose(played[:, 2000:-2].mean(axis=1), [0.5, 0.4], atol=1e-3)
    assert np.abs(played[1, 2000:-2] - 0.4).max() == pytest.approx(0.1, abs=0.005)
    assert played[:, -1].tolist() == [-0.5, -0.5]


def stop(bench, tmp_path, _):
    bench.session.recorder.record(RecordOrder(tmp_path / "s.h5"))
    bench.until(lambda: bench.session.recorder.take and bench.session.recorder.take.saved_until_s)
    bench.session.recorder.stop()


def stall(bench, _, monkeypatch):
    monkeypatch.setattr(cuff_drive, "STALL_S", 0.05)
    bench.is_flowing = False


def freeze(bench, _, monkeypatch):
    monkeypatch.setattr(cuff_drive, "UNATTENDED_S", 0.05)
    bench.is_attended = False


def overpressure(bench, *_):
    bench.session.calibrate([Calibration(time_s=0, channel="cuff-lower", gain=0, offset=90)])


EXITS = {
    "by the user": lambda bench, *_: bench.session.recorder.order_cuffs(Vent()),
    "the recording stopped": stop,
    "the input stalled": stall,
    "could not take the Vent key": freeze,
    "cuff-lower reached 90 mmHg": overpressure,
    "reported a fault": lambda bench, *_: bench.driver.failures.update(ReadAnalogF64=-200279),
    "Another step": lambda bench, *_: bench.session.recorder.order_cuffs(Drive(HOLD)),
    "the program is ending": lambda bench, *_: bench.session.close(),
}


@pytest.mark.parametrize("why", EXITS)
def test_each_way_out_writes_the_vent_level_and_disarms(bench, why, tmp_path, monkeypatch):
    bench.inflate()
    EXITS[why](bench, tmp_path, monkeypatch)
    bench.told(why)
    assert bench.driver.volts == VENTED
    bench.until(
        lambda: (
            bench.session.recorder.has_closed or not bench.session.recorder.status.cuffs.is_armed
        )
    )


def test_the_end_of_a_step_vents(bench):
    bench.inflate(Hold((50, 45), 10))
    bench.driver.waiting = 11_000
    wait_until(lambda: bench.driver.volts == VENTED)
    bench.told("The step is over")


def test_a_fault_of_our_own_vents(bench, monkeypatch):
    bench.inflate()
    monkeypatch.setattr(recorder.Recorder, "_read", lambda _: 1 / 0)
    bench.told("because of an unexpected error")
    assert bench.driver.volts == VENTED


def test_a_start_that_fails_vents(bench):
    bench.driver.failures["StartTask"] = -50103
    bench.session.recorder.order_cuffs(Arm())
    bench.session.recorder.order_cuffs(Drive(HOLD))
    bench.told("Another program")
    assert bench.driver.played is not None and bench.driver.volts == VENTED


def test_a_vent_that_fails_is_an_alarm_and_is_tried_until_it_works(bench):
    bench.inflate()
    bench.driver.failures["WriteAnalogF64"] = -88709
    bench.session.recorder.order_cuffs(Vent())
    assert "by hand" in bench.until(lambda: bench.session.alarms.get("cuffs")).text
    bench.driver.failures.clear()
    bench.told("at last")
    assert bench.driver.volts == VENTED


@pytest.mark.parametrize(
    ("step", "words"),
    [
        (Deflate(251), "The peak"),
        (Deflate(np.nan), "The peak"),
        (Hold((50, 130), 30), "The hold"),
        (Hold((50, 50), 121), "The duration"),
        (Hold((50, 50), 30, "4-8 Hz", 11), "The amplitude"),
    ],
)
def test_a_step_beyond_a_limit_is_never_written(bench, step, words):
    bench.session.recorder.order_cuffs(Arm())
    bench.session.recorder.order_cuffs(Drive(step))
    bench.told(words)
    assert bench.driver.played is None


def test_a_rate_too_low_for_the_band_and_a_rig_that_does_not_record_the_command_are_refused():
    with pytest.raises(WorkstationError, match="too low for 20-35 Hz"):
        HOLD.commands_mmhg(80)
    with pytest.raises(WorkstationError, match="excitation"):
        checked_rig(RIG | {"channels": RIG["channels"][:2]})


def serve_faked(link, rig, path):
    driver = FakeDriver().install(pytest.MonkeyPatch())
    cuff_drive.STALL_S = cuff_drive.UNATTENDED_S = 60
    try:
        recorder.serve(link, rig, None)
    finally:
        path.write_text(repr((driver.played is not None, driver.volts)))


TOLD_TO_END = pytest.param(
    "os.kill(child.pid, 15); child.how_it_ended()", marks=not_on_windows("can only kill outright")
)


@pytest.mark.parametrize("ending", ["os._exit(1)", TOLD_TO_END])
def test_the_recorders_process_vents_if_the_window_dies_or_it_is_told_to_end(
    tmp_path, ending, request
):
    script = f"""
import os, pathlib
from tests.devices.test_cuff_output import *
from workstation.runtime.worker import Process
os.environ["PYTHONPATH"] = os.getcwd()
path = pathlib.Path({str(tmp_path / "v")!r})
child = Process(serve_faked, checked_rig(RIG), path, expendable=False)
child.send(Arm()), child.send(Drive(HOLD))
wait_until(lambda: [x for x in child.receive() if getattr(x, "cuffs", None) and x.cuffs.step])
{ending}
"""
    subprocess.run([sys.executable, "-c", script], cwd=request.config.rootpath, check=False)
    written = wait_until(lambda: (tmp_path / "v").exists() and (tmp_path / "v").read_text())
    assert written == repr((True, VENTED))
