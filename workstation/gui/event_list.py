"""The events, newest first. A click moves the chart to one."""

import html
from collections.abc import Callable

from PySide6.QtCore import QAbstractListModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtWidgets import QListView

from workstation.model.clock import clock_text
from workstation.model.recording import Event
from workstation.workflows.timeline import Timeline

Index = QModelIndex | QPersistentModelIndex


class _Events(QAbstractListModel):
    def __init__(self) -> None:
        super().__init__()
        self.timeline = Timeline(signals=[])
        self._state: tuple[object, int, float] = (None, 0, 0.0)

    def show(self, timeline: Timeline) -> None:
        state = (timeline.events, len(timeline.events), timeline.zero_s)
        if state != self._state:
            self.beginResetModel()
            self.timeline, self._state = timeline, state
            self.endResetModel()

    def event_at(self, index: Index) -> Event:
        return self.timeline.events.row(self.rowCount() - 1 - index.row())

    def rowCount(self, parent: Index | None = None) -> int:  # noqa: N802
        return self._state[1]

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> str | None:
        if role not in (Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.ToolTipRole):
            return None
        event = self.event_at(index)
        text = f"{event.channel}: {event.text}" if event.channel else event.text
        if role == Qt.ItemDataRole.ToolTipRole:
            return f"<p>{html.escape(text)}</p>"
        return f"{clock_text(event.time_s - self.timeline.zero_s)}   {' '.join(text.split())}"


class EventList(QListView):
    def __init__(self, go_to: Callable[[float], None]) -> None:
        super().__init__()
        self._events = _Events()
        self.setModel(self._events)
        self.setUniformItemSizes(True)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setMinimumHeight(40)
        self.clicked.connect(lambda index: go_to(self._events.event_at(index).time_s))

    def show_events(self, timeline: Timeline) -> None:
        self._events.show(timeline)
