"""One horizontal strip of a plot: its captions, its scale and its curves."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from textwrap import wrap
from typing import Any

from PySide6.QtCore import QPointF, QRect, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QImage, QPainter

from workstation.gui.drawing.curve import Curve, is_on_paper
from workstation.gui.drawing.scale import Scale, multiples, round_step
from workstation.gui.widgets.theme import Theme, font
from workstation.model.recording import Span

CAPTION_WIDTH, TICKS_WIDTH = 196, 44
_FAULT_LETTERS = 19
_SHORT_TITLE = 11
_TICK_SPACINGS = (34, 20, 12)
"""In pixels: the first that gives a lane two ticks."""
_ROW, _TIGHT_ROW = 18, 13
_OFF_SCALE = "Off scale. Double-click the scale to fit it."
_SEE_THROUGH = QImage.Format.Format_ARGB32_Premultiplied

Painting = Callable[[QPainter, QRectF], None]
_Text = tuple[str, QFont, str]


@dataclass(frozen=True)
class Caption:
    title: str
    colour: str
    value: str = ""
    remark: str = ""
    """The unit, or what is wrong."""
    is_fault: bool = False
    is_estimate: bool = False


class Lane:
    """Curves take x from 0 to 1, so that scrolling never moves an axis."""

    def __init__(self, theme: Theme, caption: Caption, scale: Scale, weight: float) -> None:
        self._theme, self.scale = theme, scale
        self.captions = [caption]
        """Its own, and then one for each channel that is laid over it."""
        self.weight = weight
        """Its height beside the other lanes'."""
        self.found: Span | None = None
        """The least and the greatest value in sight, so that it can point to what is off scale."""
        self.place = QRect()
        """Of its curves, in the plot. The captions stand to the left."""
        self.below: list[Painting] = []
        self.above: list[Painting] = []
        """Below and above its curves. Each draws in pixels from the lane's own corner."""
        self.is_chosen = False
        """Whether edits at the cursor go to it."""
        self.slid: float | None = None
        """By what share of its width the view has moved on since its curves were set."""
        self._curves: list[tuple[Curve, Scale]] = []
        self._picture: tuple[object, QImage] = None, QImage()
        self._painted_side: object = None

    @property
    def has_new_side(self) -> bool:
        return self._side() != self._painted_side

    def add_curve(
        self, colour: str | QColor, width: float = 1.0, *, smooth: bool, scale: Scale | None = None
    ) -> Curve:
        """Add a curve on the lane's scale, or on a `scale` of its own. Wide ones lie on top."""
        self._curves.append((curve := Curve(colour, width, smooth=smooth), scale or self.scale))
        self._curves.sort(key=lambda pair: pair[0].width)
        return curve

    def y_of(self, value: Any, area: QRectF, scale: Scale | None = None) -> Any:
        scale = scale or self.scale
        return (scale.high - value) * (area.height() / (scale.high - scale.low))

    def paint(self, painter: QPainter, area: QRectF) -> None:
        rule, grid = QColor(self._theme.rule), QColor(self._theme.grid)
        for _, y in _ticks(self.scale.low, self.scale.high, area.height()):
            painter.fillRect(QRectF(0, int(y), area.width(), 1), grid)
        painter.fillRect(QRectF(0, area.height() - 1, area.width(), 1), rule)
        for painting in self.below:
            painting(painter, area)
        if self.slid is None or is_on_paper(painter):
            self._paint_curves(painter, area, self.slid or 0)
        else:
            picture = self._picture_of_curves(area, painter.device().devicePixelRatioF())
            painter.drawImage(-round(self.slid * area.width()), 0, picture)
        for painting in self.above:
            painting(painter, area)
        if self.found and (self.found[0] > self.scale.high or self.found[1] < self.scale.low):
            painter.setFont(font(13, bold=True))
            painter.setPen(QColor(self._theme.text))
            painter.drawText(area, Qt.AlignmentFlag.AlignCenter, _OFF_SCALE)

    def paint_side(self, painter: QPainter, area: QRectF) -> None:
        theme, self._painted_side = self._theme, self._side()
        painter.fillRect(area, QColor(theme.raised if self.is_chosen else theme.window))
        painter.fillRect(QRectF(0, 0, 4, area.height() - 1), QColor(self.captions[0].colour))
        painter.fillRect(QRectF(0, area.height() - 1, area.width(), 1), QColor(theme.rule))
        self._paint_scale(painter, area)
        if (room := area.width() - TICKS_WIDTH - 12) <= 0:
            return
        row = _ROW if area.height() >= 2 * _ROW else _TIGHT_ROW
        lines = self._lines(max(int(area.height() // row), 1), 14 if row == _ROW else 12)
        top = min(6.0, (area.height() - row * len(lines)) / 2)
        for number, parts in enumerate(lines, 1):
            _paint_line(painter, parts, QPointF(10, top + row * number - row / 4.4), room)

    def _paint_curves(self, painter: QPainter, area: QRectF, slid: float = 0) -> None:
        for curve, scale in self._curves:
            y = self.y_of(curve.values, area, scale)
            if scale is not self.scale or any(self._beyond()):  # Qt is slow far outside its area
                y = y.clip(-4 * area.height(), 5 * area.height())
            curve.paint(painter, (curve.shares - slid) * area.width(), y)

    def _picture_of_curves(self, area: QRectF, ratio: float) -> QImage:
        basis = area, ratio, [(x.revision, scale.low, scale.high) for x, scale in self._curves]
        if basis != self._picture[0]:
            picture = QImage((area.size() * ratio).toSize(), _SEE_THROUGH)
            picture.setDevicePixelRatio(ratio)
            picture.fill(0)
            self._picture = basis, picture
            if not picture.isNull():
                with QPainter(picture) as painter:
                    self._paint_curves(painter, area)
        return self._picture[1]

    def _paint_scale(self, painter: QPainter, area: QRectF) -> None:
        low, high, height = self.scale.low, self.scale.high, area.height()
        ticks = _ticks(low, high, height)
        if len(ticks) < 2 and height >= 20:  # a low lane has room only for its limits
            ticks = [(high, 5), (low, height - 6)]
        painter.setFont(font(11 if height > 36 else 10))
        painter.setPen(QColor(self._theme.muted))
        right = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
        for value, y in ticks:
            painter.drawText(QRectF(0, y - 8, area.width() - 5, 16), right, f"{value:z.4g}")
        painter.setPen(QColor(self._theme.bad))
        for is_beyond, y, arrow in zip(self._beyond(), (height - 2, 9), "▼▲", strict=True):
            if is_beyond:
                painter.drawText(QPointF(area.width() - TICKS_WIDTH, y), arrow)

    def _lines(self, most: int, size: int) -> list[list[_Text]]:
        """Lay out the captions in at most so many lines, each of one or two texts."""
        share = most // len(self.captions)
        each = [list(self._texts(caption, size, share)) for caption in self.captions]
        if share == 2:  # the unit goes beside the name, if that is short
            firsts = [
                [own[0], *own[2:3]] if len(own[0][0]) < _SHORT_TITLE else own[:1] for own in each
            ]
            return [x for first, own in zip(firsts, each, strict=True) for x in (first, own[1:2])]
        if share > 2:
            return [[text] for texts in each for text in texts[:share]]
        fits = (x.value or x.is_fault or len(x.title) < _SHORT_TITLE for x in self.captions)
        return [texts[: 2 if both else 1] for texts, both in zip(each, fits, strict=True)][:most]

    def _texts(self, caption: Caption, size: int, lines: int) -> Iterator[_Text]:
        yield caption.title, font(size, bold=True, italic=caption.is_estimate), caption.colour
        if caption.is_fault:
            parts = [x for part in caption.remark.split(", ") for x in wrap(part, _FAULT_LETTERS)]
            parts = parts if lines > 2 else [caption.remark]
            yield from ((part, font(size - 1, bold=True), self._theme.bad) for part in parts)
            return
        if caption.value:
            yield caption.value, font(size), self._theme.text
        yield caption.remark, font(12), self._theme.muted

    def _beyond(self) -> tuple[bool, bool]:
        """Whether any value lies below the scale, and whether any lies above it."""
        low, high = self.found or (self.scale.low, self.scale.high)
        return low < self.scale.low, high > self.scale.high

    def _side(self) -> object:
        return self.scale.low, self.scale.high, self._beyond(), self.is_chosen, *self.captions


def _paint_line(painter: QPainter, parts: list[_Text], at: QPointF, room: float) -> None:
    """Paint a text, or two side by side. The first gives way, since a cut number would mislead."""
    widths = [QFontMetricsF(typeface).horizontalAdvance(text) + 5 for text, typeface, _ in parts]
    left = at.x()
    for number, (text, typeface, colour) in enumerate(parts):
        own = min(widths[number], room if number else max(room - sum(widths[1:]), 0.3 * room))
        painter.setFont(typeface)
        painter.setPen(QColor(colour))
        elide = (
            Qt.TextElideMode.ElideRight
            if text[:1].isdigit() or number
            else Qt.TextElideMode.ElideMiddle
        )
        painter.drawText(
            QPointF(left, at.y()), QFontMetricsF(typeface).elidedText(text, elide, own)
        )
        left, room = left + own, room - own + 4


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
