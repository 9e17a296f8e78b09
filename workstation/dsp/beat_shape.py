"""What is read from beats of aortic pressure, in an analysis and after a mark is moved.

Each function measures many beats of one `trace`, given by their first samples and their lengths.
"""

from functools import lru_cache

import numpy as np

from workstation.dsp.smooth import Signal, gaussian
from workstation.dsp.spans import Indices, Spans, rows_from

LEAD = 12
"""The trough is sought from this many samples before an onset, at the analysis rate."""
_TROUGH_AFTER = 6
_PEAK_FLOW = 0.3
_IMPEDANCE_HARMONICS = range(3, 9)


def pressures(trace: Signal, firsts: Indices, counts: Indices, rate_hz: float) -> dict[str, Signal]:
    """Measure beats of four or more samples, which follow `LEAD` others that may be NaN.

    The keys are fields of `Beat`.
    """
    beats = Spans(firsts, firsts + counts, len(trace))
    peaks, means = beats.argmax(trace), beats.mean(trace)
    troughs = _troughs(trace, firsts, counts)
    lasts = np.minimum(peaks + 1, firsts + counts - 1)
    slopes = np.append(0, np.append(trace[2:] - trace[:-2], 0)) / 2
    inner = np.where(lasts > firsts + 1, Spans(firsts + 1, lasts, len(trace)).max(slopes), -np.inf)
    ends = np.maximum(trace[firsts + 1] - trace[firsts], trace[lasts] - trace[lasts - 1])
    return {
        "systolic_mmhg": trace[peaks],
        "diastolic_mmhg": diastolic(troughs, means, beats.min(trace)),
        "mean_mmhg": means,
        "pulse_mmhg": trace[peaks] - troughs,
        "dpdt_max_mmhg_s": np.maximum(inner, ends) * rate_hz,
    }


def diastolic(troughs: Signal, means: Signal, lowest: Signal) -> Signal:
    """Give arterial beats' diastolic pressures, from the trough before each, its mean and least.

    It is that trough. But a weak early beat starts above its own mean, and then it is the least.
    """
    return np.where(troughs < means, troughs, lowest)


def _troughs(trace: Signal, firsts: Indices, counts: Indices) -> Signal:
    places = firsts[:, None] + np.arange(-LEAD, _TROUGH_AFTER)
    known_from = np.where(np.isnan(trace[places[:, :LEAD]]), places[:, 1 : LEAD + 1], 0).max(axis=1)
    held = np.minimum(np.maximum(places, known_from[:, None]), (firsts + counts - 1)[:, None])
    return np.asarray(np.where(held == places, gaussian(trace[held], 1.0), np.inf).min(axis=1))


def waves(
    trace: Signal, firsts: Indices, counts: Indices, notches: Indices, pulses_mmhg: Signal
) -> dict[str, Signal]:
    """Measure the reflected waves of beats whose ejections last `notches` samples."""
    early = Spans(firsts, firsts + np.rint(0.35 * notches) + 1, len(trace))
    late = Spans(
        firsts + np.rint(0.55 * notches), firsts + np.minimum(notches + 1, counts), len(trace)
    )
    return {
        "augmentation_percent": 100 * (late.max(trace) - early.max(trace)) / pulses_mmhg,
        "reflection": reflection_magnitudes(rows_from(trace, firsts, counts), counts, notches),
    }


def reflection_magnitudes(beats: Signal, counts: Indices, notches: Indices) -> Signal:
    """Wave separation with an assumed flow, whose height is set by the high harmonics.

    `beats` has a row a beat, which holds its last value beyond its count.
    """
    steps = np.minimum(np.arange(beats.shape[1]), counts[:, None] - 1)
    phases = steps / np.maximum(notches, 1)[:, None]
    flows = np.maximum(np.minimum(phases / _PEAK_FLOW, (1 - phases) / (1 - _PEAK_FLOW)), 0)
    levels = beats - steps * ((beats[:, -1] - beats[:, 0]) / (counts - 1))[:, None]
    both, powers = np.array([levels, flows]), np.empty((2, len(beats)))
    for count in set(counts.tolist()):
        high = both[:, (own := counts == count), :count] @ _high_harmonics(count)
        powers[:, own] = np.vecdot(high, high)
    driven = flows * np.sqrt(powers[0] / np.where(powers[1] > 0, powers[1], np.nan))[:, None]
    return np.asarray(np.ptp(levels - driven, axis=1) / np.ptp(levels + driven, axis=1))


@lru_cache(maxsize=256)
def _high_harmonics(count: int) -> Signal:
    phases = np.outer(2 * np.pi * np.arange(count) / count, _IMPEDANCE_HARMONICS)
    return np.hstack([np.cos(phases), np.sin(phases)])
