"""An output as users' edits leave it: the one reader of results, live and stored."""

from collections.abc import Container
from dataclasses import dataclass
from typing import Any

import numpy as np

from workstation.model.annotations.cycle_edits import ADDED, MOVED, REMOVED, RESTORED, CycleEdit
from workstation.model.annotations.kinds import EXCLUDED, GAP, spans_of
from workstation.model.annotations.notes import Annotations
from workstation.model.edited.inputs import Lapse, lapses_of
from workstation.model.edited.reshaping import MeasureAgain, Reshaped, ReshapedRows
from workstation.model.edited.verdicts import Verdicts, void
from workstation.model.recording import Span
from workstation.model.results.collector import RowSource, Unedited
from workstation.model.results.doubts import Doubt
from workstation.model.results.heading import Heading
from workstation.model.species import Species
from workstation.model.stretches import without
from workstation.model.table import Table

SOURCE_EDITED = "a cycle that it was made from was edited"
_SETTLING_S = 1.0
"""Beyond its longest cycle and its lookahead, how far from a session's ends an output may stop."""


@dataclass(frozen=True)
class _Edits:
    """What a session's annotations mean for one output."""

    source: RowSource
    reshapings: list[CycleEdit]
    verdicts: Verdicts
    voided_s: list[tuple[Span, str]]
    """Each stretch in which no row is valid, with the reason."""
    lapses: list[Lapse]


def measure_nothing(heading: Heading, cycle: Reshaped, around: Table[Any]) -> dict[str, Any]:
    """Give no values, where the samples are not at hand or no cycle can have been moved."""
    return {}


