"""What is drawn for each beat: its ejection, its error bar and its stroke volume."""

from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QFontMetricsF, QPainter

from workstation.dsp.runs import true_runs
from workstation.dsp.smooth import median
from workstation.gui.drawing.curve import polygon
from workstation.gui.drawing.lane import Lane
from workstation.gui.widgets.theme import Theme, faded, font
from workstation.model.arrays import FloatArray
from workstation.model.results.beat import Beat
from workstation.model.results.columns import usable
from workstation.model.results.heading import Heading
from workstation.model.sheet import three_digits
from workstation.model.table import Table

_NARROWEST_BEAT = 6
"""In pixels. Narrower beats get no marks of their own."""
_BAND_POINTS = 200
"""Qt fills several short polygons much faster than one long one."""


@dataclass(frozen=True)
class BeatMarks:
    """One frame's beats, with their times as shares of the width."""

    theme: Theme
    colour: str
    heading: Heading
    beats: Table[Beat]
    onsets: FloatArray
    notches: FloatArray
    ends: FloatArray
    trace: tuple[FloatArray, FloatArray]

    @property
    def volumes(self) -> FloatArray:
        """A rejected beat keeps its value in the table, and must not show it."""
        return self._usable("stroke_volume")

    def paint_ejections(self, painter: QPainter, area: QRectF, lane: Lane) -> None:
        if not self._have_room(area):
            return
        x, y = self.trace[0] * area.width(), lane.y_of(self.trace[1], area)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(faded(self.colour, 0.24))
        for span in self._valid_spans(self.notches, area):
            first, last = np.searchsorted(x, span).tolist()
            xs = np.concatenate([span[:1], span[:1], x[first:last], span[1:], span[1:]])
            ys = np.interp(xs, x, y)
            ys[0] = ys[-1] = area.height()
            if np.isfinite(ys).all():
                painter.drawPolygon(polygon(xs, ys))

    def paint_band(self, painter: QPainter, area: QRectF, lane: Lane) -> None:
        """Shade each beat's systolic error bar to either side of the trace."""
        if not self._have_room(area):
            return
        shares, values = self.trace
        index = np.searchsorted(self.onsets, shares) - 1
        bars = self._usable("systolic_error_mmhg")[index]
        bars[(index < 0) | (shares > self.ends[index] + 1e-6)] = np.nan
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(faded(self.colour, 0.16))
        x = shares * area.width()
        top, bottom = lane.y_of(values + bars, area), lane.y_of(values - bars, area)
        for start, stop in true_runs(np.isfinite(top)):
            for first in range(start, stop - 1, _BAND_POINTS):
                part = slice(first, min(first + _BAND_POINTS + 1, stop))
                xs, ys = np.append(x[part], x[part][::-1]), np.append(top[part], bottom[part][::-1])
                painter.drawPolygon(polygon(xs, ys))

    def paint_strokes(self, painter: QPainter, area: QRectF, lane: Lane) -> None:
        """A bar for a valid beat. Any other gets a hatched place, with the reason if it fits."""
        if not self._have_room(area):
            self._paint_stroke_outline(painter, area, lane)
            return
        painter.setFont(font(13, bold=True))
        metrics = QFontMetricsF(painter.font())
        lefts, rights = self.onsets * area.width(), self.ends * area.width()
        columns = self.volumes.tolist(), self.beats["reason"].tolist()
        for left, right, volume, reason in zip(lefts, rights, *columns, strict=True):
            gap = min(0.08 * (right - left), 3)
            cell = QRectF(left + gap, 0, right - left - 2 * gap, area.height() - 1)
            if volume > 0:
                cell.setTop(min(max(lane.y_of(volume, area), 0), area.height()))
                painter.fillRect(cell, QColor(self.theme.stroke))
                text, colour = three_digits(volume), "#10151c"
            else:
                painter.fillRect(cell, QBrush(self.theme.stale, Qt.BrushStyle.BDiagPattern))
                text, colour = reason or "no value", self.theme.muted
            to_edge = min(cell.center().x(), area.width() - cell.center().x())
            room = min(cell.width(), 2 * to_edge)  # cut by the edge, 38.9 would read as 8.9
            if metrics.horizontalAdvance(text) + 2 < room:
                painter.setPen(QColor(colour if cell.height() > 16 else self.theme.text))
                top = cell.top() + 1 if cell.height() > 16 else cell.top() - 18
                place = QRectF(cell.left(), top, cell.width(), 18)
                painter.drawText(place, Qt.AlignmentFlag.AlignCenter, text)

    def _paint_stroke_outline(self, painter: QPainter, area: QRectF, lane: Lane) -> None:
        places, firsts = np.unique(np.floor(self.onsets * area.width()), return_index=True)
        if not len(places):
            return
        tops = lane.y_of(np.fmax.reduceat(self.volumes, firsts), area)
        widths = np.maximum(np.floor(self.ends[firsts] * area.width()) - places, 1)
        bars = np.column_stack([places, tops, widths, area.height() - 1 - tops])
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(self.theme.stroke))
        painter.drawRects([QRectF(*bar) for bar in bars[np.isfinite(tops)].tolist()])

    def _usable(self, name: str) -> FloatArray:
        column = self.heading.find(name)
        assert column  # the beats declare it
        return usable(column, self.beats)

    def _have_room(self, area: QRectF) -> bool:
        if not len(self.beats) or not len(self.trace[0]):
            return False
        return median(self.ends - self.onsets) * area.width() >= _NARROWEST_BEAT

    def _valid_spans(self, until: FloatArray, area: QRectF) -> FloatArray:
        return np.asarray(np.column_stack([self.onsets, until])[self.beats["valid"]] * area.width())
