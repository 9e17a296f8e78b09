"""All that users may change in a finished session. Samples and analyses stay as they were made."""

import json
import math
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from workstation.model.annotations.audit import Change
from workstation.model.arrays import FloatArray
from workstation.model.calibration import Calibration
from workstation.model.recipe import Recipe
from workstation.model.recording import Event, Subject
from workstation.model.results.beat import Beat
from workstation.model.species import LONGEST_BEAT_S
from workstation.model.table import Table, column

REJECTED, RESTORED, EXCLUDED = "rejected", "restored", "excluded"
STALE = "its lines were corrected; analyse again"


@dataclass(frozen=True, kw_only=True)
class BeatEdit:
    """A user's edit of a beat. It belongs to a moment, so it holds for every analysis."""

    onset_s: float = column("s", "The beat that began within a quarter beat of this")
    verdict: str = column("", "rejected, restored, or empty", "")
    new_onset_s: float = column("s", "Where its onset was moved to; NaN if it was not")
    new_notch_s: float = column("s", "Where its notch was moved to; NaN if it was not")


@dataclass(frozen=True, kw_only=True)
class ChannelFacts:
    index: float
    name: str = ""
    site: str = ""
    unit: str = ""
    distance_cm: float = math.nan


@dataclass(frozen=True, kw_only=True)
class SubjectFacts:
    """The whole subject as one row, so that one edit changes it and one undo restores it."""

    index: float = 0.0
    stored: str = "{}"

    @classmethod
    def of(cls, subject: Subject) -> Self:
        return cls(stored=json.dumps(dict(subject), default=str))

    @property
    def subject(self) -> Subject:
        return dict(json.loads(self.stored))


Row = Event | BeatEdit | Calibration | ChannelFacts | Recipe | SubjectFacts


@dataclass(frozen=True)
class Edit:
    """One row added, removed or replaced."""

    old: Row | None
    new: Row | None

    @property
    def inverse(self) -> "Edit":
        return Edit(self.new, self.old)


