"""The tabs that a selection fills, and the line that reads the chart at the cursor."""

import math
from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QObject, QTimer
from PySide6.QtWidgets import QWidget

from workstation.gui.chart.view import View
from workstation.gui.widgets.grid import Grid, copy_sheet
from workstation.gui.widgets.plain import STRETCH, button, column, label, row
from workstation.model.clock import clock_text
from workstation.model.errors import WorkstationError
from workstation.model.recording import Event, Span
from workstation.model.sheet import Sheet, shown_text
from workstation.sessions.tables.listings import waveform_sheet
from workstation.sessions.tables.selection import SelectionTable, data_sheet
from workstation.sessions.timeline import Timeline

_HINT = "Click for a cursor, drag to select, scroll to zoom. Right-click a lane to change it."
_NONE = "Drag across the chart to select a stretch."
_NO_ROWS = "Drag across the chart, and press Ctrl+D. Each row is saved with the session."
_LOOK_MS, _READING_S = 60, 0.015
_LATEST_ROW_S = 5.0
_MOST_COPIED = 1_000_000
_NAMING_S = 60.0

Attempt = Callable[[Callable[[], object]], None]
"""Does something, and reports its failure to the user."""


class SelectionPages(QObject):
    """Adds the Selection and Data table tabs to a view, and keeps them current by itself."""

    def __init__(
        self,
        view: View,
        keep: Callable[[Event], None],
        calibrate: Callable[[], None],
        attempt: Attempt,
    ) -> None:
        """`keep` stores a row of the data table, which is an event of the kind "interval"."""
        super().__init__(view)
        self._view, self._keep = view, keep
        self.grid, self.rows = Grid(), Grid()
        self.title, self._advice = label(_NONE), label(_NO_ROWS, "muted")
        self._table: SelectionTable | None = None
        self._shown: dict[str, object] = {}
        self._newest_s: float | None = None
        """The start of the row that was just added, until it has been scrolled to."""
        actions: dict[str, Callable[[], object]] = {
            "Zoom to it": view.viewport.zoom_to_selection,
            "Copy": self.copy,
            "Copy the samples": self.copy_samples,
            "Calibration point…": calibrate,
            "Add to the data table": self.add_row,
        }
        self._buttons = [button(x, lambda x=x: attempt(actions[x]), "small") for x in actions]  # type: ignore[misc]
        copy = button("Copy the table", lambda: self.rows.copy(everything=True), "small")
        self.page, self.rows_page = QWidget(), QWidget()
        for page, top, grid, title in (
            (self.page, row(self.title, STRETCH, *self._buttons), self.grid, "Selection"),
            (self.rows_page, row(self._advice, STRETCH, copy), self.rows, "Data table"),
        ):
            page.setLayout(column(top, grid, margin=4, spacing=3))
            view.drawer.add(page, title)
        self.rows.clicked.connect(lambda index: self._go_to(self._intervals()[index.row()]))
        self.rows.doubleClicked.connect(
            lambda x: view.event_chosen.emit(self._intervals()[x.row()])
        )
        QTimer(self, interval=_LOOK_MS, timeout=lambda: attempt(self._look)).start()  # type: ignore[call-arg]

    def copy(self) -> None:
        """Put the selection's statistics and measures on the clipboard."""
        (table := SelectionTable(*self._selected())).advance()
        copy_sheet(table.sheet())

    def copy_samples(self) -> None:
        timeline, (start_s, stop_s) = self._selected()
        if (stop_s - start_s) * max(x.channel.rate_hz for x in timeline.signals) * len(
            timeline.signals
        ) > _MOST_COPIED:
            raise WorkstationError("That is too much for the clipboard. Select less, or export it.")
        copy_sheet(waveform_sheet(timeline, (start_s, stop_s), lambda _: None))

    def add_row(self) -> None:
        """Add the selection to the data table, named after the comment that it follows."""
        timeline, (start_s, stop_s) = self._selected()
        near = timeline.events.between(start_s - _NAMING_S, stop_s)
        names = [x.text for x in near if x.kind in ("note", "dose")]
        name = names[-1] if names else f"Selection {len(self._intervals()) + 1}"
        new = Event(time_s=start_s, duration_s=stop_s - start_s, kind="interval", text=name)
        if not any(
            (x.time_s, x.duration_s) == (start_s, new.duration_s) for x in self._intervals()
        ):
            self._keep(new)
        self._newest_s = start_s
        self._view.drawer.open_at(self.rows_page)

    def _selected(self) -> tuple[Timeline, Span]:
        if not (self._view.chart and (span_s := self._view.viewport.selection)):
            raise WorkstationError(_NONE)
        return self._view.chart.timeline, span_s

    def _intervals(self) -> list[Event]:
        events = self._view.chart.timeline.events if self._view.chart else ()
        return [event for event in events if event.kind == "interval"]

    def _go_to(self, event: Event) -> None:
        view = self._view.viewport
        view.cursors_s[:] = event.time_s, event.time_s + event.duration_s
        if not view.is_live:
            view.centre_on(event.time_s + event.duration_s / 2)

    def _look(self) -> None:
        if not self._view.chart:
            return
        timeline, viewport, drawer = (
            self._view.chart.timeline,
            self._view.viewport,
            self._view.drawer,
        )
        span_s = None if viewport.is_selecting else viewport.selection
        content = (
            timeline,
            timeline.revision,
            timeline.events,
            timeline.events.revision,
            timeline.volume_unit,
        )
        if self._is_new("cursors", (content, *viewport.cursors_s, viewport.marker_s)):
            drawer.remark.setText(cursor_text(timeline, viewport.cursors_s, viewport.marker_s))
        if self._is_new("selected", span_s) and span_s and not drawer.is_showing(self.rows_page):
            drawer.turn_to(self.page)
        if drawer.is_showing(self.page):
            self._show_selection(timeline, span_s, content)
        if drawer.is_showing(self.rows_page):
            last_s = max((x.time_s + x.duration_s for x in self._intervals()), default=-math.inf)
            if self._is_new("rows", (content, _progress(timeline, last_s))):
                self.rows.show_sheet(data_sheet(timeline))
                self._advice.setText(
                    _NO_ROWS if last_s < 0 else "Double-click a row to rename or remove it."
                )
            if self._newest_s in (starts_s := [x.time_s for x in self._intervals()]):
                self.rows.selectRow(number := starts_s.index(self._newest_s))
                self.rows.scrollTo(self.rows.model().index(number, 0))
                self._newest_s = None

    def _show_selection(self, timeline: Timeline, span_s: Span | None, content: object) -> None:
        if self._is_new("table", (content, span_s, span_s and _progress(timeline, span_s[1]))):
            self._table = span_s and SelectionTable(timeline, span_s)
            self.title.setText(f"Selection: {span_text(timeline, span_s)}" if span_s else _NONE)
            for each in self._buttons:
                each.setEnabled(bool(span_s))
            if self._table:
                self._table.advance(_READING_S)
            self.grid.show_sheet(self._table.sheet() if self._table else Sheet("", (), ()))
        elif self._table and not self._table.is_whole:
            self._table.advance(_READING_S)
            if self._table.is_whole:
                self.grid.show_sheet(self._table.sheet())

    def _is_new(self, what: str, state: object) -> bool:
        before, self._shown[what] = self._shown.get(what), state
        return before != state


