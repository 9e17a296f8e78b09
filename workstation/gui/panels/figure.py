"""One large number under its title."""

from PySide6.QtCore import QPointF, QSize, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter, QPaintEvent
from PySide6.QtWidgets import QSizePolicy, QWidget

from workstation.gui.widgets.theme import Theme, font

NO_NUMBER = "\u2013\u2013"
_SMALLER = 0.5


class Figure(QWidget):
    """A number as large as its room allows. It keeps its size up to the width of `widest`."""

    def __init__(self, widest: str, height: int, *, is_live: bool) -> None:
        """A stored number is lighter and smaller, so that nobody takes it for the animal's now."""
        super().__init__()
        self._is_live = is_live
        self.title, self.text, self._after = "", NO_NUMBER, ""
        self.colour, self._muted, self._is_estimate = "", "", False
        self._widest, self._height = widest, height
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Expanding)
        self.setMinimumHeight(round(0.7 * height))

    def sizeHint(self) -> QSize:
        return QSize(100, self._height)

    def set(
        self,
        title: str,
        text: str,
        after: str,
        theme: Theme,
        *,
        stale: bool,
        estimate: bool,
        alarm: bool,
    ) -> None:
        """`after` follows the number in smaller type."""
        if stale:
            colour = theme.stale
        elif alarm:
            colour = theme.bad
        else:
            colour = theme.estimate if estimate else theme.text
        shown = (title, text, after, colour, theme.muted, estimate)
        if shown != (
            self.title,
            self.text,
            self._after,
            self.colour,
            self._muted,
            self._is_estimate,
        ):
            self.title, self.text, self._after, self.colour, self._muted, self._is_estimate = shown
            self.setAccessibleName(f"{title} {text} {after}")
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            small = max(12.0, min(self.height() / 6, 16.0)) if self.title else 0.0
            if self.title:
                painter.setFont(font(small))
                painter.setPen(QColor(self._muted))
                title = painter.fontMetrics().elidedText(
                    self.title, Qt.TextElideMode.ElideRight, self.width()
                )
                painter.drawText(QPointF(0, small), title)
            metrics = QFontMetricsF(font(100, bold=True))
            unit_width = max(map(metrics.horizontalAdvance, (self._widest, self.text))) / 100
            smaller = _SMALLER if self._is_live else 0.75
            unit_width += smaller * metrics.horizontalAdvance(self._after) / 100
            size = min(
                self.height() - small - 4,
                (self.width() - 8) / unit_width,
                96 if self._is_live else 26,
            )
            baseline = small + 3 + 0.85 * size
            painter.setPen(QColor(self.colour))
            painter.setFont(font(size, bold=self._is_live, italic=self._is_estimate))
            painter.drawText(QPointF(0, baseline), self.text)
            left = QFontMetricsF(painter.font()).horizontalAdvance(self.text)
            painter.setFont(font(smaller * size, bold=self._is_live, italic=self._is_estimate))
            painter.drawText(QPointF(left, baseline), self._after)
