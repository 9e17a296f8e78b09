"""The analysis of a live session: kept fed, replaced on request, and watched."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from workstation.hosting.analysis_process import LIVE_PATIENCE_S, AnalysisProcess, Piece
from workstation.hosting.catalog import Catalog
from workstation.model.errors import WorkstationError
from workstation.model.results import Method, Provenance, Update
from workstation.model.species import Species
from workstation.sessions.timeline import Series

_PRIMING_S = 20.0
"""A new analysis is given this much past signal, so that it has a trace at once."""
_MOST_AHEAD_S = 30.0
"""No more than this is sent unanswered; the rest waits in the display's own buffer."""
_OVERDUE_S = 1.0
"""One device's silence must not hold up the lines of another for longer than this."""


class LiveAnalysis:
    """Feeds the newest samples to an analysis. A failure ends it, and is kept in `failure`."""

    def __init__(
        self,
        signals: Sequence[Series],
        species: Species,
        method: Method,
        now_s: float,
        catalog: Catalog | None = None,
        weight_kg: float | None = None,
    ) -> None:
        self.method = method
        self.failure = ""
        self._signals = signals
        self._fed_until_s = float(max(math.floor(now_s - _PRIMING_S), 0))
        self._firsts = [signal.index_at(self._fed_until_s) for signal in signals]
        self._next = list(self._firsts)
        self._is_all_fed = False
        channels = [
            replace(s.channel, start_s=s.channel.start_s + first / s.channel.rate_hz)
            for s, first in zip(signals, self._firsts, strict=True)
        ]
        self._process: AnalysisProcess | None = None
        try:
            self._process = AnalysisProcess(
                channels,
                species,
                method,
                live=True,
                patience_s=LIVE_PATIENCE_S,
                catalog=catalog,
                weight_kg=weight_kg,
            )
        except WorkstationError as error:
            self.failure = str(error)
        self.provenance: Provenance | None = None
        self.done_until_s = self._fed_until_s

    @property
    def is_running(self) -> bool:
        return self._process is not None

    def advance(self, newest_s: float, *, has_ended: bool) -> list[Update]:
        if (process := self._process) is None:
            return []
        try:
            updates = process.collect()
        except WorkstationError as error:
            self.failure = str(error)
            updates = []
        self.provenance, self.done_until_s = process.provenance, process.done_until_s
        if self.failure or process.has_finished:
            self.close()
        else:
            self._feed(process, newest_s, has_ended)
        return updates

    def close(self) -> None:
        if self._process:
            self._process.close()
        self._process = None

    def _feed(self, process: AnalysisProcess, newest_s: float, has_ended: bool) -> None:
        limit_s = min(newest_s, process.done_until_s + _MOST_AHEAD_S)
        while self._fed_until_s < limit_s:
            self._fed_until_s = min(self._fed_until_s + 1, limit_s)
            process.feed(self._new_pieces(process.inputs), self._fed_until_s)
        if has_ended and self._fed_until_s >= newest_s and not self._is_all_fed:
            self._is_all_fed = True
            process.feed([], newest_s, is_last=True)

    def _new_pieces(self, inputs: set[int]) -> list[Piece]:
        pieces = []
        for index in inputs:
            signal, start = self._signals[index], self._next[index]
            values = signal.samples[start : signal.index_at(self._fed_until_s)]
            overdue = signal.index_at(self._fed_until_s - _OVERDUE_S) - start - len(values)
            values = np.append(values, np.full(max(overdue, 0), np.nan))
            pieces.append((index, start - self._firsts[index], values))
            self._next[index] += len(values)
        return pieces
