"""What an analysis identified, and how well it agrees with a reference."""

import html
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QComboBox, QPlainTextEdit, QWidget

from workstation.analysis.scoring.agreement import Errors, Pairs
from workstation.gui.widgets.plain import button, column, label, row
from workstation.gui.widgets.theme import Theme, faded
from workstation.model.results.analysis import ModelRecord
from workstation.model.sheet import shown_text
from workstation.sessions.tables.summary import method_rows
from workstation.storage.hdf5.edited import EditedAnalysis

_MOST_POINTS = 1500
_TITLES = {
    "systolic_mmhg": "Systolic (mmHg)",
    "pulse_mmhg": "Pulse (mmHg)",
    "ejection_ms": "Ejection (ms)",
    "stroke_volume_percent": "Stroke volume, scaled (mL)",
    "waveform_mmhg": "Waveform (mmHg)",
}


def _plot(layout: Any, place: int, theme: Theme, left: str, bottom: str) -> Any:
    plot = layout.addPlot(row=0, col=place, enableMenu=False)
    plot.hideButtons()
    for side, text in (("left", left), ("bottom", bottom)):
        plot.getAxis(side).setTextPen(theme.muted)
        plot.getAxis(side).enableAutoSIPrefix(False)
        plot.setLabel(side, text, color=theme.muted)
    plot.getAxis("left").setWidth(54)
    return plot


class Inspector(QWidget):
    def __init__(self, analyses: QWidget, delete: Callable[[], None]) -> None:
        super().__init__()
        self.about, self.plots = QPlainTextEdit(readOnly=True), pg.GraphicsLayoutWidget()
        guide = label(
            "Click an analysis to use it. Tick others to see their traces.", "muted", wrap=True
        )
        top = row(guide, button("Delete", delete, "small", "Delete the analysis that is in use"))
        top.setStretch(0, 1)
        left = column(top, analyses, self.about, spacing=3)
        analyses.setMaximumHeight(66)
        self.setLayout(layout := row(left, self.plots, margin=6))
        layout.setStretch(0, 1)
        layout.setStretch(1, 2)

    def show_analysis(self, analysis: EditedAnalysis | None, time_s: float, theme: Theme) -> None:
        self.plots.clear()
        self.plots.setBackground(theme.chart)
        if not analysis or not (models := analysis.stored.models(most=_MOST_POINTS)):
            self.about.setPlainText("There is no aortic estimate.")
            return
        here = (analysis.stored.models(time_s, time_s) or models)[0]
        lines = [f"{title}: {text}" for title, text in method_rows(analysis)]
        self.about.setPlainText(
            "\n".join([*lines, f"At the cursor: {here.method}. {here.warning}"])
        )
        times_s = [model.time_s for model in models]
        names = list(analysis.provenance.lines)
        confidence = _plot(self.plots, 0, theme, "Confidence", "Time (s)")
        confidence.plot(
            times_s, [x.confidence for x in models], pen=theme.estimate, connect="finite"
        )
        confidence.setYRange(0, 1)
        transit = _plot(self.plots, 1, theme, "Tube's τ (ms)", "Time (s)")
        transit.addLegend(labelTextColor=theme.text, colCount=2, offset=(4, 1))
        response = _plot(self.plots, 2, theme, "Gain from aorta", "Frequency (Hz), at the cursor")
        for number, name in enumerate(names):
            found = [1000 * x.values.get(f"{name}.transit_s", np.nan) for x in models]
            colour = theme.line(number)
            transit.plot(times_s, found, pen=colour, connect="finite", name=html.escape(name))
            _draw_response(response, here, name, colour)


def _draw_response(plot: Any, model: ModelRecord, name: str, colour: str) -> None:
    curves = model.curves
    if taps := curves.get(f"{name}.taps"):
        gain = np.abs(np.fft.rfft(taps, 256))[:64]
        plot.plot(np.arange(64) * model.values["fir_rate_hz"] / 256, gain / gain[0], pen=colour)
    elif f"{name}.gain" in curves and "frequency_hz" in curves:
        hz = curves["frequency_hz"]
        plot.plot(hz, curves[f"{name}.gain"], pen=pg.mkPen(colour, width=2))
        if f"{name}.gain_low" in curves:
            edges = (
                pg.PlotCurveItem(np.array(hz), np.array(curves[f"{name}.gain_{x}"]))
                for x in ("low", "high")
            )
            plot.addItem(pg.FillBetweenItem(*edges, brush=faded(colour, 0.25)), ignoreBounds=True)


class AgreementPage(QWidget):
    def __init__(self, compare: Callable[[], None]) -> None:
        super().__init__()
        self._pairs: Mapping[str, Pairs] = {}
        self._theme: Theme | None = None
        self.quantity, self.plots = QComboBox(), pg.GraphicsLayoutWidget()
        self.quantity.activated.connect(self._draw)
        self.figures = label(wrap=True)
        self.quantity.setMinimumWidth(220)
        controls = row(button("Compare", compare), self.quantity, self.figures)
        controls.setStretch(2, 1)
        self.setLayout(layout := column(controls, self.plots, margin=6))
        layout.setStretch(1, 1)

    def show_pairs(self, pairs: Mapping[str, Pairs], theme: Theme) -> None:
        self._pairs, self._theme = pairs, theme
        self.quantity.clear()
        for key, title in _TITLES.items():
            if key in pairs and len(pairs[key][0]) > 2:
                self.quantity.addItem(title, key)
        self._draw()

    def _draw(self) -> None:
        assert self._theme  # `show_pairs` came first
        theme, key = self._theme, self.quantity.currentData()
        self.plots.clear()
        self.plots.setBackground(theme.chart)
        if not key:
            self.figures.setText(
                "Compares the selection, or up to an hour, with the aortic or flow channel."
            )
            return
        ours, true = self._pairs[key]
        ours = ours * (true.mean() / ours.mean() if key == "stroke_volume_percent" else 1)
        errors = Errors.of(ours, true)
        rms, bias, low, high = map(shown_text, (errors.rmse, errors.bias, errors.low, errors.high))
        self.figures.setText(
            f"RMS error {rms}, bias {bias}, 95% limits {low} to {high}, "
            f"r² {errors.r2:.3f}, n = {errors.count}"
        )
        ours, true = (x[:: len(x) // _MOST_POINTS + 1] for x in (ours, true))
        dots = {
            "pen": None,
            "symbolSize": 4,
            "symbolPen": None,
            "symbolBrush": faded(theme.estimate, 0.6),
        }
        spread = _plot(self.plots, 0, theme, "Estimate less reference", "Mean of the two")
        spread.plot((ours + true) / 2, ours - true, **dots)
        for level, colour in (
            (errors.bias, theme.text),
            (errors.low, theme.muted),
            (errors.high, theme.muted),
        ):
            spread.plot([true.min(), true.max()], [level, level], pen=colour)
        against = _plot(self.plots, 1, theme, "Estimate", "Reference")
        against.plot(true, ours, **dots)
        against.plot([true.min(), true.max()], [true.min(), true.max()], pen=theme.muted)
