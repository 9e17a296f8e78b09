"""An open session with one of its analyses chosen, ready to be drawn, tabulated or exported."""

from dataclasses import dataclass

import numpy as np

from workstation.model.annotations.audit import Change
from workstation.model.annotations.notes import Annotations, Edit
from workstation.model.arrays import FloatArray
from workstation.model.channel import Channel
from workstation.model.errors import WorkstationError
from workstation.model.recording import Span, weight_kg_of
from workstation.model.results.analysis import MEASURED, NO_ESTIMATOR
from workstation.model.results.beat import Beat
from workstation.model.results.outputs import as_warnings
from workstation.model.species import LONGEST_BEAT_S, SPECIES, Species
from workstation.sessions.opened import OpenSession
from workstation.sessions.timeline import Series, Timeline
from workstation.storage.hdf5.edited import EditedBeats
from workstation.storage.hdf5.measured import EditedRows

_SEARCHED_AT_ONCE = 5000


class Review(OpenSession):
    """The newest analysis is `current` until `show` chooses another."""

    @property
    def beats(self) -> EditedBeats | None:
        return self.analyses.get(self.current)

    @property
    def measured(self) -> dict[str, EditedRows]:
        return self.tables.get(self.current, {})

    @property
    def species(self) -> Species:
        """For scales alone: where none is known, it is human."""
        return SPECIES.get(str(self.notes.subject.get("species")), SPECIES["human"])

    def analysed(self) -> Timeline:
        """Return the `timeline`, or raise if there is no analysis."""
        if self.beats is None:
            raise WorkstationError(f"{self.path} has no beats yet. Analyse it first.")
        return self.timeline

    def doubts(self) -> list[str]:
        """What readers of the current analysis must be told."""
        found = list(self.warnings)
        if self.beats is None:
            return found
        found += as_warnings({name: table.warning for name, table in self.measured.items()})
        if self.beats.is_stale:
            found.append(
                f"The analysis '{self.current}' is out of date, since its lines were corrected. "
                "Its trace and beats cannot be used: analyse again."
            )
        elif stale := [name for name, table in self.measured.items() if table.is_stale]:
            found.append(f"The measurements of {', '.join(stale)} are out of date: analyse again.")
        return found

    def unmeasured(self) -> list[str]:
        """The channels that have no measurements, or stale ones, in the current analysis."""
        fresh = {table.heading.channel for table in self.measured.values() if not table.is_stale}
        return [x.channel.name for x in self.timeline.signals if x.channel.name not in fresh]

    def is_of_another_animal(self) -> bool:
        """Whether the current analysis took a species or a weight that has been changed since."""
        if self.beats is None or "species" not in (subject := self.notes.subject):
            return False
        made = self.beats.analysis.provenance
        weight_kg = weight_kg_of(subject, self.species)
        is_weighed = made.estimator not in (MEASURED, NO_ESTIMATOR) and made.network_sha256
        return made.species != subject["species"] or bool(
            is_weighed and made.weight_kg != weight_kg
        )

    def show(self, current: str, overlaid: tuple[str, ...] = ()) -> None:
        """Make a new `timeline` for that analysis, with the traces of others laid over it."""
        recording, self.current = self.whole_recording, current
        self.timeline = timeline = Timeline(
            signals=list(map(Series, recording.channels, recording.samples)),
            measured=self.measured,
            started=recording.started,
            time_zone=recording.time_zone,
            overlays=[self.trace(key) for key in overlaid if key != current],
            events=self.notes.events,
            start_s=recording.start_s,
            end_s=recording.start_s + recording.duration_s,
        )
        if (
            beats := self.beats
        ) is not None and beats.analysis.provenance.estimator != NO_ESTIMATOR:
            timeline.trace, timeline.stored_beats = self.trace(current), beats
            timeline.is_estimated = beats.analysis.provenance.estimator != MEASURED
            timeline.volume_unit = beats.volume_unit

    def trace(self, key: str) -> Series:
        """An analysis's aortic pressure. It is all NaN once its lines have been corrected."""
        beats = self.analyses[key]
        made, samples = beats.analysis.provenance, beats.analysis.trace
        channel = Channel(name=key, unit="mmHg", rate_hz=made.rate_hz, start_s=made.start_s)
        return Series(channel, _Missing(len(samples)) if beats.is_stale else samples)

    def apply(self, edit: Edit, change: Change) -> None:
        was = self._lines()
        super().apply(edit, change)
        if self._lines() != was:
            self.show(self.current, tuple(x.channel.name for x in self.timeline.overlays))
        elif self.beats is not None:
            self.timeline.volume_unit = self.beats.volume_unit
        self.timeline.revision += 1

    def opening_span(self) -> Span:
        """A dozen beats' time from the first that is good. A live analysis begins with none."""
        timeline, beat_s = self.timeline, self.species.resting_beat_s
        early = timeline.beats_between(timeline.start_s, timeline.start_s + 60)
        first_s = min(early["onset_s"][early["pressure_valid"]], default=timeline.start_s)
        span_s = min(12 * beat_s, max(timeline.end_s - timeline.start_s, 0.05))
        stop_s = min(max(timeline.start_s, first_s - 2 * beat_s) + span_s, timeline.end_s)
        return stop_s - span_s, stop_s

    def beat_at(self, time_s: float, *, nearest_onset: bool = False) -> Beat | None:
        """The beat that is under way then, or the one whose onset is nearest."""
        near = self.timeline.beats_between(time_s - LONGEST_BEAT_S, time_s + LONGEST_BEAT_S)
        if nearest_onset:
            return min(near, key=lambda beat: abs(beat.onset_s - time_s), default=None)
        begun = [x for x in near if x.onset_s <= time_s and not x.onset_s + x.duration_s < time_s]
        return begun[-1] if begun else None

    def flagged_beat_s(self, time_s: float, direction: int) -> float | None:
        """The onset of the next beat that is not valid, later (1) or earlier (-1)."""
        if not (beats := self.beats):
            return None
        here = beats.index_at(time_s)
        for edge in range(here, len(beats) if direction > 0 else 0, direction * _SEARCHED_AT_ONCE):
            start, stop = sorted((edge - direction, edge + direction * _SEARCHED_AT_ONCE))
            rows = beats.rows(max(start, 0), stop)
            found = rows["onset_s"][
                ~rows["valid"] & (direction * (rows["onset_s"] - time_s) > 1e-6)
            ]
            if len(found):
                return float(found[::direction][0])
        return None

    def _lines(self) -> list[str]:
        return [
            self.notes.inputs(name)
            for name in (*self.notes.channels["name"], *self.notes.recipes["name"])
        ]

    def _load(self, notes: Annotations | None) -> None:
        super()._load(notes)
        self.show(next(reversed(self.analyses), ""))


@dataclass(frozen=True)
class _Missing:
    length: int

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, span: slice, /) -> FloatArray:
        return np.full(len(range(*span.indices(self.length))), np.nan)
