"""Devices' clocks against the computer's, mostly in made-up time."""

import threading

import numpy as np
import pytest

from tests.support.long_runs import drifting_pair, misalignment_s, started_together
from tests.support.running import Board, Cable
from tests.support.stepping import MadeUpBoard, MadeUpTime, Stepped, Usb, serial_rig
from workstation import api
from workstation.batch.analyze import analyze
from workstation.batch.request import Request
from workstation.devices.rig import checked_rig
from workstation.live.record import record
from workstation.live.signals import LiveSignals
from workstation.model.block import Block
from workstation.model.calibration import Calibration
from workstation.model.channel import Channel
from workstation.model.clock_table import Knot
from workstation.recording.take import RecordOrder
from workstation.sessions.editing.editor import Editor
from workstation.sessions.export import Choice, export
from workstation.sessions.review import Review
from workstation.storage.hdf5.session import StoredSession


@pytest.fixture
def alone(monkeypatch):
    """Makes one board, whose value is the true time, and runs it for a while."""

    def alone(**options):
        clock, usb = MadeUpTime(monkeypatch), Usb(monkeypatch)
        usb.plugged["a"] = board = MadeUpBoard(
            clock, 100, lambda x: [x.round(5)], jitter_s=0.004, **options
        )
        device = Stepped(serial_rig(("a", 100, options.get("counter", True), ["a"])))
        (go := lambda duration_s: clock.run(duration_s, 0.0213, device.read))(3)
        return clock, board, device, go

    return alone


def errors_s(device):
    values = device.values()
    errors = values - device.clocks[0].session_s(np.arange(len(values)) / 100)
    return errors - np.nanmedian(errors[:200])


@pytest.mark.parametrize("length_s", [0.2, 4])
def test_with_no_counter_a_loss_is_a_gap_of_its_length_and_late_lines_are_none(alone, length_s):
    clock, board, device, go = alone(counter=False)
    board.stalled_until_s = clock.now_s + length_s
    go(length_s + 3)
    assert np.isfinite(device.values()).all()
    board.reset(length_s)
    go(length_s + 3)
    assert np.isnan(device.values()).sum() == pytest.approx(100 * length_s, abs=3)
    assert np.nanmax(np.abs(errors_s(device))) < 0.02


def test_a_buffer_that_filled_while_nobody_read_it_lies_before_the_gap(alone):
    clock, board, device, go = alone(counter=False)
    clock.now_s += 1
    kept = board.lines()
    clock.now_s += 2
    board.lose()
    board.lines = lambda real=board.lines, waiting=[kept]: waiting.pop() if waiting else real()
    device.read()
    go(3)
    assert np.nanmax(np.abs(errors_s(device))) < 0.02 and np.isnan(device.values()).sum() > 190


def test_a_cheap_resonator_is_corrected_and_logged_and_a_true_clock_is_left_alone(alone):
    _, _, device, go = alone(ppm=-2000)
    go(200)
    assert np.abs(errors_s(device)).max() < 0.07 and np.ptp(errors_s(device)[-6000:]) < 0.004
    assert [x.kind for x in device.events] == ["clock"] and "99.8" in device.events[0].text
    _, _, device, go = alone(ppm=20)
    go(60)
    assert device.clocks[0].is_true and not device.events


def test_a_wrong_rate_is_a_warning_and_is_not_corrected_or_filled_with_gaps(alone):
    _, _, device, go = alone(ppm=-200_000, counter=False)
    go(15)
    assert "not the 100 in the rig" in device.events[0].text and "sends 80" in device.events[
        0
    ].text.replace("79.9", "80")
    assert device.clocks[0].is_true and np.isfinite(device.values()).all()


def test_a_counter_that_stands_still_makes_a_step_in_the_clock(alone):
    _, board, device, go = alone()
    go(10)
    board.began_s += 3
    go(45)
    assert "3.0 s late" in device.events[0].text
    assert "stood still for 3.0 s" in device.events[1].text
    assert np.abs(errors_s(device)[-300:]).max() < 0.03


