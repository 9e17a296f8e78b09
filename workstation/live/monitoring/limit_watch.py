"""One quantity's two alarms. Each stands until a good value is back, or its limit is changed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from workstation.model.rigs.limits import Bounds

Side = Literal["below", "above"]

_BEYOND_S = 3.0
"""How long a value of the last beats must be beyond its limit."""
_BACK_S = 2.0
"""How long values must be inside again, so that one that hovers at its limit is one alarm."""


@dataclass(frozen=True)
class LimitReading:
    """A good value of a limited quantity."""

    value: float
    line: str = ""
    """The line that gave it in place of the quantity's own analysis, if one did."""
    is_lasting: bool = False
    """Whether it is a mean of several seconds already, and so counts at once."""
    is_repeat: bool = False
    """Whether it is a moment's value that has had its time, and so brings no alarm nearer."""


class SideWatch:
    """Judges readings against one limit, the low or the high, a step at a time."""

    def __init__(self, side: Side, limit: float) -> None:
        self.side = side
        self.limit = limit
        self.worst: LimitReading | None = None
        """The last reading that was beyond the limit; None while there is no alarm."""
        self._beyond_s = 0.0
        self._back_s = 0.0

    def is_beyond(self, reading: LimitReading) -> bool:
        return self._excess(reading) > 0

    def change(self, limit: float) -> None:
        """Take a new limit. An alarm goes on only if its last value is beyond that too."""
        self.limit = limit
        if self.worst and not self.is_beyond(self.worst):
            self.worst = None

    def judge(self, readings: Sequence[LimitReading], step_s: float) -> None:
        """Take the good values of one step. With none, nothing begins and nothing ends."""
        beyond = [x for x in readings if self.is_beyond(x)]
        if not readings:
            self._back_s = 0.0
        elif self.worst:
            self._go_on(beyond, step_s)
        else:
            self._begin_if_due(beyond, step_s)

    def _begin_if_due(self, beyond: Sequence[LimitReading], step_s: float) -> None:
        if not beyond:
            self._beyond_s = 0.0
        elif not all(x.is_repeat for x in beyond):
            self._beyond_s += step_s
        if due := [x for x in beyond if x.is_lasting or self._beyond_s >= _BEYOND_S]:
            self.worst = min(due, key=self._rank)
            self._beyond_s = 0.0
            self._back_s = 0.0

    def _go_on(self, beyond: Sequence[LimitReading], step_s: float) -> None:
        """Keep the alarm that is on, until no reading has been beyond its limit for a while."""
        self._back_s = 0.0 if beyond else self._back_s + step_s
        if beyond:
            self.worst = min(beyond, key=self._rank)
        elif self._back_s >= _BACK_S:
            self.worst = None

    def _excess(self, reading: LimitReading) -> float:
        return reading.value - self.limit if self.side == "above" else self.limit - reading.value

    def _rank(self, reading: LimitReading) -> tuple[bool, float]:
        """Order readings: the quantity's own first, and then the furthest beyond."""
        return bool(reading.line), -self._excess(reading)


class LimitWatch:
    """Watches a quantity's two limits apart, since a clamp puts one line beyond each."""

    def __init__(self, bounds: Bounds) -> None:
        low, high = bounds
        self.sides = SideWatch("below", low), SideWatch("above", high)
        self.blind_s = 0.0
        """How long it has had no reading."""
        self.has_read = False

    def is_beyond(self, reading: LimitReading) -> bool:
        return any(side.is_beyond(reading) for side in self.sides)

    def change(self, bounds: Bounds) -> None:
        for side, limit in zip(self.sides, bounds, strict=True):
            side.change(limit)

    def judge(self, readings: Sequence[LimitReading], step_s: float) -> None:
        """Take the good values of one step, if there are any."""
        self.blind_s = 0.0 if readings else self.blind_s + step_s
        self.has_read |= bool(readings)
        for side in self.sides:
            side.judge(readings, step_s)
