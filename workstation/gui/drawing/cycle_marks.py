"""What any lane draws of its output: each cycle's marks, and a shade over what is not valid."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QFontMetricsF, QPainter, QPen

from workstation.dsp.smooth import median
from workstation.gui.drawing.curve import polygon
from workstation.gui.widgets.theme import Theme, faded, font
from workstation.model.arrays import FloatArray
from workstation.model.recording import Span
from workstation.model.results.columns import Mark
from workstation.model.results.heading import NOT_ANALYSED, Heading
from workstation.model.table import Table

_NARROWEST_CYCLE = 18
"""In pixels. The marks of narrower ones would hide the trace."""
_RADIUS = 3.5
_GRIP = 6
"""In pixels: how near a mark the pointer takes hold of it."""
_START_SHAPE = np.array([[0, 1], [-4, 8], [4, 8]], float)
"""A small arrowhead under the trace, which points up at it."""
_SHORTEST_TEXT = 40
_TOUCHING = 0.002
"""Of the width: flawed rows that lie closer than this share one shade."""

Heights = Callable[[FloatArray], FloatArray]
"""Turns values into pixels from the lane's top."""


@dataclass(frozen=True)
class CycleMarks:
    """One frame's rows of one output. Places are shares of the width."""

    theme: Theme
    heading: Heading
    rows: Table[Any]
    unjudged_s: list[Span]
    share_of: Callable[[FloatArray], FloatArray]
    trace: tuple[FloatArray, FloatArray]
    """The places and values of the curve that they lie on."""

    def paint_flaws(self, painter: QPainter, area: QRectF) -> None:
        hatching = QBrush(faded(self.theme.stale, 0.55), Qt.BrushStyle.BDiagPattern)
        for left, right, _ in self._flaws(area):
            painter.fillRect(QRectF(left, 0, right - left, area.height() - 1), hatching)

    def paint_reasons(self, painter: QPainter, area: QRectF) -> None:
        """Write each shade's reason at its foot. It may run on over the valid cycles after it."""
        painter.setFont(font(12, bold=True))
        metrics = QFontMetricsF(painter.font())
        flaws = sorted(self._flaws(area))
        limits = [*(left for left, _, _ in flaws[1:]), area.width()]
        for (left, _, reason), limit in zip(flaws, limits, strict=False):
            if reason and limit - left > _SHORTEST_TEXT:
                text = metrics.elidedText(reason, Qt.TextElideMode.ElideRight, limit - left - 8)
                place = QRectF(
                    left + 1, area.height() - 17, metrics.horizontalAdvance(text) + 6, 15
                )
                painter.fillRect(place, faded(self.theme.chart, 0.85))
                painter.setPen(QColor(self.theme.bad))
                painter.drawText(place, Qt.AlignmentFlag.AlignCenter, text)

    def paint_marks(self, painter: QPainter, area: QRectF, heights: Heights) -> None:
        if not self._have_room(area):
            return
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for mark in (x for x in self.heading.marks if x.since):
            self._paint_stretches(painter, area, heights, mark)
        painter.setPen(QColor(self.theme.chart))
        colours = [QColor(x) for x in (self.theme.stale, self.theme.text, self.theme.good)]
        looks = self.rows[self.heading.flags[-1]] * (1 + self.rows["edited"])
        for mark, number, x, y in self._points(area, heights):
            painter.setBrush(colours[looks[number]])
            if mark == self.heading.start:
                painter.drawPolygon(polygon(*(_START_SHAPE + np.array([x, y])).T))
            else:
                painter.drawEllipse(QPointF(x, y), _RADIUS, _RADIUS)

    def mark_at(
        self, position: QPointF, area: QRectF, heights: Heights
    ) -> tuple[Mark, float] | None:
        """Find the mark that is drawn at a place in the lane, and when its cycle begins."""
        if not self._have_room(area):
            return None
        for mark, number, x, y in self._points(area, heights):
            middle = y + _START_SHAPE[:, 1].mean() if mark == self.heading.start else y
            if abs(x - position.x()) <= _GRIP and abs(middle - position.y()) <= _GRIP:
                return mark, float(self.rows.times_s[number])
        return None

    def reason_at(self, x: float, area: QRectF) -> str:
        return next((why for left, right, why in self._flaws(area) if left <= x < right), "")

    def _flaws(self, area: QRectF) -> list[tuple[float, float, str]]:
        """List the left, the right and the reason of each shade that is in sight."""
        rows = self.rows.where(~self.rows[self.heading.flags[-1]])
        spans_s = [*zip(rows.times_s, self.heading.ends_s(rows), strict=True), *self.unjudged_s]
        reasons = [*rows["reason"], *[NOT_ANALYSED] * len(self.unjudged_s)]
        edges = self.share_of(np.array(spans_s).reshape(-1, 2)).clip(0, 1).tolist()
        flaws: list[tuple[float, float, str]] = []
        for (left, right), reason in zip(edges, reasons, strict=True):
            if flaws and flaws[-1][2] == reason and abs(left - flaws[-1][1]) < _TOUCHING:
                left = flaws.pop()[0]
            if right > left:
                flaws.append((left, right, reason))
        return [(left * area.width(), right * area.width(), why) for left, right, why in flaws]

    def _have_room(self, area: QRectF) -> bool:
        if not len(self.rows) or not len(self.trace[0]) or not self.heading.has_marks:
            return False
        lengths = self.share_of(self.heading.ends_s(self.rows)) - self.share_of(self.rows.times_s)
        return median(lengths) * area.width() >= _NARROWEST_CYCLE

    def _points(self, area: QRectF, heights: Heights) -> Iterator[tuple[Mark, int, float, float]]:
        """Yield each mark with the number of its row, and its place in pixels."""
        is_cycle = self.rows["valid"] | np.isfinite(self.rows[self.heading.columns[0].name])
        for mark in (self.heading.start, *self.heading.marks):
            shares = self.share_of(self.rows[mark.name])
            ys = heights(np.interp(shares, *self.trace, np.nan, np.nan))
            for number in np.flatnonzero(is_cycle & np.isfinite(ys)).tolist():
                yield mark, number, float(shares[number] * area.width()), float(ys[number])

    def _paint_stretches(
        self, painter: QPainter, area: QRectF, heights: Heights, end: Mark
    ) -> None:
        painter.setPen(QPen(faded(self.theme.text, 0.4), 6, c=Qt.PenCapStyle.FlatCap))
        rows = self.rows.where(self.rows["valid"])
        for span in self.share_of(np.column_stack([rows[end.since], rows[end.name]])):
            first, last = np.searchsorted(self.trace[0], span).tolist()
            shares = np.concatenate([span[:1], self.trace[0][first:last], span[1:]])
            ys = heights(np.interp(shares, *self.trace))
            if np.isfinite(ys).all():
                painter.drawPolyline(polygon(shares * area.width(), ys))
