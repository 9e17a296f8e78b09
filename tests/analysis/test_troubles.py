"""A small case of each trouble and each misleading line. None needs a recording."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support import troubles
from tests.support.analysing import TWO_LINES, analysed, waveform_error
from tests.support.judging import judged, rms
from tests.support.recordings import Case, simulated
from workstation.model.species import SPECIES
from workstation.plugin_api import AorticEstimator

SEED = 50
NAMED = {
    "full occlusion": "aortic occlusion",
    "partial occlusion": "aortic occlusion",
    "12% gain error": "means differ",
    "drifting transducer": "check zero",
    "clotting lone line": "pulse has faded",
    "upside down": "upside down",
    "venous": "venous",
    "into the ventricle": "in the ventricle",
    "swapped sites": "swapped",
    "swapped limbs": "swapped",
    "cautery": "cautery",
    "chest compressions": "chest compressions",
    "sliding in time": "out of step",
    "two animals": "check sites",
}


def reasons(result):
    return " ".join([*result.beats["reason"], *(fault.reason for fault in result.update.faults)])


@pytest.mark.parametrize("kind", troubles.ORDINARY)
def test_an_ordinary_trouble_gets_right_beats(kind):
    case, lines = troubles.made(kind, SEED, 15)
    verdict = judged(case, analysed(case, lines))
    assert verdict.valid >= 0.95
    assert verdict.wrong <= 0.05


@pytest.mark.parametrize("kind", troubles.MISLEADING)
def test_a_misleading_line_is_named_and_gives_no_wrong_beat(kind):
    case, lines = troubles.made(kind, SEED, 36)
    result = analysed(case, lines)
    assert judged(case, result).wrong <= 0.03
    assert NAMED[kind] in reasons(result)


@pytest.mark.parametrize("live", [False, True])
def test_above_an_occlusion_pressures_go_on_and_stroke_volume_is_withheld(live):
    case, lines = troubles.made("full occlusion", SEED, 36)
    result = analysed(case, lines, live=live)
    during = result.beats.between(20, 34)
    assert len(during) >= 18 and during["pressure_valid"].all() and not during["valid"].any()
    assert np.isnan(during["stroke_volume"]).all()
    assert waveform_error(case, np.where(result.times_s > 20, result.trace, np.nan)) < 6


def test_a_ventricle_is_not_open_to_air_and_hum_is_not_flat():
    case = simulated("swine", SEED, 12)
    found = analysed(case.changed(carotid=troubles.ventricle(case)), ("carotid",)).update.faults
    assert {fault.reason for fault in found} == {"in the ventricle, pull the catheter back"}
    for species, mains_hz in (("swine", 50), ("rat", 60)):
        hum = 90 + 5 * np.sin(2 * np.pi * mains_hz * np.arange(10_000) / 1000)
        result = analysed(Case("hum", species, 1000, {"femoral": hum}), ("femoral",))
        longest = max(result.update.faults, key=lambda fault: fault.duration_s)
        assert longest.reason.startswith("mains hum") and not len(result.valid)


def test_a_weak_early_beat_has_its_mean_between_diastolic_and_systolic():
    case = simulated("swine", SEED, 15, ((0.01, "bigeminy"),))
    drained = case.signals["aortic"] - 8 * np.clip(troubles.since_opening_s(case)[0] - 0.35, 0, 1)
    beats = analysed(case.changed(aortic=drained), ("aortic",)).valid
    assert (beats["diastolic_mmhg"] < beats["mean_mmhg"]).all()
    assert (beats["mean_mmhg"] < beats["systolic_mmhg"]).all()
    assert (beats["ejection_s"] < beats["duration_s"]).all()
    assert len(beats) >= len(case.true_beats) - 2


def test_a_flush_ends_the_doubt_over_a_faded_pulse():
    case = simulated("swine", SEED, 45, ((30, "flush"),))
    radial = case.signals["radial"]
    mean_mmhg, kept = radial[:5000].mean(), np.interp(case.times_s, (10, 20), (1, 0.65))
    faded = np.where(radial < 200, mean_mmhg + kept * (radial - mean_mmhg), radial)
    beats = analysed(case.changed(radial=faded), ("radial",)).beats
    doubted = beats.between(22, 28)
    assert doubted["pressure_valid"].all() and not doubted["valid"].any()
    assert beats.between(34, 43)["valid"].all()


@pytest.mark.parametrize("species", ["human", "swine", "rat"])
def test_four_seconds_are_enough(species):
    case = simulated(species, SEED, 4)
    verdict = judged(case, analysed(case))
    assert len(verdict.ejection_errors) >= len(case.true_beats) - 2 and verdict.wrong == 0


def test_a_flush_test_brings_a_ringing_lines_trace_near_a_good_lines():
    rings = (0.01, "ringing")
    good, ringing, tested = (
        analysed(simulated("swine", SEED, 20, doses), ("radial",)).trace[1500:-100]
        for doses in ((), (rings,), (rings, (2, "flush")))
    )
    assert rms(np.diff(tested - good)) < 0.7 * rms(np.diff(ringing - good))


@pytest.mark.parametrize("release_s", [0.001, 0.03, 0.1, 0.25])
def test_a_flush_that_shows_no_ringing_leaves_the_beats_as_they_were(release_s):
    case = simulated("swine", 2, 12)
    share = np.interp(case.times_s, (0.99, 1, 1.9, 1.9 + release_s), (0, 1, 1, 0))
    radial = case.signals["radial"] + share * (300 - case.signals["radial"])
    plain, flushed = (
        analysed(x, ("radial",)).valid.between(6, 11) for x in (case, case.changed(radial=radial))
    )
    assert flushed["onset_s"] == pytest.approx(plain["onset_s"], abs=0.01)
    assert flushed["pulse_mmhg"] == pytest.approx(plain["pulse_mmhg"], abs=2)


def test_error_bars_are_wider_for_an_estimator_that_is_farther_off():
    class Raw(AorticEstimator):
        name, version = "raw", "1"

        def identify(self, window):
            return None

        def reconstruct(self, window, model):
            return window.lines[-1].samples

    case = simulated("swine", SEED, 15)
    good, raw = (judged(case, analysed(case, TWO_LINES, x)) for x in ("auto", Raw))
    assert rms(raw.systolic_errors_mmhg) > 10 > 2 * rms(good.systolic_errors_mmhg)
    for verdict in (good, raw):
        assert np.mean(np.abs(verdict.systolic_errors_mmhg) < verdict.systolic_bars_mmhg) >= 0.8
    assert np.median(good.systolic_bars_mmhg) < 6


def test_a_plugin_gets_the_weight_the_catheter_and_the_networks_reading():
    windows = []

    class Network(AorticEstimator):
        name, version, builds_on_reading = "network", "1", True

        def identify(self, window):
            windows.append(window)

        def reconstruct(self, window, model):
            return window.reading.pressure_mmhg

    case = replace(simulated("swine", SEED, 20, ((2, "flush"),)), weight_kg=35.0)
    result = analysed(case, TWO_LINES, Network, live=True)
    assert np.isfinite(result.trace[result.times_s > 6][:-100]).all()
    assert waveform_error(case, result.trace) < 3.5
    (radial, femoral), reading = windows[-1].lines, windows[-1].reading
    assert (windows[-1].weight_kg, femoral.catheter) == (35, None)
    assert radial.catheter.natural_hz == pytest.approx(22, rel=0.3)
    assert np.diff(reading.openings_s).mean() == pytest.approx(windows[-1].beat_s)
    assert len(reading.flow_mmhg) == len(radial.samples)
    assert windows[-1].rate_hz == SPECIES["swine"].analysis_rate_hz
