"""An open session with one of its analyses shown, ready to be drawn, tabulated or exported."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from workstation.model.annotations.kinds import ESTIMATOR_FAILURE, MEASURING_FAILURE, of_kind
from workstation.model.annotations.notes import Annotations, Edit
from workstation.model.arrays import FloatArray
from workstation.model.channel import Channel
from workstation.model.errors import WorkstationError
from workstation.model.recording import WHOLE, Recording, Span
from workstation.model.results.analysis import MEASURED
from workstation.model.results.beat_heading import AORTIC_ESTIMATE
from workstation.model.results.doubts import texts_of
from workstation.model.rigs.cuff import CUFF_SITES
from workstation.model.species import SPECIES, Species
from workstation.sessions.doubting import doubts_of, unjudged_of
from workstation.sessions.opened import OpenSession
from workstation.sessions.timeline import Series, Timeline
from workstation.storage.hdf5.edited import EditedAnalysis

_OPENING_BEATS = 12
_SOUGHT_S = 60.0


class Review:
    """Shows the analysis in use until `show` chooses another. Close it, or use it in a `with`."""

    def __init__(self, path: Path, notes: Annotations | None = None) -> None:
        """Open it. With `notes`, those stand in for the file's and its journal's."""
        self.session = OpenSession(path, notes)
        try:
            with self.session.stored.reading():
                self.show(self.notes.key_in_use)
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.session.close()

    @property
    def path(self) -> Path:
        return self.session.path

    @property
    def notes(self) -> Annotations:
        return self.session.notes

    @property
    def recording(self) -> Recording:
        return self.session.recording

    @property
    def analysis(self) -> EditedAnalysis | None:
        return self.session.analyses.get(self.current)

    @property
    def overlaid(self) -> tuple[str, ...]:
        """The keys of the other analyses whose traces are shown."""
        return tuple(trace.channel.name for trace in self.timeline.overlays)

    @property
    def species(self) -> Species:
        """For scales alone: where none is known, it is human."""
        return SPECIES.get(str(self.notes.subject.get("species")), SPECIES["human"])

    def analysed(self) -> Timeline:
        """Return the `timeline`, or raise if there is no analysis."""
        if not self.analysis:
            raise WorkstationError(f"{self.path} has no beats yet. Analyse it first.")
        return self.timeline

    def doubts(self, span_s: Span = WHOLE) -> list[str]:
        """What readers of the shown analysis must be told, of a stretch or of the whole."""
        return texts_of(doubts_of(self.timeline), span_s)

    def needs_completing(self) -> bool:
        """Whether the shown analysis is a live one that fell behind, died or was overtaken.

        One made from cuffs is not, since each of its parts has its own readings.
        """
        analysis = self.analysis
        has_failed = len(of_kind(self.notes.events, ESTIMATOR_FAILURE, MEASURING_FAILURE)) > 0
        if not analysis:
            return has_failed
        made = analysis.provenance
        if not made.live or set(made.lines.values()) & set(CUFF_SITES):
            return False
        lacking = set(unjudged_of(self.timeline))
        if has_failed:  # a lab's own measure that has failed would only fail again
            lacking &= {AORTIC_ESTIMATE, *(x.channel.name for x in self.timeline.signals)}
        return bool(lacking or self._never_begun() or analysis.beats.lapses)

    def unmeasured(self) -> list[str]:
        """The channels that have no measurements, or stale ones, in the shown analysis."""
        outputs = self.timeline.channel_outputs.values()
        fresh = {output.heading.channel for output in outputs if not output.is_stale}
        return [x.channel.name for x in self.timeline.signals if x.channel.name not in fresh]

    def show(self, current: str, overlaid: tuple[str, ...] = ()) -> None:
        """Make a new `timeline` for that analysis, with the traces of others laid over it."""
        self.current = current
        recording = self.session.whole_recording
        others = [key for key in overlaid if key != current and key in self.session.analyses]
        self.timeline = timeline = Timeline(
            signals=list(map(Series, recording.channels, recording.samples)),
            started=recording.started,
            time_zone=recording.time_zone,
            overlays=list(map(self.trace, others)),
            events=self.notes.events,
            start_s=recording.start_s,
            end_s=recording.start_s + recording.duration_s,
            warnings=recording.warnings,
        )
        if analysis := self.analysis:
            timeline.outputs = analysis.outputs
            timeline.warnings = [
                *recording.warnings,
                *analysis.stored.warnings,
                *self._never_begun(),
            ]
            timeline.is_estimated = analysis.provenance.estimator != MEASURED
            timeline.trace = self.trace(current) if analysis.has_trace else None

    def trace(self, key: str) -> Series:
        """An analysis's aortic pressure. It is all NaN once that analysis is stale."""
        analysis = self.session.analyses[key]
        made = analysis.provenance
        samples = analysis.stored.trace
        channel = Channel(name=key, unit="mmHg", rate_hz=made.rate_hz, start_s=made.start_s)
        return Series(channel, _Missing(len(samples)) if analysis.is_stale else samples)

    def apply(self, edit: Edit, *, is_journalled: bool = True) -> None:
        was_in_use = self.notes.key_in_use
        was = self._basis()
        self.session.apply(edit, is_journalled=is_journalled)
        if self.notes.key_in_use != was_in_use or not self.analysis:
            self.current = self.notes.key_in_use
        if self._basis() != was:
            self.show(self.current, self.overlaid)
        self.timeline.revision += 1

    def take_over(self, rewritten: Path, *, is_patient: bool = True) -> bool:
        """Swap in a whole new file. Unless `is_patient`, False if another program holds either."""
        was_in_use = self.notes.key_in_use
        try:
            if not is_patient:
                return self.session.try_to_take_over(rewritten)
            self.session.take_over(rewritten)
            return True
        finally:
            is_kept = self.notes.key_in_use == was_in_use and self.analysis
            self.show(self.current if is_kept else self.notes.key_in_use, self.overlaid)

    def opening_span(self) -> Span:
        """The first view: 12 beats around the first valid one. A live analysis begins with none."""
        timeline = self.timeline
        beat_s = self.species.resting_beat_s
        early = timeline.beats_between(timeline.start_s, timeline.start_s + _SOUGHT_S)
        first_s = min(early["onset_s"][early["pressure_valid"]], default=timeline.start_s)
        span_s = min(_OPENING_BEATS * beat_s, max(timeline.end_s - timeline.start_s, 0.05))
        stop_s = min(max(timeline.start_s, first_s - 2 * beat_s) + span_s, timeline.end_s)
        return stop_s - span_s, stop_s

    def _never_begun(self) -> list[str]:
        """Tell of a live analyser that failed before it had declared any output."""
        analysis = self.analysis
        if not (analysis and analysis.provenance.live):
            return []
        kinds = [] if analysis.has_trace else [ESTIMATOR_FAILURE]
        kinds += [] if analysis.measured else [MEASURING_FAILURE]
        texts = (text for kind in kinds for text in of_kind(self.notes.events, kind)["text"])
        return [f"The analysis is incomplete. {text}" for text in texts]

    def _basis(self) -> object:
        """All that a timeline must be made anew for."""
        names = (*self.notes.channels["name"], *self.notes.recipes["name"])
        staleness = [(key, x.is_stale) for key, x in self.session.analyses.items()]
        return self.current, staleness, [self.notes.inputs(name) for name in names]


@dataclass(frozen=True)
class _Missing:
    length: int

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, span: slice, /) -> FloatArray:
        return np.full(len(range(*span.indices(self.length))), np.nan)
