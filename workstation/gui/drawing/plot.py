"""Lanes stacked between a strip of events and one time axis."""

import math
from itertools import pairwise

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRect, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QRegion
from PySide6.QtWidgets import QWidget

from workstation.gui.drawing.events import EventMarks
from workstation.gui.drawing.lane import CAPTION_WIDTH, Lane, Painting
from workstation.gui.drawing.scale import multiples, time_step_s
from workstation.gui.widgets.theme import Theme, font
from workstation.model.arrays import FloatArray
from workstation.model.clock import clock_text, seconds_of_day
from workstation.model.recording import Event
from workstation.model.rigs.chart_layout import ChartLayout
from workstation.sessions.timeline import Timeline

_AXIS_HEIGHT, _STRIP_HEIGHT = 20, 20
_LABEL_SPACING = 110


class Plot(QWidget):
    """A stack of lanes, painted in one pass, which is far quicker than a scene of items."""

    def __init__(self, theme: Theme, timeline: Timeline, layout: ChartLayout) -> None:
        super().__init__()
        self.theme, self.timeline, self.chart_layout = theme, timeline, layout
        self.start_s, self.span_s = 0.0, 1.0
        self.side_width, self.corner = CAPTION_WIDTH, "Events"
        self.lanes: list[Lane] = []
        self.channel_lanes: dict[str, Lane] = {}
        self._placed_for: object = None
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)

    @property
    def columns(self) -> int:
        """The width of the lanes, in the screen's own pixels."""
        return max(round((self.width() - self.side_width) * self.devicePixelRatioF()), 1)

    @property
    def field(self) -> QRect:
        """Where the curves are."""
        left, bottom = self.side_width, _STRIP_HEIGHT + _AXIS_HEIGHT
        return QRect(left, _STRIP_HEIGHT, self.width() - left, self.height() - bottom)

    def refresh(self) -> None:
        """Paint again, but the captions only where they have changed."""
        if self._place_lanes():
            self.update()
        self.update(self.rect().adjusted(self.side_width, 0, 0, 0))
        for lane in self.lanes:
            if lane.has_new_side:
                self.update(0, lane.place.top(), self.side_width, lane.place.height())

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            self.paint(painter, event.region())

    def paint(self, painter: QPainter, due: QRegion) -> None:
        field, marks = self.field, self._marks_of_events()
        self._place_lanes()
        painter.fillRect(field, QColor(self.theme.chart))

        def shades(painter: QPainter, area: QRectF) -> None:
            marks.paint_shades(painter, area, self.channel_lanes, field.top())

        _paint_in(painter, field, self._paint_time_grid, shades, marks.paint_lines)
        for lane in self.lanes:
            _paint_in(painter, lane.place, lane.paint)
            side = QRect(0, lane.place.top(), self.side_width, lane.place.height())
            if due.intersects(side):
                _paint_in(painter, side, lane.paint_side)
        _paint_in(painter, field, self._paint_over)
        _paint_in(painter, QRect(field.left(), 0, field.width(), _STRIP_HEIGHT), marks.paint_flags)
        axis = QRect(field.left(), field.bottom() + 1, field.width(), _AXIS_HEIGHT)
        _paint_in(painter, axis, self._paint_axis)
        for top, text in ((0, self.corner), (axis.top(), self._axis_title())):
            if due.intersects(corner := QRect(0, top, self.side_width, _AXIS_HEIGHT)):
                painter.fillRect(corner, QColor(self.theme.window))
                painter.setFont(font(11))
                painter.setPen(QColor(self.theme.muted))
                painter.drawText(corner.adjusted(10, 0, 0, 0), Qt.AlignmentFlag.AlignVCenter, text)

    def share_of(self, time_s: FloatArray) -> FloatArray:
        """Turn times into places, from 0 at the left edge to 1 at the right."""
        return (time_s - self.start_s) / self.span_s

    def share_at(self, position: QPointF) -> float:
        return float((position.x() - self.side_width) / max(self.width() - self.side_width, 1))

    def event_at(self, position: QPointF) -> Event | None:
        """The event whose flag is at this place."""
        if position.y() >= _STRIP_HEIGHT or position.x() < self.side_width:
            return None
        return self._marks_of_events().event_at(position.x() - self.side_width, QRectF(self.field))

    def _paint_over(self, painter: QPainter, area: QRectF) -> None:
        """Paint across all the lanes. Subclasses override it."""

    def _marks_of_events(self) -> EventMarks:
        return EventMarks(self.theme, self.timeline, self.start_s, self.span_s)

    def _place_lanes(self) -> bool:
        """Share out the height, and say whether any lane has moved."""
        field, weights = self.field, [lane.weight for lane in self.lanes]
        if (field, weights) == self._placed_for:
            return False
        self._placed_for, edges = (field, weights), np.cumsum([0, *weights])
        pixels = np.rint(edges / (edges[-1] or 1) * field.height()).astype(int).tolist()
        before = [lane.place for lane in self.lanes]
        for lane, (top, bottom) in zip(self.lanes, pairwise(pixels), strict=True):
            lane.place = QRect(field.left(), field.top() + top, field.width(), bottom - top)
        return before != [lane.place for lane in self.lanes]

    def _day_s(self) -> float | None:
        """The time of day at the timeline's zero, if the axis is to show it."""
        return seconds_of_day(self.timeline.started) if self.chart_layout.time_of_day else None

    def _axis_title(self) -> str:
        if self.side_width < CAPTION_WIDTH:
            return ""
        return "Time since the start" if self._day_s() is None else "Time of day"

    def _time_ticks(self, width: float) -> tuple[float, list[tuple[float, float]]]:
        """The step, and each tick's reading and x."""
        step_s = time_step_s(self.span_s * _LABEL_SPACING / max(width, 1))
        shift_s = (self._day_s() or 0) - self.timeline.zero_s
        first_s = self.start_s + shift_s
        earliest_s = max(first_s, min(self.timeline.start_s, 0) + shift_s)
        readings = multiples(step_s, earliest_s, first_s + self.span_s)
        return step_s, [(t, (t - first_s) / self.span_s * width) for t in readings]

    def _paint_time_grid(self, painter: QPainter, area: QRectF) -> None:
        painter.setPen(QColor(self.theme.grid))
        ticks = self._time_ticks(area.width())[1]
        painter.drawLines([QLineF(x, 0, x, area.height() - 2) for _, x in ticks])

    def _paint_axis(self, painter: QPainter, area: QRectF) -> None:
        painter.fillRect(area, QColor(self.theme.window))
        painter.setFont(font(11))
        painter.setPen(QColor(self.theme.muted))
        (step_s, ticks), day_s = self._time_ticks(area.width()), self._day_s()
        decimals = max(math.ceil(-math.log10(step_s) - 1e-9), 0)
        for reading_s, x in ticks:
            if day_s is None:
                text = clock_text(reading_s, decimals)
            else:
                text = self.timeline.time_of_day(reading_s - day_s + self.timeline.zero_s, decimals)
            half = painter.fontMetrics().horizontalAdvance(text) / 2
            if x + half < area.width() and (x >= half or x < 1):
                cell = QRectF(max(x, half) - 50, 0, 100, area.height())
                painter.drawText(cell, Qt.AlignmentFlag.AlignCenter, text)


def _paint_in(painter: QPainter, place: QRect, *paintings: Painting) -> None:
    painter.save()
    painter.setClipRect(place)
    painter.translate(place.topLeft())
    for painting in paintings:
        painting(painter, QRectF(0, 0, place.width(), place.height()))
    painter.restore()
