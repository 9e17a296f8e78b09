"""The edits that users can make to a session, with undo and redo."""

from dataclasses import replace

from workstation.model.annotations.audit import Change, event_change, subject_change
from workstation.model.annotations.notes import (
    REJECTED,
    RESTORED,
    BeatEdit,
    ChannelFacts,
    Edit,
    Row,
    SubjectFacts,
    channel_change,
)
from workstation.model.calibration import Calibration
from workstation.model.errors import WorkstationError
from workstation.model.recipe import Recipe, require_unused
from workstation.model.recording import Event, Subject
from workstation.model.results.beat import Beat
from workstation.sessions.review import Review

_Step = tuple[Edit, Change]


class Editor:
    """Edits a session. Each edit is on disk, and in the audit trail, when its call returns."""

    def __init__(self, review: Review) -> None:
        self.review = review
        self._done: list[_Step] = []
        self._undone: list[_Step] = []

    def change_event(self, old: Event | None, new: Event | None) -> None:
        if old != new and (event := old or new):
            self._edit(old, new, event_change(old, new), event.time_s)

    def change_channel(self, old: ChannelFacts, new: ChannelFacts) -> None:
        if repr(old) != repr(new):
            self._edit(old, new, channel_change(old, new))

    def change_subject(self, subject: Subject) -> None:
        old = self.review.notes.subjects.row(0)
        if old.subject != subject:
            self._edit(old, SubjectFacts.of(subject), subject_change(old.subject, subject))

    def change_calibration(self, old: Calibration | None, new: Calibration | None) -> None:
        before, after = (
            f"{x.gain:g} x raw {x.offset:+g} from {x.time_s:g} s" if x else "none"
            for x in (old, new)
        )
        if step := old or new:
            self._edit(
                old, new, f"Changed {step.channel}'s calibration, {before}, to {after}", step.time_s
            )

    def add_recipe(self, recipe: Recipe) -> None:
        """Add a calculated channel after the others, or say why it cannot be made."""
        recipe.channel_among(self.review.whole_recording.channels)
        index = self.review.notes.recipes["index"].max(initial=-1) + 1
        self._edit(None, replace(recipe, index=float(index)), f"Added {recipe.name}: {recipe}")

    def remove_recipe(self, recipe: Recipe) -> None:
        require_unused(recipe, self.review.notes.recipes)
        self._edit(recipe, None, f"Removed {recipe.name}: {recipe}")

    def toggle_beat(self, beat: Beat) -> None:
        if not (beat.pressure_valid or beat.ejection_s < beat.duration_s):
            raise WorkstationError("This beat has no end or no notch, so it cannot be made valid.")
        verdict = REJECTED if beat.pressure_valid else RESTORED
        self._edit_beat(beat, f"{verdict.capitalize()} the beat", verdict=verdict)

    def move_onset(self, beat: Beat, time_s: float) -> None:
        earlier = self.review.beat_at(beat.onset_s - 1e-6)
        if (
            not (earlier.notch_s if earlier and earlier.notch_s > 0 else beat.onset_s - 0.3)
            < time_s
            < beat.notch_s
        ):
            raise WorkstationError("An onset must lie between the notch before it and its own.")
        self._edit_beat(beat, f"Moved the onset to {time_s:.3f} s, of the beat", new_onset_s=time_s)

    def move_notch(self, beat: Beat, time_s: float) -> None:
        if time_s <= beat.onset_s or time_s >= beat.onset_s + beat.duration_s:
            raise WorkstationError("A notch must lie within its own beat.")
        what = f"Moved the notch from {beat.notch_s:.3f} s to {time_s:.3f} s, of the beat"
        self._edit_beat(beat, what, new_notch_s=time_s)

    def undo(self) -> Change | None:
        """Reverse the last edit, and return the audit entry for that. None if there is none."""
        return self._reverse(self._done, self._undone, "Undid")

    def redo(self) -> Change | None:
        return self._reverse(self._undone, self._done, "Redid")

    def _edit(self, old: Row | None, new: Row | None, what: str, time_s: float = 0.0) -> None:
        self.review.apply(*(step := (Edit(old, new), Change.now(what, time_s))))
        self._done.append(step)
        self._undone.clear()

    def _edit_beat(self, beat: Beat, what: str, **changes: float | str) -> None:
        old = self.review.notes.edit_of(beat)
        new = replace(old or BeatEdit(onset_s=beat.onset_s), **changes)  # type: ignore[arg-type]
        self._edit(old, new, f"{what} at {beat.onset_s:.3f} s", beat.onset_s)

    def _reverse(self, source: list[_Step], other: list[_Step], verb: str) -> Change | None:
        if not source:
            return None
        edit, change = source[-1]
        logged = Change.now(f"{verb}: {change.what}", change.time_s)
        self.review.apply(edit.inverse, logged)
        other.append((source.pop()[0].inverse, change))
        return logged
