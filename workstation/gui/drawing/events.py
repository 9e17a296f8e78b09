"""How each kind of event looks: a flag in a strip of its own, and a shade for a stretch."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QBrush, QColor, QFontMetricsF, QPainter, QPen

from workstation.gui.drawing.lane import Lane
from workstation.gui.widgets.theme import Theme, faded, font
from workstation.model.annotations.alarms import ALARM_EVENT, STILL_ON_S
from workstation.model.annotations.breaks import BREAK, PAUSE_EVENT, is_break, pauses_in
from workstation.model.annotations.kinds import (
    ESTIMATOR_FAILURE,
    MEASURING_FAILURE,
    RECOVERY,
    WARNING,
)
from workstation.model.arrays import FloatArray
from workstation.model.clock import clock_text
from workstation.model.recording import USERS_KINDS, Event
from workstation.model.table import Table
from workstation.sessions.timeline import Timeline

_TROUBLES = (ALARM_EVENT, "gap", "device", WARNING, RECOVERY, ESTIMATOR_FAILURE, MEASURING_FAILURE)
_WIDEST_FLAG, _NEAR_PIXELS = 260, 8


def look_of(event: Event, theme: Theme) -> tuple[str, str]:
    """An event's sign and colour. Kinds differ in both, for those who cannot tell colours."""
    if event.kind in _TROUBLES and not is_break(event):
        return "▲", theme.bad
    own = {
        "note": ("●", theme.text),
        "dose": ("◆", theme.line(2)),
        "cardiac output": ("▼", theme.line(0)),
        "interval": ("■", theme.good),
        "excluded": ("\u00d7", theme.bad),
    }
    return own.get(event.kind, ("○", theme.muted))


def event_text(event: Event) -> str:
    text = " ".join(event.text[:400].split()) or event.kind
    if event.kind == ALARM_EVENT and 0 < event.duration_s < STILL_ON_S:
        text = f"For {clock_text(event.duration_s)}: {text}"
    return f"{event.channel}: {text}" if event.channel else text


@dataclass(frozen=True)
class EventMarks:
    """The events of one stretch, to paint across an area of that stretch's width."""

    theme: Theme
    timeline: Timeline
    start_s: float
    span_s: float

    def paint_shades(
        self, painter: QPainter, area: QRectF, lanes: Mapping[str, Lane], top: float
    ) -> None:
        """Shade each stretch: only its channel's lane if it has one. `top` is the area's own."""
        events = self.timeline.events
        lefts, rights = (
            self._x(times_s, area).clip(0, area.width())
            for times_s in (events["time_s"], events["time_s"] + events["duration_s"])
        )
        shades = {}  # those that are alike count once, or they would add up to a solid colour
        # An alarm's samples are good, and an hour of shock must not look excluded.
        for index in np.flatnonzero((rights - lefts > 1) & (events["kind"] != ALARM_EVENT)):
            kind, name = events["kind"][index], events["channel"][index]
            if events["text"][index].startswith(BREAK) and kind == "gap":
                colour = ""
            else:
                colour = self.theme.good if kind == "interval" else self.theme.bad
            if not name or name in lanes:
                rows = QRectF(lanes[name].place).translated(0, -top) if name else area
                place = lefts[index], rows.top(), rights[index] - lefts[index], rows.height()
                shades[place, colour] = QRectF(*place)
        for span_s in pauses_in(events.where(events["kind"] == PAUSE_EVENT), self.timeline.end_s):
            left, right = self._x(np.array(span_s), area).clip(0, area.width()).tolist()
            shades[(left, 0, right - left, area.height()), ""] = QRectF(
                left, 0, right - left, area.height()
            )
        for (_, colour), rectangle in shades.items():
            hatched = QBrush(QColor(self.theme.rule), Qt.BrushStyle.BDiagPattern)
            painter.fillRect(rectangle, faded(colour, 0.11) if colour else hatched)

    def paint_lines(self, painter: QPainter, area: QRectF) -> None:
        """Draw a faint line down from each of the users' events, unless they are crowded."""
        events = self._in_sight()
        events = events.where(np.array([kind in USERS_KINDS for kind in events["kind"]], bool))
        if 0 < len(events) < area.width() / 12:
            painter.setPen(QPen(faded(self.theme.text, 0.3), 1))
            places = np.rint(self._x(events["time_s"], area)).tolist()
            painter.drawLines([QLineF(x, 0, x, area.height()) for x in places])

    def paint_flags(self, painter: QPainter, area: QRectF) -> None:
        painter.fillRect(area, QColor(self.theme.window))
        painter.setFont(font(12))
        metrics, flags = QFontMetricsF(painter.font()), self._flags(area)
        for (x, event), (next_x, _) in zip(flags, [*flags[1:], (area.width(), None)], strict=False):
            sign, colour = look_of(event, self.theme)
            painter.setPen(QColor(colour))
            painter.drawText(
                QRectF(max(x - 8, -2), 0, 16, area.height()), Qt.AlignmentFlag.AlignCenter, sign
            )
            if (room := min(next_x - x - 16, _WIDEST_FLAG)) > 24:
                text = metrics.elidedText(event_text(event), Qt.TextElideMode.ElideRight, room)
                painter.drawText(
                    QRectF(max(x + 8, 14), 0, room + 2, area.height()),
                    Qt.AlignmentFlag.AlignVCenter,
                    text,
                )

    def event_at(self, x: float, area: QRectF) -> Event | None:
        """The event whose flag is at this place."""
        flags = [flag for flag in self._flags(area) if -_NEAR_PIXELS < x - flag[0] < _WIDEST_FLAG]
        return flags[-1][1] if flags else None

    def _flags(self, area: QRectF) -> list[tuple[float, Event]]:
        """One for each few pixels. Of events that share them, a user's own comes first."""
        events = self._in_sight()
        places = self._x(events["time_s"], area)
        is_program = np.array([kind not in USERS_KINDS for kind in events["kind"]], bool)
        bins = np.floor(events["time_s"] / self.span_s * area.width() / _NEAR_PIXELS)
        order = np.lexsort((is_program, bins))
        chosen = order[np.unique(bins[order], return_index=True)[1]].tolist()
        return [(float(places[index]), events.row(index)) for index in chosen]

    def _in_sight(self) -> Table[Event]:
        return self.timeline.events.between(self.start_s, self.start_s + self.span_s)

    def _x(self, times_s: FloatArray, area: QRectF) -> FloatArray:
        return (times_s - self.start_s) / self.span_s * area.width()
