"""Finds a cuff's deflation, and parts its beats from the fall, however that was made."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from workstation.dsp.smooth import Signal, centred_max, gaussian, gradient
from workstation.dsp.spans import Indices

LEVEL_STEP_S, LEVEL_SPAN_S = 0.25, 1.5
SHARES = np.array([0.1, 0.25, 0.4, 0.55, 0.7, 0.8, 0.9, 1.0])
"""A beat is described by the heights below which it spends these shares of its time."""

_SMALLEST_DROP_MMHG, _EMPTY_MMHG = 35.0, 12.0
_DUMP_MMHG_S = 18.0
_PUMPED_MMHG = 10.0
"""A rise of this much begins another deflation. A movement gives less."""
_FEWEST_BEATS = 10
_MOST_UNLIKENESS = 0.105
"""Beats give up to 0.08, even in fibrillation, and noise gives 0.13 or more."""


@dataclass(frozen=True)
class Oscillations:
    """A row a beat, in mmHg."""

    heights: NDArray[np.float64]
    """Above the line through the beats' feet, at each of `SHARES`."""
    levels: NDArray[np.float64]
    """That line's own pressure, when the beat had each height."""
    doubts: Signal
    """How much of the beat may be a step, a movement or a change in the fall."""


def levels_mmhg(cuff: Signal, rate_hz: float) -> Signal:
    """The pressure without its oscillations, over `LEVEL_SPAN_S` from each `LEVEL_STEP_S` on."""
    taper = np.hanning(round(LEVEL_SPAN_S * rate_hz))
    starts = np.arange(0, len(cuff) - len(taper) + 1, LEVEL_STEP_S * rate_hz).astype(np.intp)
    if not len(starts):
        return np.empty(0)
    spans = np.lib.stride_tricks.sliding_window_view(cuff, len(taper))
    return np.asarray(spans[starts] @ taper / taper.sum())


def last_deflation(cuff: Signal, rate_hz: float) -> slice | None:
    """The last fall that is slow enough to read. It may be uneven, stepped or paused."""
    levels = np.nan_to_num(np.append(levels_mmhg(cuff, rate_hz), 0))
    is_slow = np.diff(levels, prepend=levels[:1]) > -_DUMP_MMHG_S * LEVEL_STEP_S
    found, top, bottom = None, 0, 0
    for at, level in enumerate(levels.tolist()):
        has_dumped = level < _EMPTY_MMHG or (not is_slow[at] and (at - top) * LEVEL_STEP_S > 3)
        if has_dumped or level > levels[bottom] + _PUMPED_MMHG or level >= levels[top]:
            if levels[top] - levels[bottom] >= _SMALLEST_DROP_MMHG:
                found = _falling_part(levels, top, bottom, rate_hz) or found
            top = bottom = at
        elif level < levels[bottom]:
            bottom = at
    return found


def _falling_part(levels: Signal, top: int, bottom: int, rate_hz: float) -> slice | None:
    """Leave out the pump's last stroke, and all but a few seconds of a rest at either end."""
    part, rest = levels[top : bottom + 1], round(3 / LEVEL_STEP_S)
    first = top + max(int(np.argmax(part < part[0] - 2)) - rest, 0)
    last = min(top + int(np.argmax(part < part[-1] + 2)) + rest, bottom)
    start_s, stop_s = first * LEVEL_STEP_S + 0.8 * LEVEL_SPAN_S, last * LEVEL_STEP_S + 0.3
    return (
        slice(round(start_s * rate_hz), round(stop_s * rate_hz)) if stop_s > start_s + 4 else None
    )


