"""Subjects taken through the cuff protocol: on the thesis's tubes, or on the simulator's tree."""

from functools import cache

import numpy as np
from scipy.signal import resample_poly

from tests.support.deflations import limb_of
from tests.support.recordings import Case
from workstation.dsp.tube import inverse_tube
from workstation.model.rigs.cuff import COMMAND_SITE, CUFF_SITES, CuffReading, Deflate, Hold
from workstation.simulation.animal import Animal
from workstation.simulation.sensors import STEPS_PER_SAMPLE, Cuff

RATE_HZ = 250
ACTIVE = (*CUFF_SITES, COMMAND_SITE)
AMPLITUDES_MMHG = {"20-35 Hz": 5, "4-8 Hz": 2}


def commands(band, hold_s, deflates, level_mmhg):
    deflation = [Deflate(190).commands_mmhg(RATE_HZ), np.zeros((2, 3 * RATE_HZ))] * deflates
    hold = Hold((level_mmhg, level_mmhg), hold_s, band, AMPLITUDES_MMHG.get(band, 0))
    return np.hstack([*deflation, hold.commands_mmhg(RATE_HZ)[:, :-2]])


@cache
def on_tree(
    seed, band=None, hold_s=33, *, deflates=False, level_mmhg=35, species="human", family=None
):
    """With a `family`, each limb is any of that family's; otherwise it is lean, in a snug cuff."""
    animal = Animal(species, seed, has_cuffs=True)
    for index, cuff in enumerate(animal.cuffs.each if family else ()):
        cuff.wrap(limb_of(family, seed, index))
    animal.cuffs.drive(driven := commands(band, hold_s, deflates, level_mmhg))
    signals = dict(
        zip((c.name for c in animal.channels), animal.read(driven.shape[1]), strict=True)
    )
    beats = np.array([(b.onset_s, b.ejection_s, b.stroke_ml) for b in animal.true_beats])
    return Case(f"tree {seed}", species, RATE_HZ, signals, beats)


def tubes_of(seed):
    """A row of (τ, Γ(0), η1) for each limb, drawn evenly over wide ranges."""
    return np.random.default_rng([seed, 2]).uniform(
        [[0.04, 0.4, 10], [0.06, 0.4, 10]], [[0.09, 0.8, 60], [0.12, 0.8, 60]]
    )


@cache
def on_tubes(seed, band=None, hold_s=33, *, deflates=False, level_mmhg=35):
    """The simulator's aortic pressure through the thesis's equations, and then the cuffs."""
    driven = commands(band, hold_s, deflates, level_mmhg)
    animal, count = Animal("human", seed), driven.shape[1]
    *_, aortic, flow = animal.read(count)
    step_s, random = 1 / (RATE_HZ * STEPS_PER_SAMPLE), np.random.default_rng([seed, 3])
    cuffs = [Cuff(step_s, random) for _ in CUFF_SITES]
    applied = [
        c.regulated(np.repeat(x, STEPS_PER_SAMPLE)) for c, x in zip(cuffs, driven, strict=True)
    ]
    steady = np.repeat(commands(None, hold_s, deflates, level_mmhg)[1], STEPS_PER_SAMPLE)
    excitation = applied[1] - Cuff(step_s, random).regulated(steady)

    def through(values, gain):
        padded = np.pad(values, 2000, "reflect")
        s = 2j * np.pi * np.fft.rfftfreq(len(padded), step_s)
        return np.fft.irfft(np.fft.rfft(padded) * gain(s), len(padded))[2000:-2000]

    upper, lower = tubes_of(seed)
    fine = resample_poly(aortic, STEPS_PER_SAMPLE, 1, padtype="line")
    limbs = [through(fine, lambda s, t=tube: 1 / inverse_tube(s, *t)) for tube in (upper, lower)]
    echoes = [
        through(excitation, lambda s: 2 * np.exp(-lower[0] * s) / inverse_tube(s, *upper)),
        through(excitation, lambda s: np.exp(-2 * lower[0] * s)),
    ]
    signals = {"aortic": aortic, "flow": flow, COMMAND_SITE: driven[1]}
    for site, artery, cuff, limb, echo, on in zip(
        CUFF_SITES, ("brachial", "femoral"), cuffs, limbs, echoes, applied, strict=True
    ):
        signals[site] = cuff.measure(on, limb - echo - on)
        signals[artery] = limb[::STEPS_PER_SAMPLE]
        signals[f"{site} transmural"] = (limb - echo)[::STEPS_PER_SAMPLE] - signals[site]
    beats = np.array([(b.onset_s, b.ejection_s, b.stroke_ml) for b in animal.true_beats])
    return Case(f"tubes {seed}", "human", RATE_HZ, signals, beats)


def share_within_bars(case, beats):
    """Of the beats' systolic pressures."""
    starts = np.rint(beats["onset_s"] * RATE_HZ).astype(int)
    true = [case.signals["aortic"][start : start + RATE_HZ // 2].max() for start in starts]
    return np.mean(np.abs(beats["systolic_mmhg"] - true) <= beats["systolic_error_mmhg"])


def true_readings(case, span=slice(-25 * RATE_HZ, None)):
    """As settings, from the limbs' own pressures."""
    edges = np.rint(case.true_beats[:, 0] * RATE_HZ).astype(int)
    edges = edges[np.isin(edges, np.arange(len(case.times_s))[span])]
    found = {}
    for key, site in (("upper_mmhg", "brachial"), ("lower_mmhg", "femoral")):
        beats = np.split(case.signals[site], edges)[1:-1]
        parts = [np.median([f(beat) for beat in beats]) for f in (np.max, np.mean, np.min)]
        found[key] = str(CuffReading(*parts))
    return found
