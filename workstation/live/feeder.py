"""Keeps one analyser of a live session fed with the newest samples, and watches it."""

import math
from collections.abc import Callable, Collection, Container, Sequence
from dataclasses import replace

import numpy as np

from workstation.hosting.fed_process import Piece
from workstation.hosting.host import Analyser
from workstation.model.channel import Channel
from workstation.model.errors import WorkstationError
from workstation.model.results.analysis import Result
from workstation.sessions.timeline import Series

_PRIMING_S = 20.0
"""A new process is given this much past signal, so that it has results at once."""
_MOST_AHEAD_S = 30.0
"""No more than this is sent unanswered; the rest waits in the display's own buffer."""
_OVERDUE_S = 1.0
"""One device's silence must not hold up the lines of another for longer than this."""
_OVERDUE_SAMPLES = 5
"""A channel on a corrected clock is read a few samples late, which is long for a slow one."""


class Feeder:
    """Feeds the analyser that `start` returns. A failure ends it, and is kept in `failure`."""

    def __init__(
        self,
        signals: Sequence[Series],
        now_s: float,
        start: Callable[[list[Channel]], Analyser],
        step_s: float = 0.0,
    ) -> None:
        """With a `step_s`, samples are fed only in whole steps."""
        self.failure = ""
        self._has_told = False
        self._signals = signals
        self._step_s = step_s
        self._fed_until_s = self.done_until_s = float(max(math.floor(now_s - _PRIMING_S), 0))
        self._firsts = [signal.index_at(self._fed_until_s) for signal in signals]
        self._next = list(self._firsts)
        self._is_all_fed = False
        self._lengths = [0] * len(signals)
        self._grew_at_s = [now_s] * len(signals)
        channels = [
            replace(s.channel, start_s=s.channel.start_s + first / s.channel.rate_hz)
            for s, first in zip(signals, self._firsts, strict=True)
        ]
        self.analyser: Analyser | None = None
        try:
            self.analyser = start(channels)
        except WorkstationError as error:
            self.failure = str(error)
        self.is_running = not self.failure

    @property
    def output_names(self) -> Collection[str]:
        return self.analyser.names.values() if self.analyser else ()

    @property
    def needs(self) -> Collection[str]:
        """The names of the outputs that its own are made from."""
        return self.analyser.needs if self.analyser else ()

    def new_failure(self) -> str:
        """Give its failure, but only once."""
        failure = "" if self._has_told else self.failure
        self._has_told = bool(self.failure)
        return failure

    def advance(
        self, newest_s: float, *, has_ended: bool, withheld: Container[str] = ()
    ) -> Sequence[Result]:
        """Feed it, and return its new results. It gets NaN for the `withheld` channels."""
        if not (self.is_running and (analyser := self.analyser)):
            return []
        results = []
        try:
            results = analyser.collect()
        except WorkstationError as error:
            self.failure = str(error)
        self.done_until_s = analyser.done_until_s
        if self.failure or analyser.has_finished:
            self.close()
            return results
        if self._step_s and not has_ended:
            newest_s = newest_s // self._step_s * self._step_s
        limit_s = min(newest_s, analyser.done_until_s + _MOST_AHEAD_S)
        silent = self._silent(newest_s)
        while self._fed_until_s < limit_s:
            self._fed_until_s = min(self._fed_until_s + 1, limit_s)
            analyser.feed(self._new_pieces(analyser.inputs, withheld, silent), self._fed_until_s)
        if has_ended and self._fed_until_s >= newest_s and not self._is_all_fed:
            self._is_all_fed = True
            analyser.feed([], newest_s, is_last=True)
        return results

    def close(self) -> None:
        if self.analyser:
            self.analyser.close()
        self.is_running = False

    def _silent(self, newest_s: float) -> set[int]:
        """The channels that are not waited for: a silent device's, and those made from them."""
        overdue = set()
        waiting = set()
        for index, signal in enumerate(self._signals):
            if (length := len(signal.samples)) != self._lengths[index]:
                self._lengths[index] = length
                self._grew_at_s[index] = newest_s
            if length + _OVERDUE_SAMPLES >= signal.index_at(newest_s - _OVERDUE_S):
                continue
            if not signal.channel.recipe:
                overdue.add(index)
            elif newest_s - self._grew_at_s[index] > _OVERDUE_S:  # a filter has its own delay
                waiting.add(index)
        return overdue | waiting if overdue else overdue

    def _new_pieces(
        self, inputs: Container[int], withheld: Container[str], silent: Container[int]
    ) -> list[Piece]:
        pieces = []
        for index, signal in enumerate(self._signals):
            if index in inputs:
                start = self._next[index]
                stop = max(signal.index_at(self._fed_until_s), start)
                values = signal.samples[start:stop]
                if index in silent:
                    values = np.append(values, np.full(stop - start - len(values), np.nan))
                if signal.channel.name in withheld:
                    values = values * np.nan
                pieces.append((index, start - self._firsts[index], values))
                self._next[index] += len(values)
        return pieces
