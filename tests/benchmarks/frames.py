"""The cost of a live frame: python -m tests.benchmarks.frames [--write]"""

import os
import time

import numpy as np
from PySide6.QtWidgets import QApplication

from tests.benchmarks.report import number, publish
from tests.support.analysing import analysed
from tests.support.recordings import simulated
from workstation.gui.app import application
from workstation.gui.chart.view import View
from workstation.gui.widgets.theme import THEMES
from workstation.live.outputs import LiveOutputs
from workstation.live.signals import LiveSignals
from workstation.model.annotations.notes import Annotations
from workstation.model.block import Block
from workstation.model.channel import Channel
from workstation.model.recording import Event
from workstation.model.rigs.chart_layout import ChartLayout
from workstation.model.species import SPECIES
from workstation.sessions.timeline import Timeline

SHOWN_S, FRAMES, SIZE = 10, 240, (1920, 1080)


def samples_of(case, count, rate_hz):
    times_s, random = np.arange(20 * rate_hz) / rate_hz, np.random.default_rng(0)
    lines = [np.interp(times_s, case.times_s, case.signals[x]) for x in ("radial", "femoral")]
    return np.array([lines[i % 2] + random.normal(0, 0.3, len(times_s)) for i in range(count)])


def frame_ms(widget, draw, count):
    """From new samples to painted pixels: the median, and the 95th percentile."""
    widget.resize(*SIZE)
    widget.show()
    costs_s = []
    for frame in range(count):
        began = time.perf_counter()
        draw(14 + frame / 60)
        QApplication.processEvents()
        costs_s.append(time.perf_counter() - began)
    widget.hide()
    return 1000 * np.percentile(costs_s[5:], (50, 95))


def ours(case, samples, rate_hz):
    sites = ["radial", "femoral", *[""] * (len(samples) - 2)]
    channels = [
        Channel(name=f"line {i}", site=x, unit="mmHg", rate_hz=rate_hz, gain=1.01)
        for i, x in enumerate(sites)
    ]
    result, live, view = (
        analysed(case),
        LiveSignals(channels, case.rate_hz),
        View("", ChartLayout(), is_live=True),
    )
    timeline = Timeline(signals=live.signals, trace=live.trace)
    outputs = LiveOutputs(timeline, Annotations(), SPECIES[case.species])
    outputs.add(result.provenance)
    outputs.add(result.update)
    timeline.events.extend([Event(time_s=t, text="Drug given") for t in (9, 12)])
    view.viewport.span_s = SHOWN_S

    def draw(now_s):
        start, stop = len(live.signals[0].samples), round(now_s * rate_hz)
        live.add(Block(start, samples[:, start:stop]))
        live.add_trace(0, result.trace[: round((now_s - 0.25) * case.rate_hz)])
        timeline.end_s = now_s
        view.draw(timeline, THEMES["dark"], now_s)
        if round(60 * now_s) % 15 == 0:
            view.draw_trends()
            view.chart.show_readings((now_s - 2, now_s), {}, {})

    return frame_ms(view, draw, FRAMES)


def plain(samples, rate_hz):
    import pyqtgraph as pg

    widget, times_s = pg.GraphicsLayoutWidget(), np.arange(SHOWN_S * rate_hz) / rate_hz
    plots = [widget.addPlot(row, 0) for row in range(len(samples))]
    for plot in plots:
        plot.setRange(xRange=(0, SHOWN_S), yRange=(50, 150))
        plot.hideAxis("bottom")
    curves = [plot.plot() for plot in plots]

    def draw(now_s):
        for curve, row in zip(curves, samples, strict=True):
            curve.setData(times_s, row[round(now_s * rate_hz) - len(times_s) :][: len(times_s)])

    return frame_ms(widget, draw, FRAMES // 4)


def run():
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    application()
    case, rows = simulated("swine", 0, 20), []
    for count, rate_hz in ((8, 1000), (16, 10_000), (64, 1000)):
        samples = samples_of(case, count, rate_hz)
        own, theirs = ours(case, samples, rate_hz), plain(samples, rate_hz)
        figures = *map(number, (*own, theirs[0])), number(own[0] / theirs[0], 2)
        rows.append([f"{count} at {rate_hz // 1000} kHz", *figures])
    header = ["Channels", "Frame (ms)", "95th percentile", "Plain `setData` (ms)", "Ratio"]
    publish("performance.md", "frames", header, rows)


if __name__ == "__main__":
    run()
