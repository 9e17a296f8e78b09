"""Counts a device's samples, and carries the count across a restart by the computer's clock."""

import time

from workstation.model.arrays import FloatArray
from workstation.model.block import Block

_MOST_DRIFT = 1e-3


class SampleClock:
    def __init__(self, rate_hz: float) -> None:
        self.rate_hz = rate_hz
        self._next = 0
        self._origin: float | None = None
        """When sample 0 was taken, by `time.monotonic`."""
        self._heard_at = time.monotonic()

    @property
    def silent_s(self) -> float:
        return time.monotonic() - self._heard_at

    def start(self) -> None:
        """Sampling begins now. If it has run before, the time between becomes a gap."""
        self._heard_at = time.monotonic()
        if self._origin is not None:
            self._next = max(round((self._heard_at - self._origin) * self.rate_hz), self._next + 1)

    def placed(self, values: FloatArray) -> Block:
        block, now = Block(self._next, values), time.monotonic()
        # Samples can come late and never early, so the earliest reckoning is the best.
        implied = now - block.stop / self.rate_hz
        drifted = (
            implied if self._origin is None else self._origin + _MOST_DRIFT * min(self.silent_s, 1)
        )
        self._next, self._origin, self._heard_at = block.stop, min(implied, drifted), now
        return block
