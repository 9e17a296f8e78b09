"""One horizontal strip of a plot: its caption, its scale and its curves."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from textwrap import wrap
from typing import Any

from PySide6.QtCore import QPointF, QRect, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter

from workstation.gui.chart.curve import Curve
from workstation.gui.chart.scale import Scale, multiples, round_step
from workstation.gui.widgets.theme import Theme, font
from workstation.model.arrays import FloatArray

CAPTION_WIDTH = 168
_TICKS_WIDTH = 44
_FAULT_LETTERS = 15
_TICK_SPACINGS = (34, 20, 12)
"""In pixels: the first that gives a lane two ticks."""

Painting = Callable[[QPainter, QRectF], None]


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
        self.place = QRect()
        """Of its curves, in the plot. The caption stands to the left."""
        self.has_new_side = True
        self.below: list[Painting] = []
        self.above: list[Painting] = []
        """Below and above its curves. Each draws in pixels from the lane's own corner."""
        self._curves: list[Curve] = []

    def add_curve(self, colour: str | QColor, width: float = 1.0, *, smooth: bool) -> Curve:
        self._curves.append(Curve(colour, width, smooth=smooth))
        return self._curves[-1]

    def set_caption(self, caption: Caption) -> None:
        self.has_new_side |= caption != self._caption
        self._caption = caption

    def fit(self, *series: FloatArray) -> None:
        self.has_new_side |= self.scale.fit(*series)

    def y_of(self, value: Any, area: QRectF) -> Any:
        return (self.scale.high - value) * (area.height() / (self.scale.high - self.scale.low))

    def paint(self, painter: QPainter, area: QRectF) -> None:
        rule, grid = QColor(self._theme.rule), QColor(self._theme.grid)
        for _, y in _ticks(self.scale.low, self.scale.high, area.height()):
            painter.fillRect(QRectF(0, int(y), area.width(), 1), grid)
        painter.fillRect(QRectF(0, area.height() - 1, area.width(), 1), rule)
        for painting in self.below:
            painting(painter, area)
        for curve in self._curves:
            curve.paint(painter, curve.shares * area.width(), self.y_of(curve.values, area))
        for painting in self.above:
            painting(painter, area)

    def paint_side(self, painter: QPainter, area: QRectF) -> None:
        theme, caption = self._theme, self._caption
        painter.fillRect(area, QColor(theme.window))
        painter.fillRect(QRectF(0, 0, 4, area.height() - 1), QColor(caption.colour))
        painter.fillRect(QRectF(0, area.height() - 1, area.width(), 1), QColor(theme.rule))
        painter.setFont(font(11))
        painter.setPen(QColor(theme.muted))
        right = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        for value, y in _ticks(self.scale.low, self.scale.high, area.height()):
            painter.drawText(QRectF(0, y - 8, area.width() - 6, 16), right, f"{value:.4g}")
        lines = [
            (caption.title, font(14, bold=True, italic=caption.is_estimate), caption.colour),
            (caption.value, font(14), theme.text),
            (caption.remark, font(12, bold=caption.is_fault), theme.muted),
        ]
        if caption.is_fault:
            parts = (x for part in caption.remark.split(", ") for x in wrap(part, _FAULT_LETTERS))
            lines[1:] = [(part, font(13, bold=True), theme.bad) for part in parts]
        lines = [line for line in lines if line[0]][: max(int(area.height() // 19), 1)]
        top = min(8.0, (area.height() - 19 * len(lines)) / 2)
        for number, (text, typeface, colour) in enumerate(lines):
            room = area.width() - _TICKS_WIDTH - 8
            text = QFontMetricsF(typeface).elidedText(text, Qt.TextElideMode.ElideRight, room)
            painter.setFont(typeface)
            painter.setPen(QColor(colour))
            painter.drawText(QPointF(12, top + 14 + 19 * number), text)


@lru_cache(maxsize=256)
def _ticks(low: float, high: float, height: float) -> list[tuple[float, float]]:
    """Choose a scale's ticks, as each one's value and y."""
    for spacing in _TICK_SPACINGS:
        step = round_step((high - low) * spacing / max(height, 1))
        ticks = [(x, (high - x) / (high - low) * height) for x in multiples(step, low, high)]
        ticks = [(value, y) for value, y in ticks if 5 < y < height - 5]
        if len(ticks) > 1:
            break
    return ticks