def oscillations(
    cuff: Signal, rate_hz: float, time_scale: float, shortest_beat_s: float
) -> Oscillations:
    """Measure each beat of a deflation, or raise `ValueError`."""
    from scipy.interpolate import PchipInterpolator

    scale = time_scale * rate_hz
    smooth = gaussian(cuff, 0.012 * scale)
    slope = gradient(gaussian(cuff, 0.025 * scale))
    slope -= _running_median(slope, round(1.5 * scale))
    rises = _upstrokes(slope, shortest_beat_s * rate_hz, scale)
    beat = float(np.median(np.diff(rises))) if len(rises) > 4 else 0.0
    if not beat or _unlikeness(slope, rises, beat) > _MOST_UNLIKENESS:
        raise ValueError("no pulsation")
    feet = _feet(slope, rises, min(0.15 * scale, 0.3 * beat))
    places = np.arange(len(cuff))
    level = PchipInterpolator(feet, smooth[feet])(places)
    bent = np.abs(level - np.interp(places, feet, smooth[feet]))
    rows = []
    for start, stop in zip(feet[:-1].tolist(), feet[1:].tolist(), strict=True):
        if not 0.5 * beat < stop - start < 1.7 * beat:
            continue
        swing = smooth[start:stop] - level[start:stop]
        order, early = np.argsort(swing), round(min(0.45 * scale, 0.6 * len(swing)))
        chosen = np.rint(SHARES * (len(swing) - 1)).astype(np.intp)
        under = np.cumsum(level[start:stop][order])
        low, high = (np.clip(chosen + x * len(swing) // 16, 0, len(swing) - 1) for x in (-1, 1))
        late = swing[early:].max() - 0.9 * swing[:early].max()
        doubt = max(-swing.min(), 2 * late, 0.7 * bent[start:stop].max())
        rows.append([*swing[order[chosen]], *((under[high] - under[low]) / (high - low)), doubt])
    if len(rows) < _FEWEST_BEATS:
        raise ValueError("too few regular beats: deflate more slowly")
    heights, levels, doubts = np.split(np.array(rows), [len(SHARES), 2 * len(SHARES)], axis=1)
    return Oscillations(heights, levels, doubts[:, 0])


def _running_median(values: Signal, span: int) -> Signal:
    step = max(span // 60, 1)
    spans = np.lib.stride_tricks.sliding_window_view(
        np.pad(values[::step], span // step // 2, "reflect"), span // step // 2 * 2 + 1
    )
    medians = gaussian(np.median(spans, axis=1), span / step / 6)
    return np.asarray(np.interp(np.arange(len(values)), np.arange(0, len(values), step), medians))


def _upstrokes(slope: Signal, shortest: float, scale: float) -> Indices:
    """The steepest sample of each beat. Where there is no pulse, noise stands in for it."""
    peaks = _peaks(slope, 0.8 * shortest)
    if len(peaks) <= _FEWEST_BEATS:
        return peaks
    beat = _usual_beat(slope, peaks, shortest, scale)
    peaks = _peaks(slope, 0.45 * beat)
    kept = peaks[:1].tolist()
    for peak in peaks[1:].tolist():
        if peak - kept[-1] > 0.72 * beat or slope[peak] > 0.55 * slope[kept[-1]]:  # not dicrotic
            kept.append(peak)
    return np.array(kept, np.intp)


def _usual_beat(slope: Signal, peaks: Indices, shortest: float, scale: float) -> float:
    """From the clear upstrokes, which stand out of their neighbours and of the noise."""
    heights = slope[peaks]
    nearby = centred_max(slope, round(1.6 * scale))[peaks]
    clear = peaks[(heights > 0.65 * nearby) & (heights > 0.4 * np.percentile(heights, 85))]
    return max(float(np.median(np.diff(clear))), shortest) if len(clear) > 2 else shortest


def _unlikeness(slope: Signal, rises: Indices, beat: float) -> float:
    """How far the larger beats' slopes stray from their usual course, over their steepest."""
    large = rises[slope[rises] >= np.percentile(slope[rises], 60)]
    around = large[:, None] + np.arange(-int(0.3 * beat), int(0.6 * beat))
    courses = slope.take(around, mode="clip") / slope[large, None]
    return float(np.median(np.abs(courses - np.median(courses, axis=0))))


def _peaks(values: Signal, apart: float) -> Indices:
    peaks = np.flatnonzero((values == centred_max(values, 2 * round(apart) + 1)) & (values > 0))
    return peaks[(np.diff(peaks, prepend=-np.inf) > apart) & (peaks > apart / 2)]


def _feet(slope: Signal, rises: Indices, reach: float) -> Indices:
    """Where each upstroke begins: the trough, once a tenth of its slope is taken off."""
    before = np.maximum(rises[:, None] - np.arange(round(reach), -1, -1), 0)
    climbed = np.cumsum(slope[before] - 0.1 * slope[rises, None], axis=1)
    return np.unique(before[np.arange(len(rises)), climbed.argmin(axis=1)])
