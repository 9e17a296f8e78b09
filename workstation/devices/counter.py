"""Puts each line in its place from the sample count that it carries."""

from dataclasses import dataclass
from typing import Generic, TypeVar

PayloadT = TypeVar("PayloadT")

_MODULI = sorted({*(2**bits for bits in range(7, 33)), *(10**digits for digits in range(2, 10))})
_NEAR = 8
"""A count is believed when the next one follows it by no more than this."""
_CLOCK_SLACK_S = 0.3
_LONGEST_UNSEEN_S = 60.0
"""Buffers can hide this much of a loss from the computer's clock; a longer jump is a restart."""


@dataclass(frozen=True)
class _Line(Generic[PayloadT]):
    count: int
    arrived_s: float
    payload: PayloadT


class Counter(Generic[PayloadT]):
    """A count that breaks the sequence waits for the next line, since it may itself be garbled."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._last: _Line[PayloadT] | None = None
        self._waiting: _Line[PayloadT] | None = None
        self._index = -1
        self._modulus = 0
        self._highest = 0
        self._was_interrupted = False
        self.restarts = 0
        """How often the count began anew, so that the computer's clock had to place a line."""

    def interrupt(self) -> None:
        """The link was lost, and the device may have restarted meanwhile."""
        self._was_interrupted = True

    def place(self, count: int, arrived_s: float, payload: PayloadT) -> list[tuple[int, PayloadT]]:
        """(sample index, payload) of the lines whose places are now known."""
        line, waiting = _Line(count, arrived_s, payload), self._waiting
        self._waiting = None
        if self._last and count == self._last.count + 1:
            return [self._accept(line, 1)]
        if self._last and waiting and count == self._last.count + 2:
            return [self._accept(line, 2)]
        nearest = _NEAR if self._last else 1  # the very first count may be cut short
        if waiting and 0 < self._difference(waiting.count, count) <= nearest:
            placed = [self._accept(waiting, self._step_to(waiting))]
            return placed + self.place(count, arrived_s, payload)
        self._waiting = line
        return []

    def _accept(self, line: _Line[PayloadT], step: int) -> tuple[int, PayloadT]:
        self._last, self._highest = line, max(self._highest, line.count)
        self._was_interrupted = False
        self._index += step
        return self._index, line.payload

    def _difference(self, earlier: int, later: int) -> int:
        """Forwards, round the counter's end if need be."""
        if later >= earlier:
            return later - earlier
        moduli = [m for m in _MODULI if m > max(self._highest, earlier) - min(later, 0)]
        return (later - earlier) % (self._modulus or min(moduli, default=2**64))

    def _step_to(self, line: _Line[PayloadT]) -> int:
        if self._last is None:
            return 1
        by_clock = (line.arrived_s - self._last.arrived_s) * self._rate_hz
        slack = (_CLOCK_SLACK_S + 0.01 * by_clock / self._rate_hz) * self._rate_hz
        step = self._difference(self._last.count, line.count)
        wrapped = line.count < self._last.count
        if wrapped and not self._modulus and step == 1:
            self._modulus = self._last.count - line.count + 1
            return 1
        if self._modulus and by_clock > step + slack:
            step += round((by_clock - step) / self._modulus) * self._modulus
        longest = by_clock + (slack if wrapped else _LONGEST_UNSEEN_S * self._rate_hz)
        shortest = by_clock - slack if wrapped or self._was_interrupted else 0
        if step > 0 and shortest <= step <= longest:
            return step
        self.restarts += 1
        return max(round(by_clock), 1)
