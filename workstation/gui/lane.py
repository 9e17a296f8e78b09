"""One horizontal strip of a plot: its caption, its scale and its curves."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter

from workstation.gui.curve import Curve
from workstation.gui.scale import Scale, multiples, round_step
from workstation.gui.theme import Theme, font

CAPTION_WIDTH = 168
_TICKS_WIDTH = 44
_TICK_SPACINGS = (34, 20, 12)
"""In pixels: the first that gives a lane two ticks."""

Painting = Callable[[QPainter, QRectF], None]


class Canvas(pg.GraphicsWidget):  # type: ignore[misc]
    """A cell that is drawn in pixels. All that repeats with each beat is drawn by one of these."""

    def __init__(self, painting: Painting, parent: Any = None) -> None:
        super().__init__(parent)
        self._painting = painting
        self.setAcceptedMouseButtons(Qt.MouseButton.NoButton)

    def paint(self, painter: QPainter, *_: object) -> None:
        self._painting(painter, self.rect())


@dataclass(frozen=True)
class Caption:
    title: str
    colour: str
    value: str = ""
    """Or the unit, where there is no value."""
    remark: str = ""
    is_fault: bool = False
    is_estimate: bool = False


class Lane:
    """Curves take x from 0 to 1, so that scrolling never moves an axis."""

    def __init__(self, theme: Theme, caption: Caption, scale: Scale) -> None:
        self._theme = theme
        self._caption = caption
        self.scale = scale
        self.box = pg.ViewBox(enableMouse=False, enableMenu=False, defaultPadding=0)
        self.box.setRange(xRange=(0, 1), yRange=(scale.low, scale.high))
        self.box.setAcceptedMouseButtons(Qt.MouseButton.NoButton)
        self.side = Canvas(self._paint_side)
        self.side.setFixedWidth(CAPTION_WIDTH)
        self.side.setCacheMode(self.side.CacheMode.DeviceCoordinateCache)
        self._canvases: list[Canvas] = []
        self.add_painting(self._paint_grid, -300)
        self.box.sigResized.connect(self._resize)

    def add_curve(self, colour: str | QColor, width: float = 1.0, *, smooth: bool) -> Any:
        curve = Curve(colour, width, smooth=smooth)
        self.box.addItem(curve, ignoreBounds=True)
        return curve

    def add_painting(self, painting: Painting, z: float) -> None:
        """Below the curves if `z` is under -100, otherwise above them."""
        canvas = Canvas(painting, self.box)
        canvas.setZValue(z + 100)
        self._canvases.append(canvas)

    def set_caption(self, caption: Caption) -> None:
        if caption != self._caption:
            self._caption = caption
            self.side.update()

    def fit(self, *series: Any) -> None:
        if self.scale.fit(*series):
            self.box.setYRange(self.scale.low, self.scale.high)
            self.side.update()

    def y_of(self, value: Any, area: QRectF) -> Any:
        return (self.scale.high - value) / (self.scale.high - self.scale.low) * area.height()

    def _resize(self) -> None:
        for canvas in self._canvases:
            canvas.setGeometry(self.box.rect())

    def _ticks(self, area: QRectF) -> list[tuple[float, float]]:
        low, high = self.scale.low, self.scale.high
        for spacing in _TICK_SPACINGS:
            step = round_step((high - low) * spacing / max(area.height(), 1))
            ticks = [(value, self.y_of(value, area)) for value in multiples(step, low, high)]
            ticks = [(value, y) for value, y in ticks if 5 < y < area.height() - 5]
            if len(ticks) > 1:
                break
        return ticks

    def _paint_grid(self, painter: QPainter, area: QRectF) -> None:
        painter.setPen(QColor(self._theme.grid))
        painter.drawLines([QLineF(0, y, area.width(), y) for _, y in self._ticks(area)])
        painter.setPen(QColor(self._theme.rule))
        painter.drawLine(QLineF(0, area.height() - 1, area.width(), area.height() - 1))

    def _paint_side(self, painter: QPainter, area: QRectF) -> None:
        theme, caption = self._theme, self._caption
        painter.fillRect(area, QColor(theme.window))
        painter.fillRect(QRectF(0, 0, 4, area.height() - 1), QColor(caption.colour))
        painter.fillRect(QRectF(0, area.height() - 1, area.width(), 1), QColor(theme.rule))
        painter.setFont(font(11))
        painter.setPen(QColor(theme.muted))
        right = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        for value, y in self._ticks(area):
            painter.drawText(QRectF(0, y - 8, area.width() - 6, 16), right, f"{value:.4g}")
        lines = [
            (caption.title, font(14, bold=True, italic=caption.is_estimate), caption.colour),
            (caption.value, font(14), theme.text),
            (caption.remark, font(12, bold=caption.is_fault), theme.muted),
        ]
        if caption.is_fault:
            lines[1:] = [
                (part, font(13, bold=True), theme.bad) for part in caption.remark.split(", ")
            ]
        lines = [line for line in lines if line[0]][: max(int(area.height() // 19), 1)]
        top = min(8.0, (area.height() - 19 * len(lines)) / 2)
        for number, (text, typeface, colour) in enumerate(lines):
            room = area.width() - _TICKS_WIDTH - 8
            text = QFontMetricsF(typeface).elidedText(text, Qt.TextElideMode.ElideRight, room)
            painter.setFont(typeface)
            painter.setPen(QColor(colour))
            painter.drawText(QPointF(12, top + 14 + 19 * number), text)
