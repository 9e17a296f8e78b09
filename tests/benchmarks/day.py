"""A mouse's whole day in the live window. It reads Linux's /proc.

No process can analyse a day much faster than it passes. So the window first records for real, and
is then given that minute's samples and results again and again, as its processes would send them.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QApplication

from tests.benchmarks.endurance import recording_window, until
from tests.benchmarks.report import number, publish
from tests.support.analysing import TWO_LINES
from tests.support.recordings import simulated
from workstation.batch.importing import store_as
from workstation.gui.app import application
from workstation.gui.chart.view import View
from workstation.gui.widgets.theme import THEMES
from workstation.model.block import Block
from workstation.model.recording import WHOLE, Recording
from workstation.model.results.analysis import Update
from workstation.model.results.heading import NewRows
from workstation.model.rigs.chart_layout import ChartLayout
from workstation.sessions.timeline import Series, Timeline
from workstation.storage import long_table

MOUSE = simulated("mouse", 100, 90)
FIRST_S, STEP_S = 10, 60
HOURS = (1, 6, 12, 24)


def memory_mb():
    """This process's own, without the libraries' pages, which the system takes back as it likes."""
    return int(re.search(r"RssAnon:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def recorded_minute(folder):
    samples = [MOUSE.signals[x] for x in TWO_LINES]
    recording = Recording(channels=MOUSE.channels(TWO_LINES), samples=samples)
    store_as(source := folder / "mouse.h5", recording, Path(__file__), float)
    device = {"kind": "replay", "file": source, "speed": 2}
    window = recording_window({"species": "mouse", "device": device}, folder / "day.h5")
    timeline = window.bench.session.timeline
    until(lambda: timeline.beats_between(*WHOLE)["onset_s"].max(initial=0) > FIRST_S + STEP_S + 5)
    window._timer.stop()
    return window


def repeater(session):
    """Return what gives the session the same minute again, at a time."""
    timeline, span_s = session.timeline, (FIRST_S, FIRST_S + STEP_S)
    samples = np.array([x.between(*span_s) for x in timeline.signals])
    trace, beats = timeline.trace.between(*span_s), tuple(timeline.beats_between(*span_s))
    tables = [
        (NewRows(name, output.between(*span_s).copy().columns()), output.heading)
        for name, output in timeline.channel_outputs.items()
    ]
    results = session.results

    def repeat(at_s):
        start = round(at_s * MOUSE.rate_hz)
        session._add_samples(Block(start, samples))
        session.signals.add_trace(start, trace)
        results.outputs.add(Update(beats=beats).shifted(at_s - FIRST_S))
        for rows, heading in tables:
            results._take(rows.within(FIRST_S - at_s, np.inf, heading), session.signals)
        results.kinship.judge_until(at_s)

    results._to_recorder = bool
    return repeat


def frame_costs_ms(view, timeline):
    """Of a frame, with its share of the trends; and of a chart that never changes."""
    fixed = View("", ChartLayout(), is_live=True)
    lines = Timeline(signals=[Series(x, MOUSE.signals[x.name]) for x in MOUSE.channels(TWO_LINES)])
    lines.end_s = MOUSE.times_s[-1]
    fixed.resize(800, 400)
    fixed.show()
    QApplication.processEvents()
    costs_s = []
    for frame in range(600):
        times_s = [time.thread_time()]
        for each, shown, end_s in ((view, timeline, timeline.end_s - 10), (fixed, lines, 20)):
            each.draw(shown, THEMES["dark"], end_s + frame / 60)
            if frame % 15 == 0:
                each.draw_trends()
            QApplication.sendPostedEvents(None, QEvent.Type.UpdateRequest)
            times_s.append(time.thread_time())
        costs_s.append(np.diff(times_s))
    fixed.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    return 1000 * np.mean(costs_s, axis=0)


def day(folder):
    window = recorded_minute(folder)
    session = window.bench.session
    repeat = repeater(session)
    for at_s in range(2 * STEP_S, 3600 * HOURS[-1], STEP_S):
        repeat(at_s)
        if (hour := (at_s + STEP_S) / 3600) in HOURS:
            frame_ms, fixed_ms = frame_costs_ms(window.view, session.timeline)
            print(len(session.timeline.beats), frame_ms, fixed_ms, memory_mb(), flush=True)
    assert hour == HOURS[-1]


def figures(kept_rows):
    printed = subprocess.check_output([sys.executable, "-m", __spec__.name, str(kept_rows)])
    return [list(map(float, line.split())) for line in printed.splitlines()]


if __name__ == "__main__" and sys.argv[-1].isdigit():
    long_table.KEPT_ROWS = int(sys.argv[-1])
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application()
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        os.environ["XDG_CONFIG_HOME"] = name
        day(Path(name))
    os._exit(0)
elif __name__ == "__main__":
    rows = [
        [hour, round(beats), number(ms), number(ms / fixed_ms, 2), round(mb), round(baseline[-1])]
        for hour, (beats, ms, fixed_ms, mb), baseline in zip(
            HOURS, figures(long_table.KEPT_ROWS), figures(10**9), strict=True
        )
    ]
    header = [
        "Hour",
        "Beats",
        "Frame (ms)",
        "Times the small chart's",
        "Memory (MB)",
        "With every row (MB)",
    ]
    publish("performance.md", "day", header, rows)
