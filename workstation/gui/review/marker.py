"""The review's edits, made at the cursor or on the selection."""

from functools import partial
from typing import TYPE_CHECKING

from workstation.gui.panels.event_form import EventForm
from workstation.gui.review.calibration_form import CalibrationForm
from workstation.gui.review.forms import ChannelsForm
from workstation.model.audit import Change
from workstation.model.beat import Beat
from workstation.model.errors import WorkstationError
from workstation.model.recording import USERS_KINDS, Event

if TYPE_CHECKING:
    from workstation.gui.review.window import ReviewWindow


class Marker:
    def __init__(self, window: "ReviewWindow") -> None:
        self._window, self._view = window, window.view.viewport

    def undo(self) -> None:
        self._tell(self._window.review.undo(), "undo")

    def redo(self) -> None:
        self._tell(self._window.review.redo(), "redo")

    def new_event(self, kind: str) -> None:
        start_s = stop_s = self._cursor_s()
        if kind in ("interval", "excluded"):
            if not self._view.selection:
                raise WorkstationError("Select a stretch first: click, and then shift-click.")
            start_s, stop_s = self._view.selection
        event = Event(time_s=start_s, duration_s=stop_s - start_s, kind=kind)
        EventForm(self._window, event, 0.0, partial(self._window.review.change_event, None))

    def edit_event(self, event: Event) -> None:
        if event.kind in USERS_KINDS:
            EventForm(self._window, event, 0.0, partial(self._window.review.change_event, event))

    def toggle_beat(self) -> None:
        self._window.review.toggle_beat(self._beat())

    def move_onset(self) -> None:
        self._window.review.move_onset(self._beat(nearest_onset=True), self._cursor_s())

    def move_notch(self) -> None:
        self._window.review.move_notch(self._beat(), self._cursor_s())

    def correct_channels(self) -> None:
        ChannelsForm(self._window, self._window.review)

    def correct_calibration(self) -> None:
        CalibrationForm(self._window, self._window.review, self._view.focus_s)

    def _cursor_s(self) -> float:
        if not self._view.cursors_s:
            raise WorkstationError("Click in the chart first, to place the cursor.")
        return self._view.cursors_s[0]

    def _beat(self, *, nearest_onset: bool = False) -> Beat:
        if not (beat := self._window.review.beat_at(self._cursor_s(), nearest_onset=nearest_onset)):
            raise WorkstationError("There is no beat at the cursor.")
        return beat

    def _tell(self, change: Change | None, verb: str) -> None:
        self._window.banners.say("edit", change.what if change else f"Nothing to {verb}.", "notice")
