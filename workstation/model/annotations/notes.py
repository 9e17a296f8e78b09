"""All that users may change in a session. Samples and analyses stay as they were made."""

import json
import math
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any, Self

from workstation.model.annotations.audit import Change, event_change, subject_change
from workstation.model.annotations.cycle_edits import CycleEdit
from workstation.model.calibration import Calibration
from workstation.model.recipe import Recipe
from workstation.model.recording import Event, Subject
from workstation.model.table import Table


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


@dataclass(frozen=True, kw_only=True)
class KeptAnalysis:
    """One of a session's analyses. One that has no such row is deleted at the next save."""

    index: float
    key: str


@dataclass(frozen=True, kw_only=True)
class AnalysisInUse:
    """The analysis from which a session's tables are made."""

    index: float = 0.0
    key: str


Row = (
    Event
    | CycleEdit
    | Calibration
    | ChannelFacts
    | Recipe
    | SubjectFacts
    | KeptAnalysis
    | AnalysisInUse
)


@dataclass(frozen=True)
class Edit:
    """Rows that go and rows that come, as one step with one line in the audit trail."""

    removed: tuple[Row, ...]
    added: tuple[Row, ...]
    change: Change

    @classmethod
    def of(cls, old: Row | None, new: Row | None, what: str, time_s: float = 0.0) -> Self:
        """Make the edit that adds, removes or replaces one row, now."""
        removed = (old,) if old else ()
        added = (new,) if new else ()
        return cls(removed, added, Change.now(what, time_s))

    @classmethod
    def of_event(cls, old: Event | None, new: Event | None) -> Self:
        event = old or new or Event(time_s=0.0)
        return cls.of(old, new, event_change(old, new), event.time_s)

    @classmethod
    def of_subject(cls, old: Subject, new: Subject, time_s: float = 0.0) -> Self:
        return cls.of(SubjectFacts.of(old), SubjectFacts.of(new), subject_change(old, new), time_s)

    @classmethod
    def of_channel(cls, old: ChannelFacts, new: ChannelFacts) -> Self:
        return cls.of(old, new, f"Changed {old.name} from {_facts_text(old)} to {_facts_text(new)}")


@dataclass(frozen=True, kw_only=True)
class Annotations:
    events: Table[Event] = field(default_factory=partial(Table, Event))
    cycle_edits: Table[CycleEdit] = field(default_factory=partial(Table, CycleEdit))
    calibrations: Table[Calibration] = field(default_factory=partial(Table, Calibration))
    channels: Table[ChannelFacts] = field(default_factory=partial(Table, ChannelFacts))
    recipes: Table[Recipe] = field(default_factory=partial(Table, Recipe))
    subjects: Table[SubjectFacts] = field(default_factory=partial(Table, SubjectFacts))
    analyses: Table[KeptAnalysis] = field(default_factory=partial(Table, KeptAnalysis))
    in_use: Table[AnalysisInUse] = field(default_factory=partial(Table, AnalysisInUse))
    audit: Table[Change] = field(default_factory=partial(Table, Change))
    """In the order of the changes, and so not of their times."""

    def apply(self, edit: Edit) -> None:
        for row in edit.removed:
            self._table_of(row).remove(row)
        for row in edit.added:
            self._table_of(row).insert(row)
        self.audit.extend([edit.change])

    @property
    def revision(self) -> int:
        """Rises with every edit, and with every event of a live session."""
        return self.audit.revision + self.events.revision

    @property
    def subject(self) -> Subject:
        if not len(self.subjects):
            return {}
        return self.subjects.row(len(self.subjects) - 1).subject

    @property
    def key_in_use(self) -> str:
        """The chosen analysis, or the newest if that is gone; empty if there is none."""
        kept = self.analyses["key"].tolist()
        chosen = [key for key in self.in_use["key"] if key in kept]
        return str((chosen or kept or [""])[-1])

    def copy(self) -> Self:
        return type(self)(**{item.name: getattr(self, item.name).copy() for item in fields(self)})

    def events_during(self, start_s: float, stop_s: float) -> Table[Event]:
        """Select the events of a stretch, with those that began earlier and last into it."""
        times_s = self.events["time_s"]
        ends_s = times_s + self.events["duration_s"]
        return self.events.where((ends_s >= start_s) & (times_s < stop_s))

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

    def with_sources(self, *names: str) -> frozenset[str]:
        """Name some channels, and all those from which any of them is calculated."""
        found = set(names)
        for recipe in reversed(list(self.recipes)):
            if recipe.name in found:
                found.update(recipe.sources)
        return frozenset(found)

    def _table_of(self, row: Row) -> Table[Any]:
        tables: list[Table[Any]] = [getattr(self, item.name) for item in fields(self)]
        return next(table for table in tables if isinstance(row, table.row_type))


def _facts_text(facts: ChannelFacts) -> str:
    text = f"{facts.site or 'no site'}, in {facts.unit}"
    if facts.distance_cm >= 0:
        text += f", at {facts.distance_cm:g} cm"
    return text
