"""What stands between an artery and its samples: a catheter, or tissue and a cuff."""

import math
from functools import partial

import numpy as np
from scipy.linalg import solve_banded

from workstation.model.arrays import FloatArray
from workstation.simulation.limbs import Limb, exponential

STEPS_PER_SAMPLE = 4
_CUFF_NOISE_MMHG = 0.02
_REGULATOR_S = 0.004
_BUBBLE_SHARE = 0.42


class _Filter:
    """A second-order filter with its memory. Importing scipy.signal would take a second."""

    def __init__(self, forward: FloatArray, feedback: FloatArray) -> None:
        self.forward, self.feedback = forward, feedback
        self._inputs, self._outputs = np.zeros(2), np.zeros(2)

    def __call__(self, values: FloatArray) -> FloatArray:
        inputs = np.append(self._inputs, values)
        driven = np.convolve(inputs, self.forward, "valid")
        driven[:2] -= np.convolve(self._outputs, self.feedback)[2:]
        passed = solve_banded((2, 0), np.tile(self.feedback[:, None], len(driven)), driven)
        self._inputs, self._outputs = inputs[-2:], passed[-2:]
        return np.asarray(passed, np.float64)


def _lag(lag_s: float, step_s: float) -> _Filter:
    ratio = 2 * lag_s / step_s
    return _Filter(np.array([1.0, 1.0, 0.0]), np.array([1 + ratio, 1 - ratio, 0.0]))


def _resonance(turn: float, damping: float) -> tuple[FloatArray, FloatArray]:
    """Design a resonant low-pass. `turn` is half the radians a step at its natural frequency."""
    forward = turn**2 * np.array([1.0, 2.0, 1.0])
    return forward, forward + np.array([1 + 2 * damping * turn, -2, 1 - 2 * damping * turn])


class FluidLine:
    """A fluid-filled line: underdamped, a little off zero, and noisy."""

    def __init__(self, natural_hz: float, step_s: float, random: np.random.Generator) -> None:
        self._turn = math.pi * natural_hz * random.uniform(0.8, 1.25) * step_s
        self._damping, self._has_bubble = random.uniform(0.25, 0.45), False
        self._tubing = _Filter(*_resonance(self._turn, self._damping))
        self._zero_mmhg = random.normal(0, 0.7)
        self._noise = np.random.default_rng(random.integers(2**32))

    def toggle_bubble(self) -> None:
        """A bubble lowers the natural frequency, and with it the damping of a wide catheter."""
        self._has_bubble = not self._has_bubble
        share = _BUBBLE_SHARE if self._has_bubble else 1.0
        self._tubing.forward, self._tubing.feedback = _resonance(
            share * self._turn, share * self._damping
        )

    def measure(self, pressure: FloatArray) -> FloatArray:
        sampled = self._tubing(pressure)[::STEPS_PER_SAMPLE]
        return sampled + self._zero_mmhg + self._noise.normal(0, 0.3, len(sampled))


class Cuff:
    """The artery swells with its transmural pressure, and through the tissue squeezes the air."""

    def __init__(self, step_s: float, random: np.random.Generator) -> None:
        """It begins snug, on a lean limb."""
        collapse, bend, share = [0.11, 0.03, 0.0016] * np.exp(random.normal(0, 0.2, 3))
        law, self._step_s = partial(exponential, collapse=collapse, bend=bend), step_s
        self.wrap(Limb(law=law, share=share, lag_s=random.uniform(0.002, 0.006)))
        self.regulated = _lag(_REGULATOR_S, step_s)
        """From the command to the pressure on the limb."""
        self._noise = np.random.default_rng(random.integers(2**32))

    def wrap(self, limb: Limb) -> None:
        self._limb, self._tissue = limb, _lag(limb.lag_s, self._step_s)

    def measure(self, applied_mmhg: FloatArray, transmural_mmhg: FloatArray) -> FloatArray:
        gain, added = self._limb.gain_mmhg(applied_mmhg), np.zeros(len(applied_mmhg))
        for _ in range(4):  # what the artery adds to the cuff presses back on the artery
            volume = self._limb.volume(transmural_mmhg + applied_mmhg, applied_mmhg + added)
            added = gain * (volume - 1)
        sampled = (applied_mmhg + self._tissue(added))[::STEPS_PER_SAMPLE]
        return sampled + self._noise.normal(0, _CUFF_NOISE_MMHG, len(sampled))
