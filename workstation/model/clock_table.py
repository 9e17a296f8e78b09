"""How a device's clock ran against the session's."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from workstation.model.calibration import Calibration
from workstation.model.table import Table, column


@dataclass(frozen=True, kw_only=True)
class Knot:
    device_s: float = column("s", "start_s + i / rate_hz, of a sample i of this device")
    session_s: float = column("s", "When that was on the session's clock; linear between rows")
    lag_s: float = column(
        "s", "Computer's clock less the device's, at the promptest recent arrival"
    )


@dataclass(frozen=True)
class Tick:
    """A new knot of the clock that has this number."""

    clock: int
    knot: Knot


class ClockTable:
    """Turns device times into session times and back. Beyond its ends, both run alike."""

    def __init__(self, knots: Table[Knot] | None = None) -> None:
        self.knots = knots or Table(Knot)
        shifts_s = self.knots["session_s"] - self.knots["device_s"]
        self.is_true = not np.any(np.abs(shifts_s) > 1e-9)
        """Whether the two clocks are the same so far."""

    def add(self, knot: Knot) -> None:
        self.knots.extend([knot])
        self.is_true &= abs(knot.session_s - knot.device_s) <= 1e-9

    def session_s(self, device_s: Any) -> Any:
        return self._turned(device_s, "device_s", "session_s")

    def device_s(self, session_s: Any) -> Any:
        return self._turned(session_s, "session_s", "device_s")

    def on_device(self, steps: Sequence[Calibration]) -> Sequence[Calibration]:
        """Put calibrations on the device's clock, by which raw samples are counted."""
        if self.is_true:
            return steps
        # One that holds from the start must take in the first sample, wherever that lies.
        return [
            replace(x, time_s=float(self.device_s(x.time_s))) if x.time_s > 0 else x for x in steps
        ]

    def _turned(self, times_s: Any, given: str, wanted: str) -> Any:
        if self.is_true:
            return times_s
        known_s = self.knots[given]
        inside_s = np.clip(times_s, known_s[0], known_s[-1])
        return np.interp(inside_s, known_s, self.knots[wanted]) + (times_s - inside_s)


def new_clocks() -> defaultdict[int, ClockTable]:
    """Tables by the number of their clock. One that has none keeps true time."""
    return defaultdict(ClockTable)
