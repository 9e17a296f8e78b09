"""Lanes stacked over one time axis, with the events marked across them."""

import math
from itertools import pairwise

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRect, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter, QPaintEvent, QPen, QRegion
from PySide6.QtWidgets import QWidget

from workstation.gui.chart.lane import CAPTION_WIDTH, Lane, Painting
from workstation.gui.chart.scale import multiples, time_step_s
from workstation.gui.widgets.theme import Theme, faded, font
from workstation.model.arrays import FloatArray
from workstation.model.clock import clock_text
from workstation.sessions.timeline import Timeline

_AXIS_HEIGHT = 22
_LABEL_SPACING = 110


class Plot(QWidget):
    """A stack of lanes, painted in one pass, which is far quicker than a scene of items."""

    def __init__(self, theme: Theme, timeline: Timeline) -> None:
        super().__init__()
        self.theme, self.timeline = theme, timeline
        self.start_s, self.span_s = 0.0, 1.0
        self.lanes: list[Lane] = []
        self.channel_lanes: dict[str, Lane] = {}
        self._heights: list[int] = []
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)

    @property
    def columns(self) -> int:
        """The width of the lanes, in the screen's own pixels."""
        return max(round((self.width() - CAPTION_WIDTH) * self.devicePixelRatioF()), 1)

    def add_lane(self, lane: Lane, relative_height: int) -> Lane:
        self.lanes.append(lane)
        self._heights.append(relative_height)
        return lane

    def refresh(self) -> None:
        """The captions are painted again only where they have changed."""
        self.update(self.rect().adjusted(CAPTION_WIDTH, 0, 0, 0))
        self.update(0, self.height() - _AXIS_HEIGHT, CAPTION_WIDTH, _AXIS_HEIGHT)
        for lane in self.lanes:
            if lane.has_new_side:
                self.update(0, lane.place.top(), CAPTION_WIDTH, lane.place.height())

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            self.paint(painter, event.region())

    def paint(self, painter: QPainter, due: QRegion) -> None:
        whole = QRect(CAPTION_WIDTH, 0, self.width() - CAPTION_WIDTH, self.height() - _AXIS_HEIGHT)
        painter.fillRect(whole, QColor(self.theme.chart))
        shares = np.cumsum([0, *self._heights]) / sum(self._heights)
        edges = pairwise(np.rint(shares * whole.height()).astype(int).tolist())
        for lane, (top, bottom) in zip(self.lanes, edges, strict=True):
            lane.place = QRect(CAPTION_WIDTH, top, whole.width(), bottom - top)
        _paint_in(painter, whole, self._paint_time_grid, self._paint_stretches)
        for lane in self.lanes:
            _paint_in(painter, lane.place, lane.paint)
            side = QRect(0, lane.place.top(), CAPTION_WIDTH, lane.place.height())
            if due.intersects(side):
                _paint_in(painter, side, lane.paint_side)
                lane.has_new_side = False
        _paint_in(painter, whole, self._paint_events, self._paint_over)
        _paint_in(painter, QRect(0, whole.height(), self.width(), _AXIS_HEIGHT), self._paint_axis)

    def share_of(self, time_s: FloatArray) -> FloatArray:
        """Turn times into places, from 0 at the left edge to 1 at the right."""
        return (time_s - self.start_s) / self.span_s

    def share_at(self, position: QPointF) -> float:
        return float((position.x() - CAPTION_WIDTH) / max(self.width() - CAPTION_WIDTH, 1))

    def _paint_over(self, painter: QPainter, area: QRectF) -> None:
        """Paint across all the lanes. Subclasses override it."""

    def _time_ticks(self, width: float) -> tuple[float, list[tuple[float, float]]]:
        """The step, and each tick's reading and x."""
        step_s = time_step_s(self.span_s * _LABEL_SPACING / max(width, 1))
        first_s = self.start_s - self.timeline.zero_s
        earliest_s = max(first_s, -self.timeline.zero_s)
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
        step_s, ticks = self._time_ticks(area.width() - CAPTION_WIDTH)
        decimals = max(math.ceil(-math.log10(step_s) - 1e-9), 0)
        for reading_s, x in ticks:
            cell = QRectF(CAPTION_WIDTH + x - 50, 0, 100, area.height())
            text = clock_text(reading_s, decimals)
            if cell.center().x() + painter.fontMetrics().horizontalAdvance(text) / 2 < area.width():
                painter.drawText(cell, Qt.AlignmentFlag.AlignCenter, text)

    def _paint_stretches(self, painter: QPainter, area: QRectF) -> None:
        """One that concerns a single channel shades that channel's lane alone."""
        events = self.timeline.events
        lefts, rights = (
            np.clip(self.share_of(times_s), 0, 1) * area.width()
            for times_s in (events["time_s"], events["time_s"] + events["duration_s"])
        )
        shades = {}  # those that are alike count once, or they would add up to a solid colour
        for index in np.flatnonzero(rights - lefts > 1):
            lane = self.channel_lanes.get(events["channel"][index])
            rows = lane.place if lane else area
            colour = self.theme.good if events["kind"][index] == "interval" else self.theme.bad
            place = lefts[index], rows.top(), rights[index] - lefts[index], rows.height()
            shades[place, colour] = QRectF(*place)
        for (_, colour), rectangle in shades.items():
            painter.fillRect(rectangle, faded(colour, 0.13))

    def _paint_events(self, painter: QPainter, area: QRectF) -> None:
        events = self.timeline.events.between(self.start_s, self.start_s + self.span_s)
        is_crowded = len(events) > area.width() / 12  # then they are ticks along the top
        if not len(events):
            return
        places = np.rint(self.share_of(events["time_s"]) * area.width())
        places, firsts = np.unique(places, return_index=True)
        painter.setPen(QPen(faded(self.theme.text, 0.45), 1))
        painter.drawLines(
            [QLineF(x, 0, x, 5 if is_crowded else area.height()) for x in places.tolist()]
        )
        painter.setFont(font(12))
        metrics = QFontMetricsF(painter.font())
        rooms = np.minimum(np.diff(places, append=area.width()) - 10, 240)
        for shown in np.flatnonzero(rooms > 24).tolist():
            text = (
                " ".join(events["text"][firsts[shown]][:100].split())
                or events["kind"][firsts[shown]]
            )
            text = metrics.elidedText(text, Qt.TextElideMode.ElideRight, rooms[shown])
            flag = QRectF(places[shown] + 1, 0, metrics.horizontalAdvance(text) + 8, 18)
            painter.fillRect(flag, faded(self.theme.rule, 0.9))
            painter.setPen(QColor(self.theme.text))
            painter.drawText(flag, Qt.AlignmentFlag.AlignCenter, text)


def _paint_in(painter: QPainter, place: QRect, *paintings: Painting) -> None:
    painter.save()
    painter.setClipRect(place)
    painter.translate(place.topLeft())
    for painting in paintings:
        painting(painter, QRectF(0, 0, place.width(), place.height()))
    painter.restore()
