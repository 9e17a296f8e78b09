"""Runs an estimator, or the measures, over a stored recording, a piece at a time."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Self, TypeVar

import numpy as np

from workstation.analysis.aorta.models import LEARNING
from workstation.hosting.analysis_process import start_analysis
from workstation.hosting.fed_process import Fed, Piece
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

ResultT = TypeVar("ResultT")


class NoEstimate(WorkstationError):
    """The estimator ran to the end, and made nothing of the signal."""


class Run:
    """One offline run of an estimator, in its own process. Use it in a `with`."""

    def __init__(
        self, recording: Recording, species: Species, method: Method, *, live: bool
    ) -> None:
        require_long_enough(recording)
        self._recording = recording
        self._process = process = start_analysis(
            recording.channels,
            species,
            method,
            live=live,
            is_awaited=False,
            weight_kg=weight_kg_of(recording.subject, species),
        )
        try:
            while not process.about:
                process.collect(_WAIT_S)
        except BaseException:
            process.close()
            raise
        self.provenance = process.about

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.close()

    def updates(self, progress: Progress, *, may_be_empty: bool = False) -> Iterator[Update]:
        """Yield the results. At the end it raises, with the cause, if there was no estimate."""
        has_estimate = may_be_empty
        flaws_s: Counter[str] = Counter()
        refusal = ""
        for update in results_of(self._process, self._recording, progress):
            has_estimate = has_estimate or bool(np.isfinite(update.trace).any())
            for fault in update.faults:
                flaws_s[f"{fault.channel}: {fault.reason}"] += math.ceil(fault.duration_s)
            refusal = refusal if update.no_estimate in ("", LEARNING) else update.no_estimate
            yield update
        if not has_estimate:
            cause = [flaw for flaw, _ in flaws_s.most_common(3)] or [refusal]
            raise NoEstimate(
                "No part of the signal could be analysed "
                f"({'; '.join(cause) or f'no regular pulse for a {self.provenance.species}'})."
            )


def require_long_enough(recording: Recording) -> None:
    if recording.duration_s < SHORTEST_S - 0.05:
        raise WorkstationError(
            f"The signal is too short: it lasts {recording.duration_s:.1f} s, and an analysis "
            f"needs {SHORTEST_S:g} s."
        )


def results_of(
    process: Fed[ResultT], recording: Recording, progress: Progress
) -> Iterator[ResultT]:
    """Feed `process` the whole recording, and yield what it returns."""
    count, fed = math.ceil(recording.duration_s / _FEED_S), 0
    while not process.has_finished:
        while fed < count and process.unanswered < _FEEDS_AHEAD:
            start_s = recording.start_s + fed * _FEED_S
            fed += 1
            stop_s = recording.start_s + fed * _FEED_S
            process.feed(_pieces(process, recording, start_s, stop_s), stop_s, is_last=fed == count)
        yield from process.collect(_WAIT_S)
        progress((fed - process.unanswered) / count)


def _pieces(
    process: Fed[object], recording: Recording, start_s: float, stop_s: float
) -> list[Piece]:
    signals = enumerate(map(Series, recording.channels, recording.samples))
    return [
        (index, signal.index_at(start_s), values)
        for index, signal in signals
        if index in process.inputs and len(values := signal.between(start_s, stop_s))
    ]
