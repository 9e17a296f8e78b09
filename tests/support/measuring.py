"""Runs the built-in measures in this process, and judges them by plain loops over the truth."""

from functools import cache
from importlib.metadata import entry_points
from itertools import pairwise

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks

from tests.support.judging import nearest
from tests.support.recordings import recorded
from workstation.analysis.measures.stream import MeasureStream
from workstation.model.channel import Channel
from workstation.model.species import SPECIES
from workstation.model.table import Table
from workstation.simulation.animal import Animal
from workstation.simulation.sensors import STEPS_PER_SAMPLE

UNITS = {"ecg": "mV", "flow": "mL/s", "airway": "a.u.", "": "°C"}


@cache
def measure_for(site):
    found = (point.load() for point in entry_points(group="workstation.measures"))
    return next(measure for measure in found if site in measure.sites)()


def rows_of(values, rate_hz, site, species, unit=None, *, live=False, block=1 << 20):
    channel = Channel(name="x", site=site, unit=unit or UNITS.get(site, "mmHg"), rate_hz=rate_hz)
    stream, parts = MeasureStream(measure_for(site), channel, SPECIES[species], live=live), []
    for start in range(0, len(values), block):
        stream.write(start, values[start : start + block])
        parts.append(stream.advance())
    parts = [x.columns for x in (*parts, stream.advance(last=True)) if x]
    columns = {name: np.concatenate([x[name] for x in parts]) for name in parts[0]}
    return Table.of_columns(stream.heading.row_type, columns)


def valid_of(*arguments, **options):
    rows = rows_of(*arguments, **options)
    return rows.where(rows["valid"])


def matched(times_s, true_s, end_s, *, shift=False):
    """Each row's true cycle or -1, the share of true ones found, and the count of false rows.

    The first true cycle and the last two may be cut by the file's ends, and are not counted.
    With `shift`, the rows may all lie later, as a pulse that has travelled does.
    """
    true_s = true_s[true_s < end_s]
    if shift and len(times_s):
        times_s = times_s - np.median(
            times_s - true_s[np.searchsorted(true_s, times_s + 0.004) - 1]
        )
    index = nearest(times_s, true_s)
    found = np.isin(np.arange(1, len(true_s) - 2), index).mean()
    return index, found, int(np.sum((index < 0) & (times_s > true_s[0])))


def ventricle_truth(pressure, rate_hz, starts_s):
    """The definitions, applied to a fine signal with no noise, for each beat but the last."""
    slope, rows = np.gradient(pressure) * rate_hz, []
    edges = np.rint(np.asarray(starts_s) * rate_hz).astype(int)
    for start, stop in pairwise(edges):
        peak = start + max(pressure[start:stop].argmax(), 1)  # an early beat may not rise at all
        at = steepest = start + slope[start:peak].argmax()
        while slope[at] > abs(slope[steepest]) / 10:
            at -= 1
        rows.append((pressure[peak], pressure[at], slope[steepest], slope[peak:stop].min()))
    names = ("systolic_mmhg", "end_diastolic_mmhg", "dpdt_max_mmhg_s", "dpdt_min_mmhg_s")
    return dict(zip(names, np.array(rows).T, strict=True))


class Opened(Animal):
    """A simulated animal that also keeps its fine signals, which have no noise."""

    def __init__(self, species, seed):
        self._beats = []
        super().__init__(species, seed, has_cardiac=True)
        self._early = sum(x.shape[1] for x in self._beats) - self._unread.shape[1]

    def _next_beat(self):
        self._beats.append(super()._next_beat())
        return self._beats[-1]

    def run(self, duration_s, doses=()):
        """Return its samples and its fine signals, by name."""
        parts, made = [], 0
        for time_s, name in [*doses, (duration_s, None)]:
            parts.append(self.read(round(time_s * self.rate_hz) - made))
            made += parts[-1].shape[1]
            if name:
                self.intervene(name)
        names = [channel.name for channel in self.channels]
        fine = np.hstack(self._beats)[:, self._early :]
        return dict(zip(names, np.hstack(parts), strict=True)), dict(zip(names, fine, strict=True))


def judged_animal(species, seed, duration_s, doses=(), **options):
    """For each channel, the share of cycles found, the false ones, and each quantity's errors.

    Errors in mmHg are differences; the others are shares.
    """
    animal = Opened(species, seed)
    signals, fine = animal.run(duration_s, doses)
    rate_hz, fine_hz = animal.rate_hz, animal.rate_hz * STEPS_PER_SAMPLE
    squeezes = [x for x in animal.cardiac.contractions if x.r_peak_s > 0]
    starts_s, ejections = np.array([x.start_s for x in squeezes]), animal.true_beats
    onsets_s = np.array([x.onset_s for x in ejections])
    truths = {
        "lv": (starts_s, ventricle_truth(fine["lv"], fine_hz, starts_s)),
        "ecg": (np.array([x.r_peak_s for x in squeezes]), {"rr_s": np.diff(starts_s)}),
        "aortic": (onsets_s, _artery_truth(fine["aortic"], fine_hz, onsets_s)),
        "radial": (onsets_s, {}),
        "femoral": (onsets_s, {}),
        "flow": (onsets_s, {"stroke_volume_ml": np.array([x.stroke_ml for x in ejections])}),
    }
    taus_s = np.array([x.tau_s for x in squeezes])
    truths["lv"][1].update(tau_weiss_s=taus_s, tau_glantz_s=taus_s)
    verdicts = {}
    for site, (true_s, truth) in truths.items():
        rows = valid_of(signals[site], rate_hz, site, species, **options)
        index, found, false = matched(rows["time_s"], true_s, duration_s, shift=not truth)
        errors = {}
        for name, true in truth.items():
            is_known = (index >= 0) & (index < len(true))
            ours, theirs = rows[name][is_known], true[index[is_known]]
            errors[name] = ours - theirs if name.endswith("_mmhg") else ours / theirs - 1
        verdicts[site] = found, false, errors
    return verdicts


def _artery_truth(pressure, rate_hz, onsets_s):
    slope, edges = np.gradient(pressure) * rate_hz, np.rint(onsets_s * rate_hz).astype(int)
    rows = [
        (pressure[a:b].max(), pressure[a], pressure[a:b].mean(), slope[a : (3 * a + b) // 4].max())
        for a, b in pairwise(edges)
    ]
    names = ("systolic_mmhg", "diastolic_mmhg", "mean_mmhg", "dpdt_max_mmhg_s")
    return dict(zip(names, np.array(rows).T, strict=True))


def preload_starts_s():
    """When the ventricle of preload-fall.csv rises through 15 mmHg, less the delay from its R."""
    case = recorded("preload-fall", "swine")
    is_high = gaussian_filter1d(case.signals["lv"], 10) > 15
    return case.times_s[1:][is_high[1:] & ~is_high[:-1]] - 0.03


def icu_peaks_s():
    """Lead II of icu-tachycardia.csv passes 0.75 mV in each complex, and nowhere else."""
    case = recorded("icu-tachycardia", "human")
    return find_peaks(case.signals["ecg II"], 0.75, distance=60)[0] / case.rate_hz
