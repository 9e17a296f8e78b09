"""Ventricles and ECGs drawn from formulas that share nothing with the simulator."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from workstation.model.species import SPECIES

FINE = 10
"""Steps a sample."""


def beat_times_s(rate_bpm, count, random, unevenness=0.02):
    return np.cumsum(60 / rate_bpm * np.exp(random.normal(0, unevenness, count)))


def ventricle(rate_bpm, rate_hz, *, peak=110.0, filled=8.0, floor=0.0, noise=0.2, count=30, seed=0):
    """Return samples, the fine signal without noise, each beat's start, and the time constant.

    Pressure rises as a raised cosine, holds a dome, and relaxes exponentially towards `floor`.
    """
    random, beat_s = np.random.default_rng(seed), 60 / rate_bpm
    systole_s = min(0.42 * beat_s**0.5, 0.46 * beat_s)
    tau_s, starts_s = 0.13 * systole_s, beat_times_s(rate_bpm, count, random)
    times_s = np.arange(0, starts_s[-1], 1 / rate_hz / FINE)
    edges_s = np.append(starts_s[0] - beat_s, starts_s)
    number = np.searchsorted(edges_s, times_s, "right") - 1
    age_s, length_s = times_s - edges_s[number], np.diff(edges_s)[number]
    x = age_s / systole_s
    rise = 0.85 * (1 - np.cos(np.pi * np.minimum(x / 0.35, 1))) / 2
    dome = 0.15 * np.sin(np.pi * np.clip((x - 0.25) / 0.65, 0, 1)) ** 2
    shoulder = 0.85 * 0.25 * np.clip((x - (1 - 2 * 0.13 / 3)) / (2 * 0.13 / 3), 0, 1) ** 2
    squeezed = filled + (peak - filled) * (rise + dome - shoulder)
    knee = filled + (peak - filled) * 0.85 * 0.75
    relaxed = floor + (knee - floor) * np.exp(-np.maximum(age_s - systole_s, 0) / tau_s)
    filling = filled * (1 - 0.7 * (length_s - age_s) / (length_s - systole_s))
    fine = np.where(x < 1, squeezed, np.maximum(relaxed, filling))
    fine = gaussian_filter1d(fine, 0.1 * tau_s * rate_hz * FINE)
    samples = fine[::FINE] + random.normal(0, noise, len(fine[::FINE]))
    return samples, fine, starts_s - 0.1 * systole_s, tau_s


# Each wave's time after R and its width, in seconds for a human, and its height in mV.
LEADS = {
    "upright": [(-0.16, 0.025, 0.15), (-0.03, 0.01, -0.1), (0, 0.011, 1), (0.03, 0.01, -0.25)],
    "inverted": [(-0.16, 0.025, -0.1), (-0.028, 0.009, 0.2), (0, 0.013, -1.1)],
    "biphasic": [(-0.16, 0.025, 0.2), (0, 0.011, 0.7), (0.032, 0.012, -0.6)],
    "wide": [(-0.18, 0.025, 0.1), (0, 0.026, 1), (0.07, 0.025, -0.3)],
    "rodent": [(-0.22, 0.03, 0.15), (0, 0.012, 1), (0.03, 0.012, -0.35), (0.075, 0.03, 0.35)],
}
_ECTOPIC = [(0, 0.028, -1.6), (0.09, 0.04, 0.4)]


def ecg(
    species, rate_bpm, rate_hz, lead="upright", *, t_mv=0.3, noise=0.02, hum=0.0, ectopy=0.0, **more
):
    """Return samples and the time of each R peak. `ectopy` is the share of early, wide beats."""
    random, scale = np.random.default_rng(more.get("seed", 0)), SPECIES[species].time_scale
    peaks_s = beat_times_s(rate_bpm, more.get("count", 60), random, more.get("unevenness", 0.02))
    is_early = random.random(len(peaks_s)) < ectopy
    is_early[1:] &= ~is_early[:-1]
    peaks_s = peaks_s - is_early * 0.3 * 60 / rate_bpm
    times_s = np.arange(0, peaks_s[-1] + 0.5 * 60 / rate_bpm, 1 / rate_hz)
    samples = random.normal(0, noise, len(times_s)) + hum * np.sin(2 * np.pi * 50.05 * times_s)
    samples += 0.3 * np.sin(2 * np.pi * 0.25 / scale * times_s)
    to_t = min(0.28, 0.42 * 60 / rate_bpm / scale)
    for peak_s, early in zip(peaks_s, is_early, strict=True):
        near = slice(*np.searchsorted(times_s, (peak_s - scale, peak_s + scale)))
        size = 1 + 0.15 * np.sin(peak_s / scale)
        for after, width, mv in [*(_ECTOPIC if early else LEADS[lead]), (to_t, to_t / 6, t_mv)]:
            samples[near] += (
                size * mv * np.exp(-0.5 * (((times_s[near] - peak_s) / scale - after) / width) ** 2)
            )
    return samples, peaks_s
