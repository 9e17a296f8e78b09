"""Scores the beats of measured animals, where only some of the truth is known."""

import csv
from collections import defaultdict
from functools import cache

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks

from tests.support.analysing import analysed
from tests.support.judging import nearest
from tests.support.recordings import Case, recorded, shared


@cache
def pig_onsets_s():
    """By column of pigs-bled.csv, for those that are clean and regular."""
    onsets_s = defaultdict(list)
    with shared("recordings/pigs-bled.onsets.csv").open() as file:
        for name, time_s in list(csv.reader(file))[1:]:
            onsets_s[name].append(float(time_s))
    return {name: np.array(times_s) for name, times_s in onsets_s.items()}


def as_site(case, name, site, **options):
    return analysed(
        Case(name, case.species, case.rate_hz, {site: case.signals[name]}), (site,), **options
    )


def counted(beats, true_s):
    """The index of each beat's true one, and the counts of true beats found and of false ones.

    The true onsets may be those of the line, which come later by one transit time.
    """
    times_s, beat_s = beats["onset_s"], np.median(np.diff(true_s))
    if len(times_s):
        later = np.searchsorted(times_s, true_s + 0.15 * beat_s) - 1
        times_s = times_s + np.median(true_s - times_s[later])
    index = nearest(times_s, true_s)
    is_inside = (times_s > true_s[0]) & (times_s < true_s[-1])
    return index, int(np.sum(index >= 0)), int(np.sum(is_inside & (index < 0)))


def spread(values, percent):
    low, high = np.percentile(values, (percent, 100 - percent)) if len(values) else (1, np.nan)
    return high / low


def pig(name, site, **options):
    """True beats, those found valid, false ones, and ejection's 90th percentile over its 10th."""
    true_s = pig_onsets_s()[name]
    beats = as_site(recorded("pigs-bled", "swine"), name, site, **options).valid
    return len(true_s), *counted(beats, true_s)[1:], spread(beats["ejection_s"], 10)


def rat(name, site, **options):
    """The share of the time in valid beats, and ejection's 95th percentile over its 5th."""
    case = recorded("rats-high-salt", "rat")
    beats = as_site(case, name, site, **options).valid
    return beats["duration_s"].sum() / case.times_s[-1], spread(beats["ejection_s"], 5)


def preload_fall(**options):
    """The ventricle's beats, those found valid, false ones, and each one's error in ejection (s).

    The ventricle ejects from its steepest rise to its steepest fall.
    """
    case = recorded("preload-fall", "swine")
    slope = gaussian_filter1d(case.signals["lv"], 0.006 * case.rate_hz, order=1)
    rises, _ = find_peaks(slope, 0.3 * np.percentile(slope, 99), distance=0.3 * case.rate_hz)
    falls = np.array([at + slope[at:][: round(0.5 * case.rate_hz)].argmin() for at in rises])
    beats = as_site(case, "aortic", "aortic", **options).valid
    index, found, false = counted(beats, rises / case.rate_hz)
    errors_s = beats["ejection_s"] - (falls - rises)[index] / case.rate_hz
    return len(rises), found, false, errors_s[index >= 0]
