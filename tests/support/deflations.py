"""Cuff deflations as people and monitors make them, on many limbs."""

from functools import cache, partial

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import resample_poly

from workstation.model.rigs.cuff import CuffReading
from workstation.model.species import SPECIES
from workstation.plugin_api.cuffs._deflations import last_deflation
from workstation.plugin_api.cuffs._oscillometry import deflation_reading
from workstation.simulation.animal import Animal
from workstation.simulation.interventions import Tone
from workstation.simulation.limbs import LAWS, Limb
from workstation.simulation.sensors import STEPS_PER_SAMPLE, Cuff

RATE_HZ = 250
STYLES = ("even", "by hand", "stepped", "paused", "movement", "ectopy", "fibrillation")
HELD_OUT = "collapsible tube"
_LONGEST_S = 330


def collapsible(transmural_mmhg, bending_mmhg, stiffening_mmhg):
    """A thin tube's law (Shapiro 1977) below zero, and a wall that stiffens exponentially above."""
    below, above = np.minimum(transmural_mmhg, 0), np.maximum(transmural_mmhg, 0)
    stretch = 2 * stiffening_mmhg / (3 * bending_mmhg) * np.log1p(above / stiffening_mmhg)
    return (1 - below / bending_mmhg) ** (-2 / 3) + stretch


FAMILIES = LAWS | {
    HELD_OUT: lambda r: partial(
        collapsible, bending_mmhg=r.uniform(4, 9), stiffening_mmhg=r.uniform(10, 25)
    )
}
"""The last was kept out of the design, and so is not in the product."""


def limb_of(family, *seed):
    random = np.random.default_rng([*seed, 4])
    return Limb.drawn(FAMILIES[family](random), random)


@cache
def artery_of(seed, rhythm="", duration_s=_LONGEST_S):
    """A human's upper-limb pressure, with each beat's first sample. It is any from low to high."""
    random = np.random.default_rng([seed, 5])
    tone = Tone(*random.lognormal(0, (0.2, 0.15, 0.1, 0.05)))
    animal, parts = Animal("human", seed, tone=tone), []
    for _ in range(-(-duration_s // 30)):
        if rhythm:
            animal.intervene(rhythm)
        parts.append(animal.read(30 * RATE_HZ)[2])
    onsets = np.rint([beat.onset_s * RATE_HZ for beat in animal.true_beats]).astype(int)
    return gaussian_filter1d(np.concatenate(parts), 1.5), onsets


def true_reading(artery, onsets):
    beats = np.split(artery, onsets[onsets < len(artery)])[1:-1]
    return np.array([np.median([f(beat) for beat in beats]) for f in (np.max, np.mean, np.min)])


def slow_noise(random, count, over_s):
    noise = gaussian_filter1d(random.normal(size=count // 25 + 2), over_s * RATE_HZ / 25)
    return gaussian_filter1d(np.repeat(noise / noise.std(), 25), 12)[:count]


def applied_mmhg(style, top, bottom, fall_mmhg_s, random):
    """Pumped up in 4 s, let down, and dumped."""
    times_s = np.arange((_LONGEST_S - 8) * RATE_HZ) / RATE_HZ
    rates = np.full(len(times_s), fall_mmhg_s, float)
    if style in ("by hand", "paused", "movement"):
        rates *= np.exp(0.45 * slow_noise(random, len(times_s), 1.2) - 0.1)
    if style == "paused":
        for at_s in random.uniform(0.1, 0.9, 2) * (top - bottom) / fall_mmhg_s:
            rates[(times_s > at_s) & (times_s < at_s + random.uniform(3, 10))] = 0
    fallen = np.cumsum(gaussian_filter1d(rates, 25)) / RATE_HZ
    if style == "stepped":  # a monitor waits for two beats or more at each step
        rest_s = random.uniform(2.0, 3.0)
        step_mmhg = np.clip(fall_mmhg_s * rest_s, 3, 12)
        fallen = gaussian_filter1d(times_s // rest_s * step_mmhg, random.uniform(5, 20))
    down = (top - fallen)[fallen < top - bottom]
    if style == "movement":
        for at in random.integers(0, len(down) - 2 * RATE_HZ, 2):
            count = round(random.uniform(0.7, 2) * RATE_HZ)
            jerk = gaussian_filter1d(random.normal(size=count), 20)
            down[at : at + count] += (
                random.uniform(2, 6) * np.hanning(count) * jerk / abs(jerk).max()
            )
    dump = down[-1] * np.exp(-np.arange(3 * RATE_HZ) / (0.4 * RATE_HZ))
    return np.concatenate([np.linspace(0, top, 4 * RATE_HZ), down, dump])


def deflation(seed, family, style, fall_mmhg_s=None):
    """A cuff's samples, and the true systolic, mean and diastolic pressure meanwhile."""
    random = np.random.default_rng([seed, STYLES.index(style), list(FAMILIES).index(family)])
    length_s = _LONGEST_S if fall_mmhg_s is None else 30 + round(150 / fall_mmhg_s)
    artery, onsets = artery_of(seed, style if style in STYLES[-2:] else "", length_s)
    systolic, _, diastolic = true_reading(artery[: 30 * RATE_HZ], onsets)
    top, bottom = systolic + random.uniform(15, 50), max(diastolic - random.uniform(20, 45), 15)
    fall_mmhg_s = fall_mmhg_s or 0.5 * 16 ** random.uniform()
    applied = applied_mmhg(style, top, bottom, fall_mmhg_s, random)[: len(artery)]
    artery, cuff = artery[: len(applied)], Cuff(1 / (RATE_HZ * STEPS_PER_SAMPLE), random)
    cuff.wrap(limb_of(family, seed, STYLES.index(style)))
    fine = resample_poly(artery, STEPS_PER_SAMPLE, 1, padtype="line")
    applied = np.interp(np.arange(len(fine)) / STEPS_PER_SAMPLE, np.arange(len(artery)), applied)
    return cuff.measure(applied, fine - applied), true_reading(artery, onsets)


def reading_of(samples):
    if not (span := last_deflation(samples, RATE_HZ)):
        raise ValueError("no deflation")
    fit = deflation_reading(samples[span], RATE_HZ, 1, SPECIES["human"].shortest_beat_s)
    return CuffReading.fitted(fit.pressures_mmhg, fit.deviations_mmhg, fit.law)
