"""The real window under the heaviest load, and through a whole day. It reads Linux's /proc."""

import os
import re
import sys
import tempfile
import threading
import time
from pathlib import Path

import h5py
import numpy as np
from PySide6.QtCore import QEvent, QEventLoop, QTimer
from PySide6.QtWidgets import QApplication

from tests.benchmarks.report import number, publish
from tests.support.analysing import TWO_LINES
from tests.support.recordings import simulated
from tests.support.running import Cable
from workstation.batch.importing import store_as
from workstation.devices.rig import checked_rig
from workstation.gui.app import application, catalog_in_background
from workstation.gui.chart.chart import Chart
from workstation.gui.chart.viewport import Viewport
from workstation.gui.desktop import Desktop
from workstation.gui.live.window import LiveWindow
from workstation.gui.preferences import Preferences
from workstation.gui.widgets.theme import THEMES
from workstation.model.recording import Recording
from workstation.recording.take import RecordOrder
from workstation.sessions.timeline import Series, Timeline

PIG = simulated("swine", 100, 120)
CHANNELS, RATE_HZ, LOAD_S = 32, 10_000, 60
DAY_SPEED = 20
"""The live analysis must keep up, or the frames would have no overlays to draw."""


def recording_window(rig, path):
    window = LiveWindow(
        checked_rig(rig), Preferences(), catalog_in_background(), Desktop(Preferences.load()).open
    )
    window.resize(1920, 1080)
    window.show()
    window.bench.start(RecordOrder(path))
    until(lambda: window.bench.session.take)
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


def load(folder):
    """The sender may run 1 s ahead of the reader, a thirtieth of an NI buffer. More is dropped."""
    times_s = np.arange(10 * RATE_HZ) / RATE_HZ
    lines = [np.rint(10 * np.interp(times_s, PIG.times_s, PIG.signals[x])) for x in TWO_LINES]
    values = np.column_stack(
        [*lines, *(np.arange(len(times_s)) % (900 + n) for n in range(CHANNELS - 2))]
    )
    tails = [f",{','.join(map(str, row))}\n".encode() for row in values.astype(int).tolist()]
    cable, backlogs_s = Cable(folder), []
    rig = cable.rig(TWO_LINES, rate_hz=RATE_HZ, baud=20_000_000)
    rig["channels"] += [{"name": f"line {n}", "input": n} for n in range(2, CHANNELS)]
    rig["channels"] = [channel | {"gain": 0.1} for channel in rig["channels"]]
    window, total = recording_window(rig, folder / "load.h5"), LOAD_S * RATE_HZ

    def send():
        began, sent = time.monotonic(), 0
        while sent < total:
            due = min(int((time.monotonic() - began) * RATE_HZ), total)
            backlogs_s.append((due - sent) / RATE_HZ)
            cable.send(
                b"".join(
                    b"%d%s" % (n, tails[n % len(tails)])
                    for n in range(max(sent, due - RATE_HZ), due)
                )
            )
            sent = due
            time.sleep(0.01)

    (sender := threading.Thread(target=send)).start()
    until(lambda: not sender.is_alive() and window.bench.session.is_silent)
    behind_s = (
        window.bench.session.timeline.end_s - window.bench.session.results.analysis.done_until_s
    )
    beats = int(window.bench.session.timeline.beats["valid"].sum())
    end(window)
    cable.unplug()
    with h5py.File(folder / "load.h5") as file:
        stored = [data[:] for data in file["raw"].values()]
    right = sum(
        (x == np.resize(row, len(x))).sum() for x, row in zip(stored, values.T, strict=True)
    )
    header = [
        "Samples sent",
        "Missing or wrong",
        "Longest backlog (s)",
        "Analysis behind at the end (s)",
        "Valid beats",
    ]
    row = [
        CHANNELS * total,
        CHANNELS * total - right,
        number(max(backlogs_s), 2),
        number(behind_s, 2),
        beats,
    ]
    publish("performance.md", "load", header, [row])


def memory_mb():
    """The window's, the recorder's and the analysis's own, without the libraries' pages.

    The system takes those back as it likes, which would hide a leak.
    """
    tasks = Path("/proc/self/task").glob("*/children")
    children = sorted(int(pid) for task in tasks for pid in task.read_text().split())
    states = (Path(f"/proc/{pid}/status").read_text() for pid in (os.getpid(), *children))
    return [int(re.search(r"RssAnon:\s*(\d+)", state)[1]) / 1024 for state in states]


def unchanging_chart():
    lines = [Series(line, PIG.signals[line.name]) for line in PIG.channels(TWO_LINES)]
    chart = Chart(THEMES["dark"], Timeline(signals=lines), Viewport(10, held_end_s=10))
    chart.resize(800, 400)
    chart.show()
    return chart


def frame_costs_ms(window, unchanging):
    """Of a frame, with its share of the panels; and of a chart that never changes."""
    costs_s = []
    for frame in range(600):
        window.bench.session.poll(0.005)
        began = time.thread_time()
        window._panels_at = time.monotonic() if frame % 15 else 0
        window.tick()
        QApplication.sendPostedEvents(None, QEvent.Type.UpdateRequest)
        drawn = time.thread_time()
        unchanging.draw()
        unchanging.repaint()
        costs_s.append((drawn - began, time.thread_time() - drawn))
    return 1000 * np.mean(costs_s, axis=0)


def day(folder):
    samples = [np.tile(PIG.signals[x], 25 * 30) for x in TWO_LINES]
    recording = Recording(channels=PIG.channels(TWO_LINES), samples=samples)
    store_as(source := folder / "pig.h5", recording, Path(__file__), force=False, progress=float)
    del samples, recording
    device = {"kind": "replay", "file": source, "speed": DAY_SPEED}
    window, rows = recording_window({"species": "swine", "device": device}, folder / "day.h5"), []
    window._timer.stop()  # between the measurements, few frames leave the analysis more time
    QTimer(window, interval=150, timeout=window.tick).start()
    unchanging = unchanging_chart()
    for hour in range(1, 25):
        window.bench.session.note(f"Hour {hour}")
        until(lambda hour=hour: window.bench.session.timeline.end_s >= 3600 * hour)
        if hour in (1, 6, 12, 24):
            frame_ms, fixed_ms = frame_costs_ms(window, unchanging)
            timeline, memory = window.bench.session.timeline, memory_mb()
            behind_s = timeline.end_s - window.bench.session.results.analysis.done_until_s
            row = [hour, len(timeline.beats), number(behind_s), number(frame_ms)]
            rows.append([*row, number(frame_ms / fixed_ms, 2), *map(round, [*memory, sum(memory)])])
            print(rows[-1], flush=True)
    end(window)
    header = [
        "Hour",
        "Beats",
        "Analysis behind (s)",
        "Frame (ms)",
        "Of the baseline",
        "Window (MB)",
        "Recorder",
        "Analysis",
        "In all",
    ]
    publish("performance.md", "day", header, rows)


if __name__ == "__main__":
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application()
    for part in [x for x in (load, day) if x.__name__ in sys.argv] or (load, day):
        with tempfile.TemporaryDirectory() as name:
            os.environ["XDG_CONFIG_HOME"] = name
            part(Path(name))
