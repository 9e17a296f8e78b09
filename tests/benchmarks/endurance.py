"""The real window under the heaviest load, on a pseudo-terminal."""

import os
import tempfile
import threading
import time
from pathlib import Path

import h5py
import numpy as np
from PySide6.QtCore import QEventLoop, QTimer

from tests.benchmarks.report import number, publish
from tests.support.analysing import TWO_LINES
from tests.support.recordings import simulated
from tests.support.running import Cable
from tests.support.window import valid_beats
from workstation.devices.rig import checked_rig
from workstation.gui.app import application, catalog_in_background
from workstation.gui.desktop import Desktop
from workstation.gui.live.window import LiveWindow
from workstation.gui.preferences import Preferences
from workstation.recording.take import RecordOrder

PIG = simulated("swine", 100, 120)
LOAD_S = 60


def recording_window(rig, path):
    window = LiveWindow(
        checked_rig(rig), Preferences(), catalog_in_background(), Desktop(Preferences.load()).open
    )
    window.resize(1920, 1080)
    window.show()
    window.bench.start(RecordOrder(path))
    until(lambda: window.bench.session.recorder.take)
    return window


def until(condition):
    loop = QEventLoop()
    timer = QTimer(interval=20, timeout=lambda: condition() and loop.quit())
    timer.start()
    loop.exec()
    timer.stop()


def end(window):
    window.commands.stop_and_quit()
    until(window.isHidden)


def load(folder, count, rate_hz):
    """The sender may run 1 s ahead of the reader, a thirtieth of an NI buffer. More is dropped."""
    times_s = np.arange(10 * rate_hz) / rate_hz
    lines = [np.rint(10 * np.interp(times_s, PIG.times_s, PIG.signals[x])) for x in TWO_LINES]
    values = np.column_stack(
        [*lines, *(np.arange(len(times_s)) % (900 + n) for n in range(count - 2))]
    )
    tails = [f",{','.join(map(str, row))}\n".encode() for row in values.astype(int).tolist()]
    cable, backlogs_s = Cable(folder), []
    rig = cable.rig(TWO_LINES, rate_hz=rate_hz, baud=20_000_000)
    rig["channels"] += [{"name": f"line {n}", "input": n} for n in range(2, count)]
    rig["channels"] = [channel | {"gain": 0.1} for channel in rig["channels"]]
    window, total = recording_window(rig, folder / "load.h5"), LOAD_S * rate_hz

    def send():
        began, sent = time.monotonic(), 0
        while sent < total:
            due = min(int((time.monotonic() - began) * rate_hz), total)
            backlogs_s.append((due - sent) / rate_hz)
            cable.send(
                b"".join(
                    b"%d%s" % (n, tails[n % len(tails)])
                    for n in range(max(sent, due - rate_hz), due)
                )
            )
            sent = due
            time.sleep(0.01)

    (sender := threading.Thread(target=send)).start()
    until(lambda: not sender.is_alive() and window.bench.session.is_silent)
    behind_s = (
        window.bench.session.timeline.end_s - window.bench.session.results.analysis.done_until_s
    )
    beats = int(valid_beats(window.bench.session.timeline))
    end(window)
    cable.unplug()
    with h5py.File(folder / "load.h5") as file:
        stored = [data[:] for data in file["raw"].values()]
    right = sum(
        (x == np.resize(row, len(x))).sum() for x, row in zip(stored, values.T, strict=True)
    )
    wrong = count * total - right
    title = f"{count} at {rate_hz // 1000} kHz"
    return title, count * total, wrong, number(max(backlogs_s), 2), number(behind_s, 2), beats


if __name__ == "__main__":
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application()
    rows = []
    for size in ((32, 10_000), (64, 1000)):
        with tempfile.TemporaryDirectory() as name:
            os.environ["XDG_CONFIG_HOME"] = name
            rows.append(load(Path(name), *size))
    header = ["Channels", "Samples sent", "Missing or wrong", "Longest backlog (s)"]
    header += ["Analysis behind at the end (s)", "Valid beats"]
    publish("performance.md", "load", header, rows)
