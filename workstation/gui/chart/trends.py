"""The whole experiment at a glance. A click or a drag moves the chart there."""

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QMouseEvent, QPainter

from workstation.gui.chart.curve import Curve
from workstation.gui.chart.lane import Caption, Lane
from workstation.gui.chart.plot import Plot
from workstation.gui.chart.scale import Scale
from workstation.gui.chart.viewport import Viewport
from workstation.gui.widgets.theme import Theme, faded
from workstation.model.arrays import FloatArray
from workstation.model.beat import usable
from workstation.sessions.timeline import Timeline

_SHORTEST_S = 60.0
_BIN_PIXELS = 3
_MOST_BEATS = 10_000
_BRIDGED_S = 3.0
"""A line is broken where no valid beat came for longer than this, or than two bins."""


class Trends(Plot):
    def __init__(self, theme: Theme, timeline: Timeline, viewport: Viewport | None) -> None:
        super().__init__(theme, timeline)
        self._view = viewport
        self._curves: list[tuple[Lane, dict[str, Curve]]] = []
        is_estimated = timeline.is_estimated
        colour = theme.estimate if is_estimated else theme.text
        pressures = {"systolic_mmhg": 0.5, "mean_mmhg": 1.0, "diastolic_mmhg": 0.5}
        self._add(Caption("aortic", colour, "", "mmHg", is_estimate=is_estimated), 40, pressures)
        self._add(Caption("heart rate", theme.text, "", "/min"), 30, {"rate_bpm": 1.0})
        volume = Caption(
            "stroke vol.", theme.estimate, "", self.timeline.volume_unit, is_estimate=True
        )
        self._add(volume, 0, {"stroke_volume": 1.0})

    def draw(self) -> None:
        self.start_s = self.timeline.start_s
        self.span_s = max(self.timeline.end_s - self.start_s, _SHORTEST_S)
        beats = self.timeline.beats_between(self.start_s, self.timeline.end_s, _MOST_BEATS)
        valid = beats["pressure_valid"]
        bin_s = 2.0 ** np.ceil(np.log2(self.span_s * _BIN_PIXELS / self.columns))
        bins = ((beats["onset_s"][valid] - self.start_s) // bin_s).astype(np.intp)
        times_s = _bin_means(bins, beats["onset_s"][valid])
        filled = np.isfinite(times_s)
        times_s = times_s[filled]
        breaks = 1 + np.flatnonzero(np.diff(times_s) > max(_BRIDGED_S, 2 * bin_s))
        shares = np.insert(self.share_of(times_s), breaks, 0)
        for lane, curves in self._curves:
            series = [_bin_means(bins, usable(beats, name)[valid])[filled] for name in curves]
            for curve, values in zip(curves.values(), series, strict=True):
                curve.set(shares, np.insert(values, breaks, np.nan))
            lane.fit(*series)
        self.refresh()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self._view:
            self._view.centre_on(self.start_s + self.share_at(event.position()) * self.span_s)
        self.refresh()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if event.buttons() & Qt.MouseButton.LeftButton:
            self.mousePressEvent(event)

    def _add(self, caption: Caption, least_span: float, opacities: dict[str, float]) -> None:
        lane = Lane(self.theme, caption, Scale(least_span, from_zero=not least_span))
        self.add_lane(lane, 3 if len(opacities) > 1 else 2)
        curves = {
            name: lane.add_curve(faded(caption.colour, opacity), 1.5, smooth=True)
            for name, opacity in opacities.items()
        }
        self._curves.append((lane, curves))

    def _paint_over(self, painter: QPainter, area: QRectF) -> None:
        if not self._view:
            return
        edges_s = np.array([self._view.start_s, self._view.end_s])
        left, right = (self.share_of(edges_s) * area.width()).tolist()
        shown = QRectF(min(left, right - 3), 0, max(right - left, 3), area.height())
        painter.fillRect(shown, faded(self.theme.text, 0.09))


def _bin_means(bins: np.typing.NDArray[np.intp], values: FloatArray) -> FloatArray:
    known = np.isfinite(values)
    counts = np.bincount(bins, known)
    totals = np.bincount(bins, np.where(known, values, 0))
    return np.asarray(totals / np.where(counts > 0, counts, np.nan))
