"""How soon live results reach the window: python -m tests.benchmarks.latency [--write]

A simulated animal is sent through a pseudo-terminal at true speed, and recorded by the real window.
"""

import os
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
from PySide6.QtCore import QTimer

from tests.benchmarks.report import number, publish
from tests.support.recordings import simulated
from tests.support.running import Cable, counted_lines
from workstation.devices.rig import checked_rig
from workstation.gui.app import application, catalog_in_background
from workstation.gui.desktop import Desktop
from workstation.gui.live.window import LiveWindow
from workstation.gui.preferences import Preferences
from workstation.recording.take import RecordOrder

DURATION_S = 30


class Trial:
    def __init__(self, species, folder):
        self.case, self.cable = simulated(species, 100, DURATION_S), Cable(folder)
        rig = checked_rig(self.cable.rig(species=species, rate_hz=self.case.rate_hz))
        self.window = LiveWindow(
            rig, Preferences(), catalog_in_background(), Desktop(Preferences.load()).open
        )
        self.window.resize(1366, 768)
        self.window.show()
        self.window.bench.start(RecordOrder(folder / "session.h5"))
        self.began = None
        self.first_s, self.beat_count = np.nan, 0
        self.raw_s, self.trace_s, self.beat_s = [], [], []

    def send(self):
        columns = np.array([self.case.signals[name] for name in ("radial", "femoral")]).round(2)
        sent = 0
        while sent < columns.shape[1]:
            due = int((time.monotonic() - self.began) * self.case.rate_hz)
            self.cable.send(counted_lines(columns[:, sent:due], sent))
            sent = due
            time.sleep(0.004)

    def look(self):
        if not (session := self.window.bench.session) or not session.recorder.take:
            return
        if self.began is None:
            self.began = time.monotonic()
            threading.Thread(target=self.send).start()
        timeline, now_s = session.timeline, time.monotonic() - self.began
        trace, beats = timeline.trace, timeline.beats
        if now_s > DURATION_S:
            self.window.commands.stop_and_quit()
        elif np.isfinite(self.first_s):
            self.raw_s.append(now_s - timeline.end_s)
            self.trace_s.append(timeline.end_s - len(trace.samples) / trace.channel.rate_hz)
            new = beats.rows(self.beat_count)
            self.beat_s += list((now_s - new["onset_s"] - new["duration_s"])[new["valid"]])
        elif np.isfinite(trace.samples[-1:]).any():
            self.first_s = now_s
        self.beat_count = len(beats or ())


def measured(species):
    with tempfile.TemporaryDirectory() as folder:
        trial = Trial(species, Path(folder))
        timer = QTimer(interval=5, timeout=trial.look)
        timer.start()
        application().exec()
        timer.stop()
        trial.cable.unplug()
    spans = (trial.raw_s, trial.trace_s, trial.beat_s)
    return [
        species,
        number(trial.first_s),
        *(f"{np.median(span):.2f}, {max(span):.2f}" for span in spans),
    ]


if __name__ == "__main__":
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application()
    header = [
        "Species",
        "First trace",
        "Raw lines behind the cable",
        "Trace behind the raw lines",
        "Beat after its end",
    ]
    publish(
        "performance.md",
        "latency",
        header,
        [measured(x) for x in ("human", "swine", "rat", "mouse")],
    )