def test_two_drifting_devices_stay_aligned_in_every_reader(monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        path = drifting_pair(patch, tmp_path / "s.h5", 100, ppm=(-80, 1200))
    between_s, of_day_s = misalignment_s(path)
    assert np.abs(between_s[30:]).max() < 0.002 and np.abs(of_day_s).max() < 0.003
    assert abs(misalignment_s(path, corrected=False)[0][-1]) > 0.1
    analyze(path, analysed := tmp_path / "a.h5", Request(), force=False, progress=float)
    with api.open_session(analysed) as session:
        feet_s = [session.analysis().measured[x]["time_s"][[40, -5]] for x in ("radial", "femoral")]
        assert np.abs(feet_s[0] - feet_s[1]).max() < 0.05
        recorded, retimed = (
            session.channel("femoral time", retimed=x).values for x in (False, True)
        )
        assert np.nanmedian(np.diff(recorded)) < 0.003998 < np.nanmedian(np.diff(retimed))
    with Review(analysed) as review:
        Editor(review).change_calibration(
            None, Calibration(time_s=90, channel="femoral time", gain=0)
        )
        edge = review.timeline.signals[3].at(np.array([89.97, 90.03]))
        assert edge[0] > 1000 and edge[1] == 0
        export(review, tmp_path / "cut.h5", Choice(span_s=(80, 95)), force=False, progress=float)
        wanted = review.timeline.signals[3].at(np.array([85.0, 90.03]))
    with Review(tmp_path / "cut.h5") as cut:
        assert cut.timeline.signals[3].at(np.array([85.0, 90.03])) == pytest.approx(
            wanted, abs=1e-4
        )


def test_a_live_chart_draws_a_peak_at_its_corrected_time():
    live = LiveSignals([Channel(name="a", unit="V", rate_hz=1000)], 250)
    for device_s in (0, 200):
        live.clocks[0].add(Knot(device_s=device_s, session_s=0.99 * device_s))
    assert live.add(Block(0, (np.arange(100_000) == 80_000)[None] * 9.0)) == pytest.approx(
        99, abs=0.01
    )
    for span_s in ((0, 99), (79, 79.5)):
        times_s, values = live.signals[0].outline(*span_s, 1000)
        assert times_s[np.nanargmax(values)] == pytest.approx(79.2, abs=np.ptp(span_s) / 500)
        assert np.nanmax(values) == pytest.approx(9)


@pytest.mark.parametrize("first", ["nidaq", "dataq"])
def test_an_ni_card_and_a_slow_dataq_start_together_in_either_order(
    cable, monkeypatch, tmp_path, first
):
    delay_s, error_s, of_day_s, told = started_together(
        monkeypatch, cable, tmp_path / "s.h5", first
    )
    assert delay_s > 1 and abs(error_s) < 0.01 and abs(of_day_s) < 0.1 and not told


def test_two_ports_at_two_rates_feed_one_session(cable, tmp_path):
    (tmp_path / "other").mkdir()
    other = Cable(tmp_path / "other")
    rig = cable.rig(("radial",)) | {"second_device": other.rig(rate_hz=100)["device"]}
    rig["channels"].insert(0, {"name": "temperature", "unit": "C", "device": 2})
    with Board(cable, 250, lambda n: [n]), Board(other, 100, lambda n: [-n]):
        order = RecordOrder(tmp_path / "s.h5", duration_s=2)
        path = record(checked_rig(rig), order, threading.Event(), lambda *_: None).path
    other.unplug()
    with StoredSession(path) as session:
        channels, samples = session.recording.channels, session.recording.samples
        assert [(c.name, c.rate_hz, c.clock) for c in channels] == [
            ("radial", 250, 0),
            ("temperature", 100, 1),
        ]
        for values, step in zip(samples, (1, -1), strict=True):
            known = values[:][np.isfinite(values[:])]
            assert len(known) > 100 and (np.diff(known) == step).all()
