"""From a cuff's oscillations to the pressure in the artery under it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from workstation.plugin_api import CannotEstimate, FloatArray, Line, Window
from workstation.plugin_api.cuffs import LEVEL_SPAN_S, LEVEL_STEP_S, CuffReading, levels_mmhg
from workstation.plugin_api.numerics import Rhythm, find_rhythm, gaussian, true_runs
from workstation_plugins.cuffs._curves import Calibration, Curve, curve_for

Kept = Literal["band", "count", "energy"]
NOT_HOLDING = "the cuffs are not holding a steady pressure"

_HOLD_S = (4.0, 14.0)
_STEADY_MMHG_S, _EMPTY_MMHG = 0.7, 10.0
_MOST_LEAK_MMHG_S = 0.2
"""Over a whole hold. A faster fall is a slow deflation."""
_BAND_HZ = 12.0  # for a human
_THESIS = {"cuff-upper": (6, 0.90), "cuff-lower": (7, 0.95)}
_SMALLEST_SWING_MMHG = 0.05
_MOST_WANDER = 0.2  # of the oscillation


def steady_hold(window: Window, cuffs: Sequence[Line]) -> slice:
    """The stretch around the model's moment in which both cuffs keep one pressure."""
    at = round((window.at_s - window.start_s) * window.rate_hz)
    least, most = (round(s * window.rate_hz) for s in _HOLD_S)
    first, step = max(at - most, 0), LEVEL_STEP_S * window.rate_hz
    levels = np.array([levels_mmhg(x.samples[first : at + most], window.rate_hz) for x in cuffs])
    fall = np.abs(levels[:, 2:] - levels[:, :-2]) / (2 * LEVEL_STEP_S)
    is_steady = (fall.max(axis=0) < _STEADY_MMHG_S) & (levels[:, 2:].min(axis=0) > _EMPTY_MMHG)
    inset = round(LEVEL_SPAN_S / 2 * window.rate_hz)
    for low, high in true_runs(is_steady):
        start = first + round(low * step) + inset * bool(low)
        stop = first + round((high + 1) * step) + inset
        if high == len(is_steady):
            stop = min(at + most, len(cuffs[0].samples))
        if start - inset <= at <= stop and stop - start >= least:
            stop = min(max(at + 2 * most // 3, start + most), stop)
            return slice(max(stop - most, start), stop)
    raise CannotEstimate(NOT_HOLDING)


@dataclass(frozen=True)
class CuffMap:
    """A high-pass, the harmonics that are kept, and the curve through the readings."""

    baseline: np.polynomial.Polynomial
    """The cuff's own pressure, by time."""
    kernel: FloatArray
    trough_mmhg: float
    swing_mmhg: float
    curve: Curve
    reading: CuffReading

    def kept(self, values: FloatArray) -> FloatArray:
        return _filtered(values, self.kernel)

    def shares(self, cuff_mmhg: FloatArray, times_s: FloatArray) -> FloatArray:
        """0 at the usual trough, and 1 at the usual peak."""
        swing = self.kept(cuff_mmhg - self.baseline(times_s))
        return np.asarray((swing - self.trough_mmhg) / self.swing_mmhg)

    def arterial_mmhg(self, shares: FloatArray) -> FloatArray:
        bent = self.curve(shares)
        return np.asarray(self.reading.diastolic_mmhg + self.reading.pulse_mmhg * bent)

    def gain(self, shares: FloatArray) -> FloatArray:
        """The cuff's mmHg for each of the artery's."""
        low, high = (self.curve(shares + step) for step in (-0.02, 0.02))
        return np.asarray(0.04 / (high - low) * self.swing_mmhg / self.reading.pulse_mmhg)


def reach_s(kept: Kept, time_scale: float) -> float:
    """To each side. Parting one harmonic from the next takes a longer look than a band does."""
    return (0.14 if kept == "band" else 0.6) * time_scale


def cuff_map(
    cuff: Line,
    window: Window,
    reading: CuffReading,
    kept: Kept,
    calibration: Calibration,
    *,
    published: bool,
) -> CuffMap:
    """Fit the map from a cuff's oscillation to arterial pressure.

    `cuff` is a steady hold, which begins at the start of `window`.
    """
    rate_hz, times_s, scale = window.rate_hz, times_of(window, cuff), window.species.time_scale
    reach = round(reach_s(kept, scale) * rate_hz)
    kernel, rhythm = (
        _low_pass(_BAND_HZ / scale / rate_hz, reach),
        _rhythm(cuff, window, 0.7 * window.beat_s),
    )
    # A line through the beats' own means is not tilted by the part of a beat at either end.
    edges, lengths = rhythm.upstrokes, np.diff(rhythm.upstrokes)
    middles_s, means = (np.add.reduceat(x, edges)[:-1] / lengths for x in (times_s, cuff.samples))
    baseline = np.polynomial.Polynomial.fit(middles_s, means, 1)
    if abs(baseline.deriv()(0)) > _MOST_LEAK_MMHG_S:
        raise CannotEstimate(NOT_HOLDING)
    swing = cuff.samples - baseline(times_s)
    if kept != "band":
        count = _harmonics_kept(swing, rhythm.beat_samples, cuff.site, kept)
        kernel = _low_pass((count + 0.5) / rhythm.beat_samples, reach)
    swing = _filtered(swing, kernel)
    trough, peak = (
        float(np.median(f.reduceat(swing, edges)[:-1])) for f in (np.minimum, np.maximum)
    )
    if np.std(gaussian(means - baseline(middles_s), 0.5)) > _MOST_WANDER * (peak - trough):
        raise CannotEstimate(NOT_HOLDING)
    shares = (swing[edges[0] : edges[-1]] - trough) / (peak - trough)
    shares = np.array([shares.mean()]) if published else shares
    curve = curve_for(calibration, reading, shares, float(means.mean()))
    return CuffMap(baseline, kernel, trough, peak - trough, curve, reading)


def beat_s_of(cuffs: Sequence[Line], window: Window) -> float:
    """A strong dicrotic wave can double one cuff's count; it never halves it."""
    lengths = [_rhythm(cuff, window, window.species.shortest_beat_s).beat_samples for cuff in cuffs]
    if max(lengths) > 2.6 * min(lengths):
        raise CannotEstimate("the two cuffs show different rhythms")
    return max(lengths) / window.rate_hz


def _rhythm(cuff: Line, window: Window, shortest_beat_s: float) -> Rhythm:
    times_s, scale = times_of(window, cuff), window.species.time_scale
    swing = cuff.samples - np.polynomial.Polynomial.fit(times_s, cuff.samples, 1)(times_s)
    reach = round(reach_s("band", scale) * window.rate_hz)
    smooth = _filtered(swing, _low_pass(_BAND_HZ / scale / window.rate_hz, reach))[reach:-reach]
    try:
        found = _oscillation_rhythm(smooth, window.rate_hz, scale, shortest_beat_s)
    except ValueError as error:
        raise CannotEstimate(f"{cuff.name}: {error}") from None
    return Rhythm(found.upstrokes + reach, found.beat_samples)


def _oscillation_rhythm(
    swing: FloatArray, rate_hz: float, time_scale: float, shortest_beat_s: float
) -> Rhythm:
    """Find the rhythm of a cuff's oscillations, which are far smaller than a pulse."""
    rhythm = None
    if (size := np.ptp(swing)) >= _SMALLEST_SWING_MMHG:
        scaled = 40 * swing / size
        rhythm = find_rhythm(
            scaled, rate_hz, time_scale=time_scale, shortest_beat_s=shortest_beat_s
        )
    if rhythm is None:
        raise ValueError("no pulsation")
    return rhythm


def times_of(window: Window, line: Line) -> FloatArray:
    return window.start_s + np.arange(len(line.samples)) / window.rate_hz


def _harmonics_kept(swing: FloatArray, beat_samples: float, site: str, kept: Kept) -> int:
    count, share = _THESIS[site]
    if kept == "count":
        return count
    power = np.abs(np.fft.rfft(swing * np.hanning(len(swing)))) ** 2
    orders = np.rint(np.fft.rfftfreq(len(swing)) * beat_samples).astype(np.intp)
    energy = np.cumsum(np.bincount(orders, power)[1:13])
    return int(np.searchsorted(energy, share * energy[-1])) + 1


def _low_pass(cycles_a_sample: float, reach: int) -> FloatArray:
    taps = np.arange(-reach, reach + 1)
    kernel = np.sinc(2 * cycles_a_sample * taps) * np.kaiser(len(taps), 6)
    return np.asarray(kernel / kernel.sum())


def _filtered(values: FloatArray, kernel: FloatArray) -> FloatArray:
    return np.convolve(np.pad(values, len(kernel) // 2, "reflect"), kernel, "valid")
