"""Streaming change of sample rate."""

import math

import numpy as np
from numpy.typing import NDArray

from workstation.dsp.tape import Tape

_LOBES = 4


class Resampler:
    """Lanczos interpolation from any rate to any other, low-passed where the rate falls.

    Output `k` lies `offset_s + k / to_hz` after input 0. It depends on its index and the inputs
    around it alone, so on nothing about how the input was cut into blocks. NaN spreads to every
    output that it touches.
    """

    def __init__(self, from_hz: float, to_hz: float, offset_s: float = 0.0) -> None:
        self._input = Tape()
        self._step = from_hz / to_hz
        self._first = offset_s * from_hz
        stretch = max(self._step, 1.0)
        unchanged = self._step == 1 and self._first == 0
        self._reach = 0 if unchanged else math.ceil(_LOBES * stretch)
        self._taps = np.arange(-self._reach, self._reach + 1)
        self._phases = math.ceil(1024 / stretch)
        fractions = np.arange(self._phases + 1) / self._phases
        x = (self._taps - fractions[:, None]) / stretch
        kernels = np.sinc(x) * np.sinc(x / _LOBES) * (np.abs(x) < _LOBES)
        self._kernels = kernels / kernels.sum(1, keepdims=True)
        self.delay_s = self._reach / from_hz

    def write(self, start: int, values: NDArray[np.float64]) -> None:
        self._input.write(start, values)

    def available(self, *, ended: bool) -> int:
        """How many outputs the input so far settles. Once it has `ended`, its last value holds."""
        last = self._input.stop - 1 - (0 if ended else self._reach)
        return max(math.floor((last - self._first) / self._step) + 1, 0)

    def take(self, start: int, stop: int) -> NDArray[np.float64]:
        """Outputs `start` to `stop`, at least one. Earlier ones cannot be asked for afterwards."""
        if not self._reach:
            self._input.forget_before(start)
            return self._input.read(start, stop)
        positions = self._first + np.arange(start, stop) * self._step
        whole = np.floor(positions).astype(np.intp)
        kernels = self._kernels[np.rint((positions - whole) * self._phases).astype(np.intp)]
        reached = np.arange(whole[0] - self._reach, whole[-1] + self._reach + 1)
        reached = np.clip(reached, 0, max(self._input.stop - 1, 0))
        low = int(reached[0])
        values = self._input.read(low, int(reached[-1]) + 1)[reached - low]
        self._input.forget_before(low)
        spans = np.lib.stride_tricks.sliding_window_view(values, len(self._taps))
        return np.asarray(np.einsum("ij,ij->i", spans[whole - whole[0]], kernels))


def resampled(values: NDArray[np.float64], from_hz: float, to_hz: float) -> NDArray[np.float64]:
    """A whole signal at once, without the ends, where the filter would reach beyond it."""
    resampler = Resampler(from_hz, to_hz)
    resampler.write(0, values)
    return resampler.take(math.ceil(resampler.delay_s * to_hz), resampler.available(ended=False))
