"""The review's edits, made at the cursor or on the selection."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtWidgets import QWidget

from workstation.gui.chart.viewport import Viewport
from workstation.gui.forms.calibration_dialog import CalibrationDialog
from workstation.gui.forms.event_form import EventForm
from workstation.gui.forms.recipe_form import RecipeForm
from workstation.gui.forms.subject_form import SubjectForm
from workstation.gui.review.calibration_form import CalibrationForm
from workstation.gui.review.cycle_commands import cursor_s
from workstation.gui.review.forms import ChannelsForm
from workstation.gui.widgets.banners import Banners
from workstation.model.annotations.audit import Change
from workstation.model.annotations.kinds import EXCLUDED
from workstation.model.calibration import Calibration
from workstation.model.channel import Channel
from workstation.model.clock import clock_text
from workstation.model.errors import WorkstationError
from workstation.model.recording import USERS_KINDS, Event, Span, fact_text
from workstation.recording.calibrating import Stretch
from workstation.sessions.editing import stored_lines
from workstation.sessions.editing.editor import Editor
from workstation.sessions.review import Review


class _StoredLines:
    """The session's channels, to be calibrated by the chart's selection."""

    def __init__(self, editor: Editor, viewport: Viewport) -> None:
        self._editor, self._view = editor, viewport

    @property
    def channels(self) -> Sequence[Channel]:
        indices = range(len(self._editor.review.notes.channels))
        return [stored_lines.as_calibrated(self._editor, i, self._time_s()) for i in indices]

    def stretch(self, index: int, span_s: Span | None) -> Stretch:
        assert span_s  # a stored session has no newest values
        channel = stored_lines.as_calibrated(self._editor, index, span_s[0])
        return Stretch(channel, span_s[0], stored_lines.raw_between(self._editor, index, span_s))

    def history(self, name: str) -> str:
        step = stored_lines.step_at(self._editor, name, self._time_s())
        return f"its calibration from {clock_text(max(step.time_s, 0) if step else 0)} on"

    def calibrate(self, steps: Sequence[Calibration]) -> None:
        for step in steps:
            stored_lines.correct(self._editor, step, self._time_s())

    def log_drift(self, name: str, text: str, time_s: float) -> None:
        self._editor.change_event(None, Event(time_s=time_s, text=text, channel=name))

    def _time_s(self) -> float:
        return min(self._view.cursors_s, default=self._view.focus_s)


class Marker:
    def __init__(
        self, parent: QWidget, review: Review, viewport: Viewport, banners: Banners
    ) -> None:
        self._parent, self._view, self._banners = parent, viewport, banners
        self.editor = Editor(review)

    def add_row(self, interval: Event) -> None:
        self.editor.change_event(None, interval)

    def edit_subject(self) -> None:
        subject, remark = self.editor.review.notes.subject, "A change is logged, and can be undone."
        SubjectForm(self._parent, subject, self.editor.change_subject, remark)

    def calibrate_by_selection(self) -> None:
        if not any(x.isVisible() for x in self._parent.findChildren(CalibrationDialog)):
            lines = _StoredLines(self.editor, self._view)
            CalibrationDialog(self._parent, lines, self._view, by_selection=True)

    def undo(self) -> None:
        self._tell(self.editor.undo(), "undo")

    def redo(self) -> None:
        self._tell(self.editor.redo(), "redo")

    def new_event(self, kind: str, text: str = "", channel: str = "") -> EventForm:
        start_s = stop_s = cursor_s(self._view)
        if kind == EXCLUDED:
            if not self._view.selection:
                raise WorkstationError("Drag across the chart first, to select a stretch.")
            start_s, stop_s = self._view.selection
        event = Event(
            time_s=start_s, duration_s=stop_s - start_s, kind=kind, text=text, channel=channel
        )
        return self._form(None, event)

    def exclude(self, channel: str = "") -> None:
        """Ask to leave out the selection, from one channel or from all."""
        self.new_event(EXCLUDED, channel=channel)

    def edit_event(self, event: Event) -> None:
        if event.kind in USERS_KINDS:
            self._form(event, event)

    def correct_channels(self) -> None:
        ChannelsForm(self._parent, self.editor)

    def correct_calibration(self) -> None:
        CalibrationForm(self._parent, self.editor, self._view.focus_s)

    def edit_recipes(self) -> None:
        editor = self.editor
        review = editor.review
        channels = review.session.whole_recording.channels
        recipes = list(review.notes.recipes)
        RecipeForm(
            self._parent, channels, recipes, review.species, editor.add_recipe, editor.remove_recipe
        )

    def _form(self, old: Event | None, shown: Event) -> EventForm:
        review = self.editor.review
        keep = partial(self.editor.change_event, old)
        form = EventForm(self._parent, shown, 0.0, keep, review.timeline.excludable)
        form.setWindowTitle(f"Event of {fact_text(review.notes.subject, 'id') or review.path.name}")
        return form

    def _tell(self, change: Change | None, verb: str) -> None:
        self._banners.say("edit", change.what if change else f"Nothing to {verb}.", "notice")
