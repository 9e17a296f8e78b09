"""The numbers at the cursor, the analyses that a session has, and its events."""

import math
from collections.abc import Callable

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QWidget

from workstation.gui.panels.event_list import EventList
from workstation.gui.panels.numbers import Numbers
from workstation.gui.widgets.plain import column, label, set_tip
from workstation.model.clock import clock_text
from workstation.model.recording import Event
from workstation.model.sheet import shown_text
from workstation.sessions.review import Review
from workstation.sessions.timeline import Timeline

_HINT = (
    "Click for a cursor; shift-click for a second, and a selection. Drag to move, scroll to zoom."
)


class Overview(QWidget):
    def __init__(
        self,
        go_to: Callable[[float], None],
        edit: Callable[[Event], None],
        chosen: Callable[[str, tuple[str, ...]], None],
        choose_numbers: Callable[[], object],
    ) -> None:
        super().__init__()
        self._chosen = chosen
        self.numbers, self.events, self.analyses = (
            Numbers(choose_numbers),
            EventList(go_to, edit),
            QListWidget(),
        )
        self.analyses.setMaximumHeight(68)
        self.analyses.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.analyses.itemClicked.connect(self._choose)
        set_tip(self.analyses, "Click one to use it. Tick others to lay their traces over it.")
        layout = column(
            self.numbers,
            label("ANALYSES", "heading"),
            self.analyses,
            label("EVENTS", "heading"),
            self.events,
            margin=8,
            spacing=4,
        )
        layout.setStretch(0, 5)
        layout.setStretch(4, 2)
        self.setLayout(layout)

    def show_analyses(self, review: Review) -> None:
        self.analyses.clear()
        overlaid = [signal.channel.name for signal in review.timeline.overlays]
        for key, beats in review.analyses.items():
            item = QListWidgetItem(f"{key}{', out of date' * beats.is_stale}", self.analyses)
            item.setData(Qt.ItemDataRole.UserRole, key)
            is_shown = key in (review.current, *overlaid)
            item.setCheckState(Qt.CheckState.Checked if is_shown else Qt.CheckState.Unchecked)
            if key == review.current:
                self.analyses.setCurrentItem(item)
        self.events.show_events(review.timeline)

    def _choose(self) -> None:
        items = [self.analyses.item(number) for number in range(self.analyses.count())]
        ticked = (
            x.data(Qt.ItemDataRole.UserRole)
            for x in items
            if x.checkState() == Qt.CheckState.Checked
        )
        self._chosen(self.analyses.currentItem().data(Qt.ItemDataRole.UserRole), tuple(ticked))


def cursor_text(timeline: Timeline, cursors_s: list[float]) -> str:
    """Describe each signal at one cursor, or its change from the first to the second."""
    if not cursors_s:
        return _HINT
    times = f"At {clock_text(cursors_s[0], 3)}"
    if len(cursors_s) > 1:
        times = f"From {clock_text(cursors_s[0], 3)}, \u0394 {cursors_s[1] - cursors_s[0]:.3f} s"
    parts = [times]
    for signal in [*timeline.signals, *filter(None, [timeline.trace])]:
        first, *second = (float(signal.at(np.array([time_s]))[0]) for time_s in cursors_s)
        value = second[0] - first if second else first
        if math.isfinite(value):
            sign = "\u0394 " * bool(second)
            parts.append(f"{signal.channel.name} {sign}{shown_text(value)} {signal.channel.unit}")
    return "     ".join(parts)