@dataclass(frozen=True, kw_only=True)
class Annotations:
    events: Table[Event]
    beat_edits: Table[BeatEdit]
    calibrations: Table[Calibration]
    channels: Table[ChannelFacts]
    recipes: Table[Recipe]
    subjects: Table[SubjectFacts]
    """It has one row."""
    audit: Table[Change]
    """In the order of the changes, and so not of their times."""

    def apply(self, edit: Edit, change: Change) -> None:
        table = next(t for t in self._tables() if isinstance(edit.old or edit.new, t.row_type))
        if edit.old:
            table.remove(edit.old)
        if edit.new:
            table.insert(edit.new)
        self.audit.extend([change])

    @property
    def subject(self) -> Subject:
        return self.subjects.row(len(self.subjects) - 1).subject

    def copy(self) -> Self:
        return type(self)(**{item.name: getattr(self, item.name).copy() for item in fields(self)})

    def events_during(self, start_s: float, stop_s: float) -> Table[Event]:
        """Select the events of a stretch, with those that began earlier and last into it."""
        times_s, durations_s = self.events["time_s"], self.events["duration_s"]
        return self.events.where((times_s + durations_s >= start_s) & (times_s < stop_s))

    def calibrations_of(self, name: str) -> list[Calibration]:
        return [step for step in self.calibrations if step.channel == name]

    def inputs(self, name: str) -> str:
        """Describe as text all that decides a channel's values and meaning.

        What was made from the channel is stale once this has changed.
        """
        for recipe in self.recipes:
            if recipe.name == name:
                return repr([recipe.kind, recipe.hz, *map(self.inputs, recipe.sources)])
        facts = [(row.site, row.unit) for row in self.channels if row.name == name]
        steps = [(row.time_s, row.gain, row.offset) for row in self.calibrations_of(name)]
        return repr([*facts, *sorted(steps, key=lambda step: step[0])])

    def edit_of(self, beat: Beat) -> BeatEdit | None:
        near = self.beat_edits.between(beat.onset_s - LONGEST_BEAT_S, beat.onset_s + LONGEST_BEAT_S)
        reach_s = _reach_s(beat.duration_s, beat.ejection_s)
        is_its = (near["new_onset_s"] == beat.onset_s) | (
            np.abs(near["onset_s"] - beat.onset_s) < reach_s
        )
        return next(iter(near.where(is_its)), None)

    def mark(self, beats: Table[Beat]) -> None:
        """Make the edits and exclusions in `beats`. The caller measures moved beats again."""
        if not len(beats):
            return
        onsets_s = beats["onset_s"].copy()
        edits = self.beat_edits.between(onsets_s[0] - LONGEST_BEAT_S, onsets_s[-1] + LONGEST_BEAT_S)
        for edit in edits:
            after = min(int(np.searchsorted(onsets_s, edit.onset_s)), len(beats) - 1)
            index = min(max(after - 1, 0), after, key=lambda i: abs(onsets_s[i] - edit.onset_s))
            reach_s = _reach_s(beats["duration_s"][index], beats["ejection_s"][index])
            if abs(onsets_s[index] - edit.onset_s) < reach_s:
                _make(edit, beats, index)
        self.exclude(beats, onsets_s, beats["onset_s"] + np.nan_to_num(beats["duration_s"]))
        beats["pressure_valid"][beats["reason"] == EXCLUDED] = False

    @property
    def has_exclusions(self) -> bool:
        return EXCLUDED in self.events["kind"]

    def exclude(self, rows: Table[Any], starts_s: FloatArray, ends_s: FloatArray) -> None:
        """Make each of `rows` that touches an excluded stretch not valid."""
        for event in self.events.where(self.events["kind"] == EXCLUDED):
            is_inside = (ends_s > event.time_s) & (starts_s < event.time_s + event.duration_s)
            rows["valid"][is_inside], rows["reason"][is_inside] = False, EXCLUDED

    def _tables(self) -> list[Table[Any]]:
        return [getattr(self, item.name) for item in fields(self)]


def channel_change(old: ChannelFacts, new: ChannelFacts) -> str:
    before, after = (
        f"{x.site or 'no site'}, in {x.unit}" + f", at {x.distance_cm:g} cm" * (x.distance_cm >= 0)
        for x in (old, new)
    )
    return f"Changed {old.name} from {before} to {after}"


def invalidate(beats: Table[Beat], chosen: Any, reason: str) -> None:
    beats["valid"][chosen] = beats["pressure_valid"][chosen] = False
    beats["reason"][chosen] = reason


def _reach_s(duration_s: float, ejection_s: float) -> float:
    return next((s for s in (duration_s / 4, ejection_s / 2) if math.isfinite(s)), 0.01)


def _make(edit: BeatEdit, beats: Table[Beat], index: int) -> None:
    onsets_s, durations_s = beats["onset_s"], beats["duration_s"]
    if math.isfinite(shift_s := edit.new_onset_s - onsets_s[index]):
        if index and abs(onsets_s[index - 1] + durations_s[index - 1] - onsets_s[index]) < 1e-6:
            durations_s[index - 1] += shift_s
        onsets_s[index] = edit.new_onset_s
        durations_s[index] -= shift_s
        both = slice(max(index - 1, 0), index + 1)
        beats["rate_bpm"][both] = 60 / durations_s[both]
    if math.isfinite(edit.new_notch_s):
        beats["notch_s"][index] = edit.new_notch_s
    beats["ejection_s"][index] = beats["notch_s"][index] - onsets_s[index]
    beats["edited"][index] = True
    if edit.verdict == REJECTED:
        invalidate(beats, index, REJECTED)
    elif edit.verdict == RESTORED and beats["ejection_s"][index] < durations_s[index]:
        beats["valid"][index] = beats["pressure_valid"][index] = True
        beats["reason"][index] = ""
