"""The events, newest first. A click moves the chart to one, and a double click edits it."""

import html
from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QAbstractListModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtWidgets import QListView

from workstation.model.clock import clock_text
from workstation.model.recording import Event
from workstation.model.table import Table
from workstation.sessions.timeline import Timeline

Index = QModelIndex | QPersistentModelIndex


class _Events(QAbstractListModel):
    def __init__(self) -> None:
        super().__init__()
        self.timeline = Timeline(signals=[])
        self._state: tuple[object, int, float] = (None, 0, 0.0)
        self._shown = Table(Event)

    def show(self, timeline: Timeline) -> None:
        state = (timeline.events, timeline.events.revision, timeline.zero_s)
        if state != self._state:
            self.beginResetModel()
            self.timeline, self._state = timeline, state
            self._shown = timeline.events.where(np.arange(len(timeline.events))[::-1])
            self.endResetModel()

    def event_at(self, index: Index) -> Event:
        return self._shown.row(index.row())

    def rowCount(self, parent: Index | None = None) -> int:  # noqa: N802
        return len(self._shown)

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> str | None:
        if role not in (Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.ToolTipRole):
            return None
        event = self.event_at(index)
        text = f"{event.channel}: {event.text}" if event.channel else event.text or event.kind
        if role == Qt.ItemDataRole.ToolTipRole:
            return f"<p>{html.escape(text)}</p>"
        return f"{clock_text(event.time_s - self.timeline.zero_s)}   {' '.join(text.split())}"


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

    def show_events(self, timeline: Timeline) -> None:
        self._events.show(timeline)
