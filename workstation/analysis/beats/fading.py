"""Notices a lone line whose pulse fades for no reason that the animal shows, as a clot grows."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

COLUMNS = ("onset_s", "pulse_mmhg", "dpdt_max_mmhg_s", "mean_mmhg", "duration_s", "ejection_s")
"""What it is told of a beat."""
DAMPED = 0.55
"""A fall in the logarithm of the pulse that spoils the pressures, as any spoils stroke volume."""
_SUSPICIOUS, _RECOVERED = 0.17, 0.1
_AVERAGED_S, _AVERAGED_BEATS = 2.5, 4
_MEMORY_S, _STEP_S = 180.0, 1.5


class _State(NamedTuple):
    """A moment, and the logarithms of the means over the few beats before it."""

    time_s: float
    pulse: float
    steepest: float
    mean: float
    duration: float
    ejection: float


class Fading:
    """A heart that really ejects less does so more briefly, or changes its rate or the mean."""

    def __init__(self) -> None:
        self._recent: deque[list[float]] = deque()
        self._earlier: deque[_State] = deque(maxlen=round(_MEMORY_S / _STEP_S))
        self._before_clot: _State | None = None
        self._damped_at_s = -math.inf

    @property
    def is_faded(self) -> bool:
        return self._before_clot is not None

    @property
    def is_old(self) -> bool:
        """Whether it has watched for more than half a minute."""
        return len(self._earlier) * _STEP_S > 30

    def after(self, beat: list[float]) -> float:
        """Take a whole beat. Returns how far the pulse has fallen if a clot is likely, or 0."""
        is_early = self._earlier and beat[0] - self._earlier[-1].time_s < _STEP_S
        if not self._has_enough_with(beat) or (is_early and self._before_clot is None):
            return 0.0
        now = _State(beat[0], *np.log(np.mean(self._recent, axis=0)[1:].clip(1e-3)).tolist())
        if self._before_clot is None:
            self._before_clot, self._damped_at_s = self._suspicious_since(now), now.time_s
        if self._before_clot is None:
            self._earlier.append(now)
            return 0.0
        then = self._before_clot
        fall = _fall(then, now) - 2 * max(then.mean - now.mean, 0)
        self._damped_at_s = now.time_s if fall > DAMPED else self._damped_at_s
        if fall > _RECOVERED and now.time_s - self._damped_at_s < _MEMORY_S:
            return fall
        self._before_clot = None
        self._earlier.clear()
        return 0.0

    def _suspicious_since(self, now: _State) -> _State | None:
        """A state since which the pulse has fallen with no other change, or far beyond any."""
        changes, briefer, count = 0.0, 0.0, 0
        for then in reversed(self._earlier):
            rise = now.mean - then.mean
            changes = max(changes, max(rise, -2 * rise) + 1.5 * abs(now.duration - then.duration))
            briefer = max(briefer, then.ejection - now.ejection)
            count += _fall(then, now) > _SUSPICIOUS + changes + min(changes + 4 * briefer, 0.5)
            if count > 1:  # one odd stretch in the past proves nothing
                return then
        return None

    def _has_enough_with(self, beat: list[float]) -> bool:
        beats = self._recent
        beats.append(beat)
        while len(beats) > _AVERAGED_BEATS and beat[0] - beats[1][0] >= _AVERAGED_S:
            beats.popleft()
        return len(beats) >= _AVERAGED_BEATS and beat[0] - beats[0][0] >= _AVERAGED_S


def _fall(then: _State, now: _State) -> float:
    """The fall in pulse, and half of any further fall in its steepness."""
    pulse = then.pulse - now.pulse
    return pulse + max(then.steepest - now.steepest - pulse, 0) / 2
