"""Runs an analysis over a stored recording, a piece at a time."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Self

import numpy as np

from workstation.analysis.aorta.models import LEARNING
from workstation.hosting.analysis_process import OFFLINE_PATIENCE_S, AnalysisProcess, Piece
from workstation.model.errors import WorkstationError
from workstation.model.progress import Progress
from workstation.model.recording import Recording, weight_kg_of
from workstation.model.results import Method, Update
from workstation.model.species import Species
from workstation.sessions.timeline import Series

SHORTEST_S = 4.0
_FEED_S = 10.0
_FEEDS_AHEAD = 4
_WAIT_S = 0.1


class Run:
    """One offline analysis, in its own process. Use it in a `with`."""

    def __init__(
        self, recording: Recording, species: Species, method: Method, *, live: bool
    ) -> None:
        self._recording = recording
        if recording.duration_s < SHORTEST_S - 0.05:
            raise WorkstationError(
                f"The signal is too short: it lasts {recording.duration_s:.1f} s, and an analysis "
                f"needs {SHORTEST_S:g} s."
            )
        self._process = process = AnalysisProcess(
            recording.channels,
            species,
            method,
            live=live,
            patience_s=OFFLINE_PATIENCE_S,
            weight_kg=weight_kg_of(recording.subject, species),
        )
        try:
            while not process.provenance:
                process.collect(_WAIT_S)
        except BaseException:
            process.close()
            raise
        self.provenance = process.provenance

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.close()

    def updates(self, progress: Progress, *, may_be_empty: bool = False) -> Iterator[Update]:
        """Yield the results. At the end it raises, with the cause, if there was no estimate."""
        has_estimate = may_be_empty
        flaws_s: Counter[str] = Counter()
        refusal = ""
        for update in self._all_updates(progress):
            has_estimate = has_estimate or bool(np.isfinite(update.trace).any())
            for fault in update.faults:
                flaws_s[f"{fault.channel}: {fault.reason}"] += math.ceil(fault.duration_s)
            refusal = refusal if update.no_estimate in ("", LEARNING) else update.no_estimate
            yield update
        if not has_estimate:
            cause = [flaw for flaw, _ in flaws_s.most_common(3)] or [refusal]
            raise WorkstationError(
                "No part of the signal could be analysed "
                f"({'; '.join(cause) or f'no regular pulse for a {self.provenance.species}'})."
            )

    def _all_updates(self, progress: Progress) -> Iterator[Update]:
        recording, process = self._recording, self._process
        count = math.ceil(recording.duration_s / _FEED_S)
        fed = 0
        while not process.has_finished:
            while fed < count and process.unanswered < _FEEDS_AHEAD:
                start_s = recording.start_s + fed * _FEED_S
                fed += 1
                stop_s = recording.start_s + fed * _FEED_S
                process.feed(self._pieces(start_s, stop_s), stop_s, is_last=fed == count)
            yield from process.collect(_WAIT_S)
            progress((fed - process.unanswered) / count)

    def _pieces(self, start_s: float, stop_s: float) -> list[Piece]:
        pieces = []
        for index in self._process.inputs:
            signal = Series(self._recording.channels[index], self._recording.samples[index])
            if len(values := signal.between(start_s, stop_s)):
                pieces.append((index, signal.index_at(start_s), values))
        return pieces
