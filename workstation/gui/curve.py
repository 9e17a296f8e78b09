"""A line that is wide and smooth, and still cheap to draw."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QPainter, QPen, QTransform

_BAND_PIXELS = 8
"""A line that climbs this far between points is a solid band, which needs no width."""
_EVERYWHERE = QRectF(-1, -1e15, 3, 2e15)


class Curve(pg.PlotCurveItem):  # type: ignore[misc]
    """Qt strokes a hairline many times faster than any wider pen, so it is drawn side by side."""

    def __init__(self, colour: str | QColor, width: float, *, smooth: bool) -> None:
        super().__init__()
        self._hairline, self._width, self._is_smooth = QPen(QColor(colour), 0), width, smooth

    def boundingRect(self) -> QRectF:
        return _EVERYWHERE  # the lane clips it, and the data's own bounds cost time to find

    def paint(self, painter: QPainter, *_: Any) -> None:
        if self.xData is None or len(self.xData) < 2:
            return
        ratio = painter.device().devicePixelRatioF()
        path = painter.worldTransform().map(self.getPath())
        reach = (self._width - 1 / ratio) / 2
        corners = [(-reach, -reach), (reach, reach), (-reach, reach), (reach, -reach)]
        painter.setPen(self._hairline)
        climb = np.nansum(np.abs(np.diff(self.yData))) * abs(painter.worldTransform().m22())
        is_band = climb > _BAND_PIXELS * len(self.yData)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, self._is_smooth and not is_band)
        is_wide = self._width > 1 and not is_band
        for offset in corners[: 4 if self._width > 2 else 2] if is_wide else [(0, 0)]:
            painter.setWorldTransform(QTransform.fromTranslate(*offset))
            painter.drawPath(path)
