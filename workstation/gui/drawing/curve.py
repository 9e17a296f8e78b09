"""A line that is wide and smooth, and still cheap to draw."""

from typing import Any

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPen, QPolygonF
from PySide6.QtWidgets import QWidget

from workstation.dsp.runs import true_runs
from workstation.model.arrays import FloatArray

_PAPER_POINTS = 100
_BAND_PIXELS = 4
"""A line that climbs this far between points is a solid band, which needs no width."""


def polygon(x: FloatArray, y: Any) -> QPolygonF:
    from pyqtgraph.functions import arrayToQPolygonF  # the window opens before it is needed

    points: QPolygonF = arrayToQPolygonF(x, y)
    return points


def is_on_paper(painter: QPainter) -> bool:
    """Whether it paints an export, and not a widget or a see-through layer of one."""
    device = painter.device()
    is_layer = isinstance(device, QImage) and device.hasAlphaChannel()
    return not (is_layer or isinstance(device, QWidget))


class Curve:
    """A line of any width.

    Qt strokes a hairline many times faster than any wider pen, so it is drawn side by side.
    """

    def __init__(self, colour: str | QColor, width: float, *, smooth: bool) -> None:
        self._hairline, self.width, self._is_smooth = QPen(QColor(colour), 0), width, smooth
        self.shares: FloatArray = np.empty(0)
        self.values: FloatArray = np.empty(0)
        self.revision = 0

    def set(self, shares: FloatArray, values: FloatArray) -> None:
        """Across from 0 to 1. NaN breaks the line."""
        self.shares, self.values, self.revision = shares, values, self.revision + 1

    def paint(self, painter: QPainter, x: FloatArray, y: FloatArray) -> None:
        if len(y) < 2:
            return
        steps = np.abs(y[1:] - y[:-1])
        runs = [(0, len(y))]
        if not np.isfinite(climb := steps.sum()):
            runs, climb = true_runs(np.isfinite(y)), steps[np.isfinite(steps)].sum()
        if is_on_paper(painter):  # where hairlines side by side look hollow
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            is_dense = climb > _BAND_PIXELS * len(y)
            pen = QPen(self._hairline.color(), 0.6 if is_dense else max(self.width, 1.2))
            pen.setJoinStyle(Qt.PenJoinStyle.RoundJoin)
            painter.setPen(pen)
            for first, stop in runs:
                for at in range(first, stop - 1, _PAPER_POINTS):
                    part = slice(at, min(at + _PAPER_POINTS + 1, stop))
                    painter.drawPolyline(polygon(x[part], y[part]))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
            return
        is_band = climb > _BAND_PIXELS * len(y)
        reach = (self.width - 1 / painter.device().devicePixelRatioF()) / 2
        corners = [(-reach, -reach), (reach, reach), (-reach, reach), (reach, -reach)]
        is_wide = self.width > 1 and not is_band
        painter.setPen(self._hairline)
        painter.setRenderHint(
            QPainter.RenderHint.Antialiasing, bool(self._is_smooth and not is_band)
        )
        for first, stop in runs:
            line = polygon(x[first:stop], y[first:stop])
            for offset in corners[: 4 if self.width > 2 else 2] if is_wide else ():
                painter.drawPolyline(line.translated(*offset))
            if not is_wide:
                painter.drawPolyline(line)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
