"""Puts each line in its place from the sample count that it carries."""

from dataclasses import dataclass
from typing import Generic, TypeVar

PayloadT = TypeVar("PayloadT")

_WIDE_MODULI = sorted({*(2**bits for bits in range(12, 33)), *(10**n for n in range(4, 10))})
"""A counter that turns just short of one of these has lost lines. Smaller ones end anywhere."""
_NEAR = 8
"""A count is believed when the next one follows it by no more than this."""
_JITTER_S = 0.05
"""A longer silence, where the count goes back, may hide a loss or a restart."""
_CLOCK_SLACK_S = 0.3
"""How far the computer's clock may be from a count that is known to be right."""
_CLOCK_SLACK_SHARE = 0.01
"""The same for each second of silence, in which the two clocks drift apart."""
_LONGEST_UNSEEN_S = 60.0
"""Buffers can hide this much of a loss from the computer's clock; a longer jump is a restart."""


@dataclass(frozen=True)
class _Line(Generic[PayloadT]):
    count: int
    arrived_s: float
    payload: PayloadT


class Counter(Generic[PayloadT]):
    """Turns counts into sample indices, and learns the counter's range from the counts.

    A count that breaks the sequence waits for the next line, since it may itself be garbled.
    """

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self._last: _Line[PayloadT] | None = None
        self._waiting: _Line[PayloadT] | None = None
        self._index = -1
        self._seen = range(0)
        """From the lowest count to the highest."""
        self._modulus = 0
        """How many counts had been seen when it last wrapped; 0 until it has."""
        self._was_interrupted = False
        self.restarts = 0
        """How often the count began anew, so that the computer's clock had to place a line."""

    def interrupt(self) -> None:
        """The link was lost, and the device may have restarted meanwhile."""
        self._was_interrupted = True

    def place(self, count: int, arrived_s: float, payload: PayloadT) -> list[tuple[int, PayloadT]]:
        """(sample index, payload) of the lines whose places are now known."""
        line = _Line(count, arrived_s, payload)
        waiting = self._waiting
        self._waiting = None
        if step := self._plain_step(line, waiting):
            return [self._accept(line, step)]
        if waiting and self._confirms(waiting.count, count):
            placed = [self._accept(waiting, self._step_to(waiting))]
            return placed + self.place(count, arrived_s, payload)
        self._waiting = line
        return []

    @property
    def _is_range_known(self) -> bool:
        return 0 < self._modulus == len(self._seen)

    def _accept(self, line: _Line[PayloadT], step: int) -> tuple[int, PayloadT]:
        if self._last and line.count == self._last.count + 1:  # a lone count may be garbled
            self._widen(self._last.count, line.count)
        self._last = line
        self._was_interrupted = False
        self._index += step
        return self._index, line.payload

    def _widen(self, low: int, high: int) -> None:
        seen = self._seen or range(low, high + 1)
        self._seen = range(min(seen.start, low), max(seen.stop, high + 1))

    def _distance(self, earlier: int, later: int) -> int:
        """Count forwards, and round the counter's end if that is known."""
        if self._is_range_known and earlier in self._seen and later in self._seen:
            return (later - earlier) % self._modulus
        return later - earlier

    def _plain_step(self, line: _Line[PayloadT], waiting: _Line[PayloadT] | None) -> int:
        """The step to a line that runs on from the last, past any garbled one; otherwise 0."""
        if self._last is None:
            return 0
        step = self._distance(self._last.count, line.count)
        if (self._was_interrupted or waiting) and self._may_hide_a_turn(waiting or line):
            return 0
        if waiting and waiting.count + 1 == line.count == self._seen.start:
            return 0  # the range begins lower than was known
        if step == 1 or (step == 2 and waiting):
            return step
        return 0

    def _may_hide_a_turn(self, line: _Line[PayloadT]) -> bool:
        least = max(self._modulus / 2, _CLOCK_SLACK_S * self._rate_hz)
        return self._is_range_known and self._by_clock(line) > least

    def _confirms(self, doubted: int, following: int) -> bool:
        """Whether the count that follows a doubted one shows that it was right."""
        if self._last is None:  # the very first count may be cut short
            return following == doubted + 1
        if self._is_range_known:
            nearest = min(_NEAR, max(self._modulus // 4, 1))
            return 0 < self._distance(doubted, following) <= nearest
        is_before_a_wrap = following < self._last.count < doubted <= self._last.count + _NEAR
        return is_before_a_wrap or 0 < following - doubted <= _NEAR

    def _by_clock(self, line: _Line[PayloadT]) -> float:
        """The step to a line by the computer's clock."""
        assert self._last  # there is no step before then
        return (line.arrived_s - self._last.arrived_s) * self._rate_hz

    def _slack(self, by_clock: float, slack_s: float = _CLOCK_SLACK_S) -> float:
        return max(slack_s * self._rate_hz, 0.5) + _CLOCK_SLACK_SHARE * by_clock

    def _step_to(self, line: _Line[PayloadT]) -> int:
        if self._last is None:
            return 1
        by_clock = self._by_clock(line)
        goes_back = line.count < self._last.count
        if goes_back and not (self._is_range_known and line.count in self._seen):
            step = self._step_round_new_end(self._last.count, line.count, by_clock)
        else:
            step = self._step_in_range(self._last.count, line.count, by_clock)
        if step > 0:
            return step
        self.restarts += 1
        if not self._is_range_known:
            self._seen = range(0)
            self._modulus = 0
        return max(round(by_clock), 1)

    def _step_in_range(self, last: int, count: int, by_clock: float) -> int:
        """The step by the counts, with any whole turns; 0 if the clock rules it out."""
        step = self._distance(last, count)
        slack = self._slack(by_clock)
        if self._is_range_known and by_clock > step + slack:
            step += round((by_clock - step) / self._modulus) * self._modulus
        if count < last:
            if count == self._seen.start and by_clock > slack:  # as after a restart
                slack = self._slack(by_clock, _JITTER_S)
            return step if abs(step - by_clock) <= slack else 0
        if self._was_interrupted and step < by_clock - slack:
            return 0
        return step if step <= by_clock + _LONGEST_UNSEEN_S * self._rate_hz else 0

    def _step_round_new_end(self, last: int, count: int, by_clock: float) -> int:
        """The step across a wrap that has not been seen before; 0 if the clock rules it out.

        It takes no line as lost that is not known to exist. Lines that were lost unseen at one
        wrap widen the range by the next, and are counted there.
        """
        self._widen(count, count)
        step = max(self._seen.stop - last, 1) + count - self._seen.start
        wide = next((x for x in _WIDE_MODULI if x > last - min(count, 0)), 0)
        wide_step = count - last + wide
        slack = self._slack(by_clock)
        if step > by_clock + slack:
            return 0
        if by_clock > step + self._slack(by_clock, _JITTER_S):
            return wide_step if abs(wide_step - by_clock) <= slack else 0
        unseen = len(self._seen) - self._modulus if self._modulus else 0
        self._modulus = len(self._seen)
        if 0 < wide_step <= _NEAR:
            return wide_step
        return step + unseen if unseen <= slack else step