class Output:
    """One table of results. Edits are made, and staleness is derived, as its rows are read."""

    def __init__(
        self,
        unedited: Unedited[RowSource],
        notes: Annotations,
        species: Species,
        measure_again: MeasureAgain = measure_nothing,
    ) -> None:
        self.unedited = unedited
        self.species = species
        self._notes = notes
        self._measure_again = measure_again
        self._worked_out: tuple[int, _Edits] | None = None

    def __len__(self) -> int:
        return len(self._edits.source)

    def __bool__(self) -> bool:
        return True

    @property
    def heading(self) -> Heading:
        return self.unedited.heading

    @property
    def lapses(self) -> list[Lapse]:
        """What has changed since it was made."""
        return self._edits.lapses

    @property
    def is_stale(self) -> bool:
        """Whether none of its rows can be used until it is made again."""
        return any(lapse.columns is None for lapse in self.lapses)

    @property
    def is_untouched(self) -> bool:
        """Whether its rows are surely those that its analyser gave."""
        edits = self._edits
        return not (edits.reshapings or edits.verdicts or edits.voided_s or edits.lapses)

    @property
    def reshapings(self) -> list[CycleEdit]:
        return self._edits.reshapings

    @property
    def verdicts(self) -> Verdicts:
        return self._edits.verdicts

    @property
    def channels(self) -> frozenset[str]:
        """Its own name, and every channel that it was made from, directly or by a calculation."""
        return self._notes.with_sources(self.heading.name, *self.heading.channels)

    def remarks(self) -> list[str]:
        """What readers of any of its rows must be told, in words that follow its name."""
        return [*self.unedited.warnings, *(lapse.doubt for lapse in self.lapses)]

    def own_doubts(self, zero_s: float) -> list[Doubt]:
        """Any further doubts, which no other output can share. Times are counted from `zero_s`."""
        return []

    def has_judged(self, time_s: float) -> bool:
        return any(start_s <= time_s <= stop_s for start_s, stop_s in self.unedited.judged_s)

    def unjudged_s(self, span_s: Span) -> list[Span]:
        """Find the stretches of signal that its analyser has not been through.

        A cycle's time at either end, and a stretch with no samples, are not counted.
        """
        heading = self.heading
        gaps_s = spans_of(self._notes.events, GAP, frozenset())
        slack_s = heading.longest_s + heading.lookahead_s + _SETTLING_S
        missing_s = without([span_s], [*self.unedited.judged_s, *gaps_s])
        return [(start_s, stop_s) for start_s, stop_s in missing_s if stop_s - start_s > slack_s]

    def index_at(self, time_s: float) -> int:
        """Find the first row that begins at or after a time."""
        return self._edits.source.index_at(time_s)

    def between(self, start_s: float, stop_s: float, most: int | None = None) -> Table[Any]:
        """Read the rows that begin in a stretch; with `most`, an even sample of no more than that.

        A sample is of the same rows wherever the stretch begins, and has no reasons.
        """
        first = self.index_at(start_s)
        stop = self.index_at(stop_s)
        if not most or stop - first <= most:
            return self.rows(first, stop)
        step = 1 << ((stop - first - 1) // most).bit_length()
        return self._read(slice(-(-first // step) * step, stop, step), self._sampled_names())

    def during(self, start_s: float, stop_s: float) -> Table[Any]:
        """Read the rows that begin in a stretch, and the one before them."""
        return self.rows(max(self.index_at(start_s) - 1, 0), self.index_at(stop_s))

    def rows(self, start: int = 0, stop: int | None = None) -> Table[Any]:
        """Read some rows by their places, or all of them."""
        return self._read(slice(start, stop), None)

    def _sampled_names(self) -> Container[str]:
        """Name the columns that a sample needs. Text is slow to read."""
        return {x.name for x in Table(self.heading.row_type).fields if x.type is not str}

    def _read(self, span: slice, names: Container[str] | None) -> Table[Any]:
        rows = self._judged(span, names)
        self._derive(rows)
        for lapse in self.lapses:
            for name in lapse.columns or ():
                rows[name][:] = np.nan
        return rows

    def _judged(self, span: slice, names: Container[str] | None = None) -> Table[Any]:
        """Read some rows with their flags as the edits leave them."""
        edits = self._edits
        heading = self.unedited.heading
        rows = edits.source.rows(span, names)
        if edits.verdicts or edits.voided_s:
            ends_s = heading.ends_s(rows)
            edits.verdicts.apply(rows, ends_s)
            for (start_s, stop_s), reason in edits.voided_s:
                void(heading, rows, (ends_s > start_s) & (rows.times_s < stop_s), reason)
        for lapse in edits.lapses:
            if lapse.columns is None:
                void(heading, rows, slice(None), lapse.reason)
        return rows

    def _derive(self, rows: Table[Any]) -> None:
        """Work out any columns that follow from the annotations."""

    @property
    def _edits(self) -> _Edits:
        revision = self._notes.revision
        if not self._worked_out or self._worked_out[0] != revision:
            self._worked_out = revision, self._work_out()
        return self._worked_out[1]

    def _work_out(self) -> _Edits:
        notes = self._notes
        heading = self.unedited.heading
        lapses = lapses_of(self.unedited.inputs, notes)
        own = {(MOVED, heading.name), (ADDED, heading.owner), (REMOVED, heading.owner)}
        reshapings = [
            edit
            for edit in notes.cycle_edits
            if (edit.action, edit.table) in own and self.has_judged(edit.time_s)
        ]
        channels = notes.with_sources(heading.name, *heading.channels)
        excluded_s = spans_of(notes.events, EXCLUDED, channels)
        return _Edits(
            source=self._source_for(reshapings, lapses),
            reshapings=reshapings,
            verdicts=Verdicts(notes.cycle_edits, heading, self.species),
            voided_s=[*self._edited_sources_s(), *((span_s, EXCLUDED) for span_s in excluded_s)],
            lapses=lapses,
        )

    def _source_for(self, reshapings: list[CycleEdit], lapses: list[Lapse]) -> RowSource:
        """Reshape the rows, unless that has been done: it reads samples and measures them."""
        if not reshapings:
            return self.unedited.rows
        was = self._worked_out[1] if self._worked_out else None
        if was and repr((was.reshapings, was.lapses)) == repr((reshapings, lapses)):
            return was.source
        return ReshapedRows(
            self.unedited.rows, self.unedited.heading, reshapings, self._measure_again
        )

    def _edited_sources_s(self) -> list[tuple[Span, str]]:
        """Find where a cycle was changed in an output that this one was made from."""
        edits = self._notes.cycle_edits
        is_source = np.isin(edits["table"], self.unedited.heading.other_tables)
        reach_s = self.species.shortest_beat_s / 2
        return [
            ((edit.time_s - reach_s, edit.time_s + reach_s), SOURCE_EDITED)
            for edit in edits.where(is_source & (edits["action"] != RESTORED))
        ]
