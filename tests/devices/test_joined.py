import threading
import time

import numpy as np
import pytest

from tests.support.running import Board, Cable
from workstation.devices.joined import Joined
from workstation.devices.rig import checked_rig
from workstation.live.record import record
from workstation.model.block import Block
from workstation.model.channel import Channel
from workstation.model.recording import Event
from workstation.recording.take import RecordOrder
from workstation.storage.hdf5.session import StoredSession


class Crystal:
    """It begins at `began_s`, its clock is off by `ppm`, and its samples come late."""

    def __init__(self, site, began_s=0.0, ppm=0.0):
        self.site, self.began_s, self.rate_hz, self.given = site, began_s, 1000 + ppm / 1000, 0
        self.random = np.random.default_rng(round(ppm))

    def open(self):
        return [Channel(name=self.site, site=self.site, unit="mmHg", rate_hz=1000)]

    def read(self):
        due = int((time.monotonic() - self.began_s - self.random.exponential(0.01)) * self.rate_hz)
        start, self.given = self.given, max(due, self.given)
        return [Block(start, np.zeros((1, self.given - start)))] if self.given > start else []


def run(monkeypatch, second, duration_s):
    device, items = Joined(Crystal("radial"), second), []
    assert [channel.clock for channel in device.open()] == [0, 1]
    for now_s in np.arange(0.1, duration_s, 0.1):
        monkeypatch.setattr(time, "monotonic", lambda now_s=now_s: now_s)
        items += device.read()
    return items, [item for item in items if isinstance(item, Event)]


def test_a_later_device_begins_with_a_gap_and_its_drift_is_measured(monkeypatch):
    items, [logged] = run(monkeypatch, Crystal("flow", began_s=2, ppm=100), 100)
    assert next(x.start for x in items if getattr(x, "first_channel", 0)) == pytest.approx(
        2000, abs=40
    )
    assert logged.kind == "clock"
    assert float(logged.text.split("(")[1].split()[0]) == pytest.approx(100, abs=25)


def test_arterial_lines_on_two_clocks_get_a_warning_at_once_and_as_they_drift(monkeypatch):
    _, events = run(monkeypatch, Crystal("femoral", ppm=200), 200)
    at_once, later = (event for event in events if event.kind == "warning")
    assert "Transit times" in at_once.text and at_once.time_s == 0
    assert "unsafe" in later.text and 100 < later.time_s < 140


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
