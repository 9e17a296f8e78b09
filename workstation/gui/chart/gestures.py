"""What the mouse does on a chart."""

import html
from collections.abc import Callable
from functools import partial
from typing import Protocol

from PySide6.QtCore import QEvent, QObject, QPointF, Qt
from PySide6.QtGui import QContextMenuEvent, QHelpEvent, QMouseEvent, QWheelEvent
from PySide6.QtWidgets import QMenu, QToolTip

from workstation.gui.chart.chart import Chart, Shown
from workstation.gui.chart.lane_cycles import Grip
from workstation.gui.chart.lane_menu import LaneMenu
from workstation.gui.drawing.events import event_text
from workstation.model.recording import Event

_DRAG_PIXELS, _EDGE_PIXELS, _LOWEST_LANE = 4, 4, 18
_Shape, _Type = Qt.CursorShape, QEvent.Type
_Drag = Callable[[QPointF], None]
_SIDE_TIP = (
    "Drag to shift the scale, scroll to stretch it, double-click to fit it, right-click for more"
)


class CycleEditing(Protocol):
    """What a review lets the mouse do to cycles."""

    def add_to(self, menu: QMenu) -> None: ...

    def drop(self, grip: Grip, time_s: float) -> None: ...


class Gestures(QObject):
    """Drag the curves to select, the time axis to scroll, a scale to shift, an edge to resize."""

    def __init__(
        self,
        chart: Chart,
        edit: Callable[[Event], None],
        editing: CycleEditing | None = None,
        *,
        selects: bool = True,
    ) -> None:
        """With `editing`, a mark can be dragged too."""
        super().__init__(chart)
        self._chart = chart
        self._view = chart.viewport
        self._edit = edit
        self._editing = editing
        self._selects = selects
        self._grip: Grip | None = None
        self._drag: _Drag | None = None
        self._pressed = QPointF()
        self._has_moved = self._was_following = False
        chart.setMouseTracking(True)
        chart.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:  # noqa: N802
        if isinstance(event, QMouseEvent):
            self._mouse(event)
        elif isinstance(event, QWheelEvent):
            self._wheel(event)
        elif isinstance(event, QContextMenuEvent):
            self._menu_at(QPointF(event.pos())).popup(event.globalPos())
        elif isinstance(event, QHelpEvent):
            QToolTip.showText(event.globalPos(), self._tip(QPointF(event.pos())), self._chart)
        else:
            return False
        return True

    def _menu_at(self, at: QPointF) -> QMenu:
        """Over a review's curves, it begins with the edits of the cycle there."""
        host = self._chart.host_at(at)
        menu = LaneMenu(self._chart)
        if host and self._editing and at.x() >= self._chart.side_width:
            self._view.lane = host.key
            if not self._view.selection:
                self._view.cursors_s[:] = [self._time_at(at)]
            self._editing.add_to(menu)
            menu.addSeparator()
        menu.add_items(host)
        return menu

    def _mouse(self, event: QMouseEvent) -> None:
        at, kind = event.position(), event.type()
        if kind == _Type.MouseMove and self._drag:
            self._has_moved |= (at - self._pressed).manhattanLength() >= _DRAG_PIXELS
            if self._has_moved:
                self._drag(at)
        elif kind == _Type.MouseMove:
            self._chart.setCursor(self._shape(at))
        elif event.button() == Qt.MouseButton.RightButton:
            return
        elif kind == _Type.MouseButtonRelease:
            self._drag = None
            self._drop(at)
            if self._view.is_selecting and self._was_following:  # a live chart never stays frozen
                self._view.follow()
            self._view.is_selecting = False
        elif kind == _Type.MouseButtonDblClick and self._double_click(at):
            return
        else:
            self._pressed, self._has_moved = at, False
            self._drag = self._begin(event)

    def _begin(self, event: QMouseEvent) -> _Drag | None:
        chart, at = self._chart, event.position()
        if at.x() < chart.side_width:
            if pair := self._edge_at(at):
                return partial(self._resize, *pair)
            host = chart.host_at(at)
            return partial(self._shift, host, host.scale.low, host.scale.high) if host else None
        is_left = event.button() == Qt.MouseButton.LeftButton
        if not (self._selects and is_left and at.y() <= chart.field.bottom()):
            return partial(self._scroll, self._view.end_s)
        view, flagged = self._view, chart.event_at(at)
        if host := chart.host_at(at):
            view.lane = host.key
        self._grip = chart.grip_at(at) if self._editing and not event.modifiers() else None
        if self._grip:
            view.cursors_s[:] = [self._grip.cycle.marks_s[self._grip.mark]]
            return self._carry
        time_s = flagged.time_s if flagged else self._time_at(at)
        ends_s = view.cursors_s
        near_s = _EDGE_PIXELS * view.span_s / chart.field.width()
        if view.selection and (held := [t for t in ends_s if abs(t - time_s) < near_s]):
            ends_s.remove(held[0])
        elif not event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            ends_s.clear()
        ends_s[1:] = [time_s]
        self._was_following, view.is_selecting = view.is_following, True
        view.held_end_s = view.end_s
        return self._select

    def _carry(self, at: QPointF) -> None:
        self._view.cursors_s[:] = [self._time_at(at)]

    def _drop(self, at: QPointF) -> None:
        if self._grip and self._editing and self._has_moved:
            self._editing.drop(self._grip, self._time_at(at))
        self._grip = None

    def _select(self, at: QPointF) -> None:
        share = self._chart.share_at(at)
        if beyond := share - min(max(share, 0), 1):
            self._view.pan(0.3 * beyond * self._view.span_s)
        self._view.cursors_s[1:] = [self._time_at(at)]

    def _scroll(self, end_s: float, at: QPointF) -> None:
        moved = self._chart.share_at(at) - self._chart.share_at(self._pressed)
        self._view.pan(end_s - moved * self._view.span_s - self._view.end_s)

    def _shift(self, host: Shown, low: float, high: float, at: QPointF) -> None:
        assert host.lane  # every host has one
        by = (at.y() - self._pressed.y()) / host.lane.place.height() * (high - low)
        self._chart.arrangement.set_limits(host.key, host.unit, (low + by, high + by))

    def _resize(self, upper: Shown, lower: Shown, at: QPointF) -> None:
        assert upper.lane and lower.lane  # every host has one
        arrangement, top = self._chart.arrangement, upper.lane.place.top()
        room = max(lower.lane.place.bottom() + 1 - top, 2 * _LOWEST_LANE)
        share = min(max(at.y() - top, _LOWEST_LANE), room - _LOWEST_LANE) / room
        weights = [x.weight * arrangement.of(x.key).height for x in (upper, lower)]
        for each, own, weight in zip((upper, lower), (share, 1 - share), weights, strict=True):
            arrangement.stretch(each.key, own * sum(weights) / weight)

    def _double_click(self, at: QPointF) -> bool:
        chart = self._chart
        if event := chart.event_at(at):
            self._edit(event)
        elif at.x() < chart.side_width and (host := chart.host_at(at)):
            chart.autoscale(*(x for x in chart.shown.values() if x.host is host))
        else:
            return False
        return True

    def _wheel(self, event: QWheelEvent) -> None:
        chart, turn, at = self._chart, event.angleDelta(), event.position()
        factor = 0.8 ** (turn.y() / 120)
        if at.x() < chart.side_width:
            if (host := chart.host_at(at)) and host.lane:
                low, high, place = host.scale.low, host.scale.high, host.lane.place
                fixed = high - (at.y() - place.top()) / place.height() * (high - low)
                limits = fixed + (low - fixed) * factor, fixed + (high - fixed) * factor
                chart.arrangement.set_limits(host.key, host.unit, limits)
        elif turn.x() or event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            self._view.pan(-(turn.x() or turn.y()) / 1200 * self._view.span_s)
        else:
            self._view.zoom(factor, chart.share_at(at))

    def _time_at(self, at: QPointF) -> float:
        view, share = self._view, min(max(self._chart.share_at(at), 0), 1)
        return min(max(view.start_s + share * view.span_s, view.first_s), view.last_s)

    def _edge_at(self, at: QPointF) -> tuple[Shown, Shown] | None:
        """The two lanes whose common edge is at this place."""
        upper, lower = (
            self._chart.host_at(at + QPointF(0, y)) for y in (-_EDGE_PIXELS, _EDGE_PIXELS)
        )
        return (upper, lower) if upper and lower and upper is not lower else None

    def _shape(self, at: QPointF) -> Qt.CursorShape:
        if at.x() < self._chart.side_width:
            return _Shape.SplitVCursor if self._edge_at(at) else _Shape.SizeVerCursor
        if self._editing and self._chart.grip_at(at):
            return _Shape.SizeHorCursor
        is_curves = self._selects and at.y() <= self._chart.field.bottom()
        return _Shape.IBeamCursor if is_curves else _Shape.OpenHandCursor

    def _tip(self, at: QPointF) -> str:
        if event := self._chart.event_at(at):
            return f"<p>{html.escape(event_text(event))}</p>"
        if at.x() < self._chart.side_width and (host := self._chart.host_at(at)) and host.lane:
            own = (f"{x.title}: {x.value} {x.remark}" for x in host.lane.captions)
            return "".join(f"<p>{html.escape(text)}</p>" for text in (*own, _SIDE_TIP))
        host = self._chart.host_at(at)
        text = host.cycles.reason_at(at) if host and host.cycles else ""
        if grip := self._chart.grip_at(at):
            text = f"{grip.mark.title}: {grip.mark.definition}"
        return f"<p>{html.escape(text)}</p>" if text else ""
