"""Lets made-up or stored signal out at the speed of a real device, or a multiple of it."""

import time

_MOST_A_READ_S = 5.0


class Pace:
    def __init__(self, speed: float) -> None:
        self._speed = speed
        self._began = time.monotonic()
        self._given_s = 0.0

    def due_s(self) -> float:
        """The time, on the device's clock, up to which samples are due by now."""
        due_s = (time.monotonic() - self._began) * self._speed
        self._given_s = min(due_s, self._given_s + _MOST_A_READ_S)
        return self._given_s
