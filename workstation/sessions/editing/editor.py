"""The edits that users can make to a session, with undo and redo."""

from dataclasses import dataclass, replace

from workstation.model.annotations.audit import Change
from workstation.model.annotations.notes import AnalysisInUse, ChannelFacts, Edit, KeptAnalysis
from workstation.model.calibration import Calibration
from workstation.model.errors import WorkstationError, unknown
from workstation.model.recipe import Recipe, require_unused
from workstation.model.recording import Event, Subject
from workstation.sessions.editing import cycle_edits
from workstation.sessions.editing.cycles import Cycle
from workstation.sessions.review import Review


@dataclass(frozen=True)
class _Step:
    edit: Edit
    what: str
    """What was first done, however often that has been undone and redone."""
    number: int
    """Its place in the audit trail."""


class Editor:
    """Edits a session. Each edit is in the audit trail, and on disk, when its call returns."""

    def __init__(self, review: Review, *, is_journalled: bool = True) -> None:
        """Unless it `is_journalled`, its edits reach the disk only with a save."""
        self.review = review
        self._is_journalled = is_journalled
        self._done: list[_Step] = []
        self._undone: list[_Step] = []

    def make(self, edit: Edit | None) -> None:
        """Make an edit, if there is one."""
        if edit:
            self._done.append(self._apply(edit, edit.change.what))
            self._undone.clear()

    def change_event(self, old: Event | None, new: Event | None) -> None:
        if old != new:
            self.make(Edit.of_event(old, new))

    def change_channel(self, old: ChannelFacts, new: ChannelFacts) -> None:
        if repr(old) != repr(new):
            self.make(Edit.of_channel(old, new))

    def change_subject(self, subject: Subject) -> None:
        notes = self.review.notes
        if notes.subject != subject:
            self.make(
                replace(Edit.of_subject(notes.subject, subject), removed=tuple(notes.subjects))
            )

    def change_calibration(self, old: Calibration | None, new: Calibration | None) -> None:
        if step := old or new:
            what = f"Changed {step.channel}'s calibration, {_step_text(old)}, to {_step_text(new)}"
            self.make(Edit.of(old, new, what, step.time_s))

    def add_recipe(self, recipe: Recipe) -> None:
        """Add a calculated channel after the others, or say why it cannot be made."""
        recipe.channel_among(self.review.session.whole_recording.channels)
        index = self.review.notes.recipes["index"].max(initial=-1) + 1
        self.make(
            Edit.of(None, replace(recipe, index=float(index)), f"Added {recipe.name}: {recipe}")
        )

    def remove_recipe(self, recipe: Recipe) -> None:
        require_unused(recipe, self.review.notes.recipes)
        self.make(Edit.of(recipe, None, f"Removed {recipe.name}: {recipe}"))

    def toggle(self, cycle: Cycle, *, everywhere: bool = True) -> None:
        """Reject a cycle that is in use, or else restore it. `everywhere` means its heartbeat."""
        if cycle.is_usable:
            self.make(cycle_edits.rejection(self.review.timeline, cycle, everywhere=everywhere))
        else:
            self.make(cycle_edits.restoration(cycle, everywhere=everywhere))

    def use_analysis(self, key: str) -> None:
        notes = self.review.notes
        self._kept(key)
        if key != notes.key_in_use:
            change = Change.now(f"Chose the analysis '{key}' in place of '{notes.key_in_use}'")
            self.make(Edit(tuple(notes.in_use), (AnalysisInUse(key=key),), change))

    def delete_analysis(self, key: str) -> None:
        """Until the next save, this can be undone."""
        self.make(Edit.of(self._kept(key), None, f"Deleted the analysis '{key}'"))

    def undo(self) -> Change | None:
        """Reverse the last edit, and return the audit entry for that. None if there is none."""
        return self._reverse(self._done, self._undone, "Undid")

    def redo(self) -> Change | None:
        return self._reverse(self._undone, self._done, "Redid")

    def _kept(self, key: str) -> KeptAnalysis:
        kept = {row.key: row for row in self.review.notes.analyses}
        if key not in kept:
            raise unknown("analysis", key, kept)
        return kept[key]

    def _apply(self, edit: Edit, what: str) -> _Step:
        number = len(self.review.notes.audit)
        self.review.apply(edit, is_journalled=self._is_journalled)
        return _Step(edit, what, number)

    def _reverse(self, source: list[_Step], other: list[_Step], verb: str) -> Change | None:
        if not source:
            return None
        step = source[-1]
        edit = step.edit
        is_saved = step.number < self.review.session.saved_count
        if is_saved and any(isinstance(row, KeptAnalysis) for row in (*edit.removed, *edit.added)):
            source.pop()
            raise WorkstationError(f"This has been saved, and is final: {step.what}.")
        change = Change.now(f"{verb}: {step.what}", edit.change.time_s)
        other.append(self._apply(Edit(edit.added, edit.removed, change), step.what))
        source.pop()
        return change


def _step_text(step: Calibration | None) -> str:
    return f"{step.gain:g} x raw {step.offset:+g} from {step.time_s:g} s" if step else "none"
