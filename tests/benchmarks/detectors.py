"""Beat finding beside NeuroKit2 and BioSPPy. It needs the `benchmark` extra."""

import time
import warnings
from contextlib import suppress

import neurokit2
import numpy as np
from biosppy.signals import abp

from tests.benchmarks.report import number, publish
from tests.support.measured import pig_onsets_s
from tests.support.measuring import rows_of
from tests.support.recordings import recorded, simulated
from workstation.analysis.quality.line import LineQuality
from workstation.analysis.scoring.agreement import match_beats
from workstation.analysis.scoring.outcome import measured
from workstation.analysis.valve.reader import Valve
from workstation.model.species import SPECIES


def onsets(case, pressure):
    species = SPECIES[case.species]
    line = LineQuality("radial", species, is_judged=False)
    valve = Valve([line], species, np.nan, live=False)
    line.append(pressure)
    valve.advance(len(pressure), last=True)
    return valve.edges(0, len(pressure))[0]


def whole(case, pressure):
    beats = measured(*case.channels(["radial"]), pressure, SPECIES[case.species]).beats
    return beats["onset_s"][beats["valid"]] * case.rate_hz


def own_beats(case, pressure):
    rows = rows_of(pressure, case.rate_hz, "radial", case.species)
    return rows["time_s"][rows["valid"]] * case.rate_hz


def human_rate_hz(case):
    """The sampling rate at which this animal's beats are as long as a human's."""
    return round(case.rate_hz * SPECIES[case.species].time_scale)


def neurokit(case, pressure):
    cleaned = neurokit2.ppg_clean(pressure, sampling_rate=human_rate_hz(case))
    return neurokit2.ppg_findpeaks(cleaned, sampling_rate=human_rate_hz(case))["PPG_Peaks"]


def neurokit_whole(case, pressure):
    return neurokit2.ppg_process(pressure, sampling_rate=human_rate_hz(case))[1]["PPG_Peaks"]


def biosppy(case, pressure):
    return abp.abp(pressure, human_rate_hz(case), show=False)["onsets"]


DETECTORS = {
    "Ours, the valve network": onsets,
    "NeuroKit2, peaks": neurokit,
    "BioSPPy": biosppy,
    "Ours, a line's own beats, with validity and every measure": own_beats,
    "Ours, aortic beats, with quality and every index": whole,
    "NeuroKit2, with quality and rate": neurokit_whole,
}


def trial(case, true_s, detect):
    """The seconds that it takes; and the beats that are true, found, and found rightly."""
    costs_s, found_s = [], np.empty(0)
    for _ in range(5):
        began = time.perf_counter()
        with (
            suppress(ValueError, IndexError, ZeroDivisionError),
            warnings.catch_warnings(action="ignore"),
        ):
            found_s = np.asarray(detect(case, case.signals["radial"])) / case.rate_hz
        costs_s.append(time.perf_counter() - began)
    if not len(found_s):
        return min(costs_s), len(true_s), 0, 0
    beat_s = np.median(np.diff(true_s))
    before = np.searchsorted(true_s, found_s + 0.2 * beat_s) - 1
    found_s = found_s - np.median(found_s - true_s[before])  # a peak is as good as a foot
    found_s = found_s[(found_s > true_s[0] - beat_s / 2) & (found_s < true_s[-1] + beat_s / 2)]
    return min(costs_s), len(true_s), len(found_s), len(match_beats(found_s, true_s)[0])


def cell(cases, detect):
    cost_s, true, found, right = np.sum([trial(*case, detect) for case in cases], axis=0)
    false = 1 - right / found if found else 0
    return f"{number(1000 * cost_s, 0)} ms, {right / true:.1%}, {false:.1%}"


if __name__ == "__main__":
    groups = {}
    for species in ("human", "swine", "rat", "mouse"):
        case = simulated(species, 100, 120, ((30, "inotrope"),))
        groups[species] = [(case, case.true_beats[:, 0])]
    pigs = recorded("pigs-bled", "swine")
    groups["30 measured pig lines"] = [
        (pigs.changed(radial=pigs.signals[name]), true_s) for name, true_s in pig_onsets_s().items()
    ]
    rows = [
        [name, *(cell(x, detect) for x in groups.values())] for name, detect in DETECTORS.items()
    ]
    publish("performance.md", "detectors", ["Time, found, false", *groups], rows)
