"""What an excitation could add, for docs/cuffs.md: python -m tests.benchmarks.echo [--write]

The echo that reaches the arm has a delay, which could set the prior of both transit times.
"""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from unittest.mock import patch

import numpy as np

from tests.benchmarks.report import number, publish
from tests.support import cuffs
from tests.support.analysing import analysed, waveform_error
from tests.support.cuffs import RATE_HZ
from workstation.model.rigs import cuff
from workstation.simulation.animal import Animal
from workstation.simulation.limbs import LAWS
from workstation_plugins.aortic import _priors

SEEDS = range(100, 124)
TONES_HZ = np.array([6.3, 7.1, 8.2, 9.0, 9.9])  # above the strong harmonics, and still passed
SHARES = {"brachial": 0.41, "femoral": 0.68}  # of the delay: the best on the design's seeds
USUAL_DELAY_S = 0.184


def echo(seed, frequencies_hz):
    """The arm's pressure over the pressure on the leg, exactly."""
    step = Animal("human", seed, has_cuffs=True).cuffs._step
    size = step.shape[1] - 1
    turns = np.exp(2j * np.pi * np.asarray(frequencies_hz) / (4 * RATE_HZ))
    states = [np.linalg.solve(z * np.eye(size) - step[:size, :-1], step[:size, -1]) for z in turns]
    return np.array([step[size + 3] @ np.append(state, 1) for state in states])


def delay_s(responses):
    tried_s = np.arange(0.1, 0.28, 0.002)
    return tried_s[np.abs(np.exp(2j * np.pi * np.outer(tried_s, TONES_HZ)) @ responses).argmax()]


def measured_echo(seed, family):
    """At the largest excitation that is allowed, less the mean beat, given the true onsets."""
    with (
        patch.dict(cuff.TONES_HZ, {"20-35 Hz": TONES_HZ}),
        patch.dict(cuffs.AMPLITUDES_MMHG, {"20-35 Hz": cuff.MOST_AMPLITUDE_MMHG}),
    ):
        case = cuffs.on_tree(seed, "20-35 Hz", 60, family=family)
    held = np.arange(3 * RATE_HZ, len(case.times_s))
    arm, command = (case.signals[site][held] for site in ("cuff-upper", cuff.COMMAND_SITE))
    onsets = np.rint(case.true_beats[:, 0] * RATE_HZ).astype(int)
    since = held - onsets[onsets.searchsorted(held, "right") - 1]
    arm = arm - (np.bincount(since, arm) / np.bincount(since))[since]
    waves = np.exp(-2j * np.pi * np.outer(TONES_HZ, held / RATE_HZ)) * np.hanning(len(held)) ** 0.5
    return waves @ arm / (waves @ (command - command.mean()))


def error_given(case, told_s):
    def prior(line, species, usual=_priors.path_prior):
        return replace(usual(line, species), transit_s=SHARES[line.site] * told_s)

    with patch.object(_priors, "path_prior", prior):
        return waveform_error(case, analysed(case, cuff.CUFF_SITES, "cuff-passive").trace)


def subject(seed):
    family = list(LAWS)[seed % len(LAWS)]
    delays_s = USUAL_DELAY_S, delay_s(measured_echo(seed, family)), delay_s(echo(seed, TONES_HZ))
    case = cuffs.on_tree(seed, deflates=True, family=family)
    return delays_s, [error_given(case, x) for x in delays_s], np.abs(echo(seed, [5.3, 10, 25]))


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        delays_s, errors, sizes = np.transpose(list(pool.map(subject, SEEDS)), (1, 2, 0))
    print("The echo at 5.3, 10 and 25 Hz:", *(f"{x:.3%}" for x in sizes.mean(axis=1)))
    titles = "The same for everyone", "Measured from the echo", "Exact, with no noise"
    rows = [
        [title, number(1000 * np.sqrt(np.mean((x - delays_s[-1]) ** 2)), 0), number(y.mean(), 2)]
        for title, x, y in zip(titles, delays_s, errors, strict=True)
    ]
    publish("cuffs.md", "echo", ["Delay given", "Its error (ms)", "Waveform error (mmHg)"], rows)
