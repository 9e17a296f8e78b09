"""One limit's alarm. It stands until a good value is back inside, or the limit is changed."""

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


class LimitWatch:
    """Judges one quantity's readings against its limits, a step at a time."""

    def __init__(self, bounds: Bounds) -> None:
        self.bounds = bounds
        self.side: Side | None = None
        """Which limit its alarm is about; None while it has none."""
        self.worst: LimitReading | None = None
        """The last reading that was beyond it."""
        self.blind_s = 0.0
        """How long it has had no reading."""
        self.has_read = False
        self._beyond_s = 0.0
        self._back_s = 0.0

    @property
    def limit(self) -> float:
        """The limit that its alarm is about."""
        return self.bounds[self.side == "above"]

    def change(self, bounds: Bounds) -> None:
        """Take new limits. An alarm goes on only if its last value is beyond them too."""
        self.bounds = bounds
        if self.worst and self.side_of(self.worst.value) != self.side:
            self.side = None
            self._beyond_s = 0.0

    def side_of(self, value: float) -> Side | None:
        low, high = self.bounds
        if value < low:
            return "below"
        return "above" if value > high else None

    def judge(self, readings: Sequence[LimitReading], step_s: float) -> None:
        """Take the good values of one step. With none, nothing begins and nothing ends."""
        if not readings:
            self.blind_s += step_s
            self._back_s = 0.0
            return
        self.blind_s = 0.0
        self.has_read = True
        if self.side:
            self._go_on(readings, step_s)
        beyond = [x for x in readings if self.side_of(x.value)]
        self._beyond_s = self._beyond_s + step_s if beyond and not self.side else 0.0
        is_due = self._beyond_s >= _BEYOND_S
        if not self.side and (due := [x for x in beyond if is_due or x.is_lasting]):
            self.worst = min(due, key=self._rank)
            self.side = self.side_of(self.worst.value)
            self._back_s = 0.0

    def _go_on(self, readings: Sequence[LimitReading], step_s: float) -> None:
        """Keep the alarm that is on, until no reading has been beyond its limit for a while."""
        if beyond := [x for x in readings if self.side_of(x.value) == self.side]:
            self.worst = min(beyond, key=self._rank)
            self._back_s = 0.0
            return
        self._back_s += step_s
        if self._back_s >= _BACK_S:
            self.side = None

    def _rank(self, reading: LimitReading) -> tuple[bool, float]:
        """Order readings: the quantity's own first, and then the furthest beyond."""
        low, high = self.bounds
        return bool(reading.line), -max(low - reading.value, reading.value - high)
