"""The events, newest first. A click moves the chart to one, and a double click edits it."""

import html
import math
from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QAbstractListModel, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QListView

from workstation.gui.drawing.events import event_text, look_of
from workstation.gui.widgets.grid import Index
from workstation.gui.widgets.theme import THEMES, Theme
from workstation.model.clock import clock_text
from workstation.model.edited.beats_output import question_text
from workstation.model.edited.output_checks import CheckedOutput
from workstation.model.recording import Event
from workstation.model.results.volume import OUTPUT_EVENT, output_text
from workstation.model.table import Table
from workstation.sessions.timeline import Timeline

_Role = Qt.ItemDataRole


class _Events(QAbstractListModel):
    def __init__(self) -> None:
        super().__init__()
        self.timeline = Timeline(signals=[])
        self._state: object = None
        self._theme = THEMES["dark"]
        self._shown = Table(Event)
        self._checked: dict[float, CheckedOutput] = {}

    def show(self, timeline: Timeline, theme: Theme) -> None:
        checked = timeline.beats.checked_outputs if timeline.beats else []
        state = (timeline.events, timeline.events.revision, timeline.zero_s, theme, repr(checked))
        if state != self._state:
            self.beginResetModel()
            self.timeline, self._state, self._theme = timeline, state, theme
            self._checked = {output.time_s: output for output in checked}
            self._shown = timeline.events.where(np.arange(len(timeline.events))[::-1])
            self.endResetModel()

    def event_at(self, index: Index) -> Event:
        return self._shown.row(index.row())

    def rowCount(self, parent: Index | None = None) -> int:  # noqa: N802
        return len(self._shown)

    def data(self, index: Index, role: int = _Role.DisplayRole) -> object:
        if role not in (_Role.DisplayRole, _Role.ToolTipRole, _Role.ForegroundRole):
            return None
        event = self.event_at(index)
        sign, colour = look_of(event, self._theme)
        text = event_text(event)
        tip = text
        if event.kind == OUTPUT_EVENT and (checked := self._checked.get(event.time_s)):
            colour = self._theme.bad if checked.question else colour
            text += _beside(checked)
            tip = question_text(checked, self.timeline.zero_s) if checked.question else text
        if role == _Role.ForegroundRole:
            return QColor(colour)
        since = clock_text(event.time_s - self.timeline.zero_s)
        if role == _Role.ToolTipRole:
            return f"<p>{since}, {event.kind}</p><p>{html.escape(tip)}</p>"
        return f"{self.timeline.time_of_day(event.time_s) or since}  {sign} {text}"


def _beside(output: CheckedOutput) -> str:
    """Word what follows a typed cardiac output: any doubt, and what the calibration gives there."""
    text = "?" if output.question else ""
    if math.isfinite(output.calibrated_ml_min):
        text += f" (now {output_text(output.calibrated_ml_min, 3)})"
    return text


class EventList(QListView):
    def __init__(self, go_to: Callable[[float], None], edit: Callable[[Event], None]) -> None:
        super().__init__()
        self._events = _Events()
        self.setModel(self._events)
        self.setUniformItemSizes(True)
        self.setLayoutMode(self.LayoutMode.Batched)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setMinimumHeight(40)
        self.clicked.connect(lambda index: go_to(self._events.event_at(index).time_s))
        self.doubleClicked.connect(lambda index: edit(self._events.event_at(index)))

    def show_events(self, timeline: Timeline, theme: Theme) -> None:
        self._events.show(timeline, theme)
