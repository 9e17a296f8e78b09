"""Feeds a stored recording to a process, a piece at a time."""

import math
import threading
from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

from workstation.hosting.fed_process import Fed, Piece
from workstation.model.recording import Recording
from workstation.sessions.timeline import Series

WAIT_S = 0.1
_FEED_SAMPLES, _FEED_S = 150_000, (10, 60)
"""A feed has about this many samples, within these lengths."""
_FEEDS_AHEAD = 4
_READING = threading.Lock()  # a format's library need not be safe in threads

ResultT = TypeVar("ResultT")


class FileFeeder(Generic[ResultT]):
    def __init__(
        self, process: Fed[ResultT], recording: Recording, report: Callable[[float], None]
    ) -> None:
        """`report` is told often until when the process has answered, and may raise to stop."""
        self._process, self._report = process, report
        self._signals = list(map(Series, recording.channels, recording.samples))
        self._end_s = recording.start_s + recording.duration_s
        rate_hz = sum(channel.rate_hz for channel in recording.channels)
        self._feed_s = min(max(_FEED_SAMPLES // rate_hz, _FEED_S[0]), _FEED_S[1])
        self.fed_s = recording.start_s

    def results(self, until_s: float = math.inf) -> Iterator[ResultT]:
        """Feed on to `until_s` or the end, and yield all that comes back."""
        process, until_s = self._process, min(until_s, self._end_s)
        while not process.has_finished and (self.fed_s < until_s or process.unanswered):
            while self.fed_s < until_s and process.unanswered < _FEEDS_AHEAD:
                start_s, self.fed_s = self.fed_s, min(self.fed_s + self._feed_s, until_s)
                is_last = self.fed_s == self._end_s
                pieces = self._pieces(start_s, self.fed_s + is_last)
                process.feed(pieces, self.fed_s, is_last=is_last)
            yield from process.collect(WAIT_S)
            self._report(min(process.done_until_s, self._end_s))

    def _pieces(self, start_s: float, stop_s: float) -> list[Piece]:
        with _READING:
            return [
                (index, signal.index_at(start_s), values)
                for index, signal in enumerate(self._signals)
                if index in self._process.inputs and len(values := signal.between(start_s, stop_s))
            ]
