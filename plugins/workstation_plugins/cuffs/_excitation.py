"""What a known excitation of the lower cuff does to both cuffs, and what that says of the tubes."""

from dataclasses import dataclass

import numpy as np

from workstation.plugin_api import CannotEstimate, FloatArray, Line
from workstation.plugin_api.numerics import Spectrum, inverse_tube
from workstation_plugins.aortic.tube_load import Evidence

MEMORY_S = 1.0
"""Of the command's past: enough to tell tones a hertz apart."""
_SAMPLES_A_CYCLE = 2.5
"""The fewest with which a recording still holds a tone."""
_SMALLEST_MMHG = 0.1
_MOST_TONES = 12
_TRANSITS_S = np.arange(0.015, 0.2, 0.001)  # for a human
_TISSUE_S = np.arange(0, 0.013, 0.001)
_GAINS = (0.5, 1.6)
_MOST_MISFIT = 0.35
_USUAL_LOAD = (0.65, 40.0)


@dataclass(frozen=True)
class Tones:
    """The command's sines. Each is two short filters of it, so no frequency need be exact."""

    s: Spectrum
    basis: FloatArray
    """A column a filter."""
    signals: FloatArray
    """The command through each."""
    rate_hz: float

    def response(self, weights: FloatArray) -> Spectrum:
        lags_s = np.arange(len(self.basis)) / self.rate_hz
        return np.asarray(np.exp(-np.outer(self.s, lags_s)) @ self.basis @ weights)


def passed(command: FloatArray, kernel: FloatArray) -> FloatArray:
    """Differences are filtered, so that the level of the hold drops out."""
    return np.convolve(np.diff(command, prepend=command[0]), kernel)[: len(command)]


def tones_of(command: Line, rate_hz: float, slowest_hz: float) -> Tones:
    samples, taper = command.samples, np.blackman(len(command.samples))
    sizes = (
        np.abs(np.fft.rfft((samples - samples.mean()) * taper, 8 * len(taper))) * 2 / taper.sum()
    )
    frequencies_hz = np.fft.rfftfreq(8 * len(taper), 1 / rate_hz)
    sizes[frequencies_hz < 2] = 0
    if sizes.max() < _SMALLEST_MMHG:
        raise CannotEstimate(f"{command.name}: no excitation in the signal")
    is_peak = (sizes > np.roll(sizes, 1)) & (sizes >= np.roll(sizes, -1))
    peaks = np.flatnonzero(is_peak & (sizes > 0.1 * sizes.max()))
    tones_hz = np.sort(frequencies_hz[peaks[np.argsort(sizes[peaks])[-_MOST_TONES:]]])
    top_hz = tones_hz[-1] if len(tones_hz) == 1 else max(tones_hz[-1], 35)  # they may be aliases
    if slowest_hz < _SAMPLES_A_CYCLE * top_hz:
        raise CannotEstimate(
            f"the rate, {slowest_hz:g} Hz, is too low for the excitation's band: it needs "
            f"{_SAMPLES_A_CYCLE * top_hz:.0f} Hz"
        )
    phases = 2 * np.pi * np.outer(np.arange(int(MEMORY_S * rate_hz)) / rate_hz, tones_hz)
    basis = np.hstack([np.cos(phases), np.sin(phases)]) / len(phases)
    signals = np.column_stack([passed(samples, kernel) for kernel in basis.T])
    return Tones(np.asarray(2j * np.pi * tones_hz, np.complex128), basis, signals, rate_hz)


def regressed(regressors: FloatArray, values: FloatArray, tones: Tones) -> FloatArray:
    """Tapered, so that the pulse does not leak into the tones; the filters' start is left out."""
    taper = np.pad(np.hanning(len(values) - len(tones.basis)) ** 0.5, (len(tones.basis), 0))
    return np.asarray(np.linalg.lstsq(regressors * taper[:, None], values * taper, rcond=1e-5)[0])


def evidence_of(s: Spectrum, upper: Spectrum, lower: Spectrum, scale: float) -> Evidence | None:
    """Fit two tubes to each transmural pressure over the excitation; None if they fit badly.

    The heart adds nothing at these tones, so each of the thesis's two forms of p_a is zero there:
    t_1 = -2 G_1 exp(-τ_2 s) e, and t_2 = -(1 + exp(-2 τ_2 s)) e. Each cuff's gain is left free,
    as is the tissue's lag.
    """
    transits_s, found = scale * _TRANSITS_S[:, None], np.array([upper, lower])
    delays = np.exp(-transits_s * s)
    paths = 1 / inverse_tube(s, transits_s, _USUAL_LOAD[0], _USUAL_LOAD[1] / scale)
    best = (np.inf, 0.0, 0.0, 0.0)
    for tissue_s in _TISSUE_S:
        seen = found * (1 + tissue_s * s)
        costs = _misfit(-2 * paths[:, None] * delays, seen[0]) + _misfit(-1 - delays**2, seen[1])
        first, second = np.unravel_index(costs.argmin(), costs.shape)
        best = min(best, (costs.min(), transits_s[first, 0], transits_s[second, 0], tissue_s))
    if best[0] > 2 * _MOST_MISFIT**2:
        return None
    seen = found * (1 + best[3] * s)
    # One tone can be fitted exactly, and is no more to be trusted for that.
    spread = max(float(np.sqrt(best[0] / 4)), 0.05 if len(s) > 2 else 0.2)

    def residuals(tubes: FloatArray) -> FloatArray:
        delay = np.exp(-tubes[1, 0] * s)
        due = np.array([-2 * delay / inverse_tube(s, *tubes[0]), -1 - delay**2])
        left = (seen - _gain(due, seen)[:, None] * due) / np.abs(seen).mean(axis=1, keepdims=True)
        return np.asarray(left.view(np.float64).ravel() / spread)

    return Evidence(residuals, np.array(best[1:3]) if len(s) > 2 else None)


def _gain(due: Spectrum, seen: Spectrum) -> FloatArray:
    gain = np.sum((seen * due.conj()).real, axis=-1) / (np.sum(np.abs(due) ** 2, axis=-1) + 1e-12)
    return np.asarray(np.clip(gain, *_GAINS))


def _misfit(due: Spectrum, seen: Spectrum) -> FloatArray:
    """Squared, as a share of what was seen."""
    along, power = (due @ seen.conj()).real, np.sum(due.view(np.float64) ** 2, axis=-1) + 1e-12
    gain = np.clip(along / power, *_GAINS)
    return np.asarray(1 + gain * (gain * power - 2 * along) / (np.sum(np.abs(seen) ** 2) + 1e-12))
