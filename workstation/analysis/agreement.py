"""How well an estimate agrees with a reference, scored the way the literature does."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from workstation.model.arrays import FloatArray
from workstation.model.species import Species


@dataclass(frozen=True)
class WaveformError:
    rmse_mmhg: float
    coverage: float
    """The share of the reference's time that has an estimate."""


def waveform_error(
    estimate: FloatArray, reference: FloatArray, rate_hz: float, species: Species
) -> WaveformError:
    """RMSE after one time shift for each 20 s (5 s for rodents). No gain or offset is fitted."""
    length = round((20 if species.time_scale > 0.3 else 5) * rate_hz)
    reach = round(0.25 * species.time_scale * rate_hz)
    count = min(len(estimate), len(reference))
    padded = np.pad(estimate[:count], reach, constant_values=np.nan)
    squares = compared = 0.0
    for start in range(0, count, length):
        truth = reference[start : min(start + length, count)]
        shifted = np.lib.stride_tricks.sliding_window_view(
            padded[start : start + len(truth) + 2 * reach], len(truth)
        )
        errors = (shifted - truth) ** 2
        counts = np.isfinite(errors).sum(axis=1)
        if counts.min() > 0:
            best = int((np.nansum(errors, axis=1) / counts).argmin())
            squares += float(np.nansum(errors[best]))
            compared += float(counts[best])
    known = np.isfinite(reference)
    return WaveformError(
        rmse_mmhg=math.sqrt(squares / compared) if compared else math.nan,
        coverage=float(np.isfinite(estimate[:count])[known[:count]].sum() / known.sum()),
    )


def match_beats(
    onsets_s: Sequence[float] | FloatArray, true_onsets_s: FloatArray
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Indices of the pairs whose onsets lie within a quarter of a beat; no beat is in two."""
    found = np.asarray(onsets_s, dtype=np.float64)
    after = np.clip(np.searchsorted(true_onsets_s, found), 1, len(true_onsets_s) - 1)
    before_s, after_s = true_onsets_s[after - 1], true_onsets_s[after]
    nearest = np.where(found - before_s <= after_s - found, after - 1, after)
    close = np.abs(found - true_onsets_s[nearest]) <= 0.25 * np.median(np.diff(true_onsets_s))
    truths, firsts = np.unique(nearest[close], return_index=True)
    return np.flatnonzero(close)[firsts], truths


def scaled_error(volumes: FloatArray, true_volumes: FloatArray) -> float:
    """RMS relative error after one scaling to the reference's mean."""
    scaled = volumes * true_volumes.mean() / volumes.mean()
    return math.sqrt(float(np.mean((scaled / true_volumes - 1) ** 2)))
