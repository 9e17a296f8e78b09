"""Beat finding beside NeuroKit2 and BioSPPy. It needs the `benchmark` extra."""

import time
import warnings
from contextlib import suppress

import neurokit2
import numpy as np
from biosppy.signals import abp

from tests.benchmarks.report import number, publish
from tests.support.recordings import simulated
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


def neurokit(case, pressure):
    cleaned = neurokit2.ppg_clean(pressure, sampling_rate=case.rate_hz)
    return neurokit2.ppg_findpeaks(cleaned, sampling_rate=case.rate_hz)["PPG_Peaks"]


def neurokit_whole(case, pressure):
    return neurokit2.ppg_process(pressure, sampling_rate=case.rate_hz)[1]["PPG_Peaks"]


DETECTORS = {
    "Ours, the valve network": onsets,
    "NeuroKit2, peaks": neurokit,
    "BioSPPy": lambda case, pressure: abp.abp(pressure, case.rate_hz, show=False)["onsets"],
    "Ours, with quality and every measure": whole,
    "NeuroKit2, with quality and rate": neurokit_whole,
}


def cell(case, detect):
    costs_s, found_s, true_s = [], np.empty(0), case.true_beats[:, 0]
    for _ in range(5):
        began = time.perf_counter()
        with (
            suppress(ValueError, IndexError, ZeroDivisionError),
            warnings.catch_warnings(action="ignore"),
        ):
            found_s = detect(case, case.signals["radial"]) / case.rate_hz
        costs_s.append(time.perf_counter() - began)
    lags_s = found_s - true_s[np.searchsorted(true_s, found_s) - 1]  # a peak is as good as a foot
    right = len(match_beats(found_s - np.median(lags_s), true_s)[0]) if len(found_s) else 0
    shares = right / len(true_s), 1 - right / len(found_s) if len(found_s) else 0
    return f"{number(1000 * min(costs_s), 0)} ms, {shares[0]:.1%}, {shares[1]:.1%}"


if __name__ == "__main__":
    cases = [
        simulated(x, 100, 120, ((30, "inotrope"),)) for x in ("human", "swine", "rat", "mouse")
    ]
    rows = [[name, *(cell(case, detect) for case in cases)] for name, detect in DETECTORS.items()]
    publish(
        "performance.md", "detectors", ["Time, found, false", *(x.species for x in cases)], rows
    )