def span_text(timeline: Timeline, span_s: Span) -> str:
    start, stop = (clock_text(time_s - timeline.zero_s, 1) for time_s in span_s)
    return f"{start} to {stop}"


def cursor_text(timeline: Timeline, cursors_s: list[float], marker_s: float | None) -> str:
    """Describe each signal at the cursor, or its change across the selection or from the marker."""
    if not cursors_s:
        return _HINT
    times_s, title = cursors_s, "Last sample less first"
    if len(cursors_s) == 1:
        of_day = timeline.time_of_day(cursors_s[0])
        title = (
            f"At {clock_text(cursors_s[0] - timeline.zero_s, 3)}{f' ({of_day})' if of_day else ''}"
        )
        if marker_s is not None:
            times_s, title = [marker_s, *cursors_s], "From the marker"
    sign = "\u0394 " if len(times_s) > 1 else ""
    parts = [f"{title}: {sign}{times_s[1] - times_s[0]:.3f} s" if sign else f"{title}:"]
    for signal in [*timeline.signals, *filter(None, [timeline.trace])]:
        first, *second = (float(signal.at(np.array([time_s]))[0]) for time_s in times_s)
        name = signal.channel.name
        if signal is timeline.trace:
            name = "estimated aortic" if timeline.is_estimated else "aortic"
        if math.isfinite(value := second[0] - first if second else first):
            parts.append(f"{name} {sign}{shown_text(value)} {timeline.unit_of(signal.channel)}")
    return "    ".join(parts)


def _progress(timeline: Timeline, stop_s: float) -> int:
    """A number that changes each second while a live stretch's last cycles may still come."""
    return int(min(timeline.end_s, max(stop_s, 0) + _LATEST_ROW_S))
