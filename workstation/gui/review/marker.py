"""The review's edits, made at the cursor or on the selection."""

from functools import partial

from PySide6.QtWidgets import QWidget

from workstation.gui.chart.viewport import Viewport
from workstation.gui.panels.event_form import EventForm
from workstation.gui.panels.recipe_form import RecipeForm
from workstation.gui.review.calibration_form import CalibrationForm
from workstation.gui.review.forms import ChannelsForm
from workstation.gui.widgets.banners import Banners
from workstation.model.audit import Change
from workstation.model.beat import Beat
from workstation.model.errors import WorkstationError
from workstation.model.recording import USERS_KINDS, Event
from workstation.sessions.editor import Editor
from workstation.sessions.review import Review


class Marker:
    def __init__(
        self, parent: QWidget, review: Review, viewport: Viewport, banners: Banners
    ) -> None:
        self._parent, self._view, self._banners = parent, viewport, banners
        self.editor = Editor(review)

    def undo(self) -> None:
        self._tell(self.editor.undo(), "undo")

    def redo(self) -> None:
        self._tell(self.editor.redo(), "redo")

    def new_event(self, kind: str) -> None:
        start_s = stop_s = self._cursor_s()
        if kind in ("interval", "excluded"):
            if not self._view.selection:
                raise WorkstationError("Select a stretch first: click, and then shift-click.")
            start_s, stop_s = self._view.selection
        event = Event(time_s=start_s, duration_s=stop_s - start_s, kind=kind)
        EventForm(self._parent, event, 0.0, partial(self.editor.change_event, None))

    def edit_event(self, event: Event) -> None:
        if event.kind in USERS_KINDS:
            EventForm(self._parent, event, 0.0, partial(self.editor.change_event, event))

    def toggle_beat(self) -> None:
        self.editor.toggle_beat(self._beat())

    def move_onset(self) -> None:
        self.editor.move_onset(self._beat(nearest_onset=True), self._cursor_s())

    def move_notch(self) -> None:
        self.editor.move_notch(self._beat(), self._cursor_s())

    def correct_channels(self) -> None:
        ChannelsForm(self._parent, self.editor)

    def correct_calibration(self) -> None:
        CalibrationForm(self._parent, self.editor, self._view.focus_s)

    def edit_recipes(self) -> None:
        editor, review = self.editor, self.editor.review
        channels, recipes = review.whole_recording.channels, list(review.notes.recipes)
        RecipeForm(
            self._parent, channels, recipes, review.species, editor.add_recipe, editor.remove_recipe
        )

    def _cursor_s(self) -> float:
        if not self._view.cursors_s:
            raise WorkstationError("Click in the chart first, to place the cursor.")
        return self._view.cursors_s[0]

    def _beat(self, *, nearest_onset: bool = False) -> Beat:
        if not (beat := self.editor.review.beat_at(self._cursor_s(), nearest_onset=nearest_onset)):
            raise WorkstationError("There is no beat at the cursor.")
        return beat

    def _tell(self, change: Change | None, verb: str) -> None:
        self._banners.say("edit", change.what if change else f"Nothing to {verb}.", "notice")
