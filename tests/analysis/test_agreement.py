import numpy as np
import pytest

from tests.support.analysing import as_outcome
from tests.support.recordings import simulated
from workstation.analysis.scoring.agreement import Errors, Reference, compare
from workstation.analysis.scoring.flow import flow_beats
from workstation.model.results.beat import Beat
from workstation.model.species import SPECIES

PIG, SWINE = simulated("swine", 0, 30), SPECIES["swine"]
AORTA = PIG.signals["aortic"]


def beats_at(onsets_s, valid=True):
    return [Beat(onset_s=onset_s, duration_s=1, valid=valid) for onset_s in onsets_s]


def test_errors_are_those_of_the_textbook():
    errors = Errors.of(np.array([2.0, 4, 9, np.nan]), np.array([1.0, 2, 6, 1]))
    assert (errors.count, errors.bias) == (3, 2)
    assert (errors.rmse, errors.low, errors.high) == pytest.approx((np.sqrt(14 / 3), 0.04, 3.96))
    assert errors.r2 == pytest.approx(19**2 / (26 * 14))
    scaled = Errors.of(np.array([9.0, 11, 10]), np.array([2.0, 2, 2]), percent=True)
    assert scaled.rmse == pytest.approx(np.sqrt(200 / 3))


def test_a_delay_is_forgiven_and_neither_a_gain_nor_an_offset_is():
    reference = Reference(aorta=as_outcome(PIG, AORTA))

    def error(pressure):
        return compare(as_outcome(PIG, pressure), reference, SWINE).waveform_mmhg.rmse

    assert error(np.append(np.full(20, np.nan), AORTA[:-20])) == pytest.approx(0, abs=1e-9)
    assert error(AORTA + 3) == pytest.approx(3, rel=0.01)
    assert error(AORTA * 1.1) > 0.1 * AORTA.mean()


def test_withheld_time_and_beats_count_against_coverage_and_invented_beats_as_false():
    reference = Reference(aorta=as_outcome(PIG, AORTA, beats_at(range(20))))
    found = beats_at([*range(10), 10.5]) + beats_at(range(11, 20), valid=False)
    score = compare(as_outcome(PIG, AORTA[:3000], found), reference, SWINE)
    assert (score.time_covered, score.beats_covered) == pytest.approx((0.4, 0.5))
    assert score.beats_false == pytest.approx(1 / 11)


def test_a_flow_probe_with_a_wandering_zero_gives_the_true_volumes():
    [channel] = PIG.channels(["flow"])
    beats = flow_beats(channel, PIG.signals["flow"] + 10 + 5 * np.sin(PIG.times_s / 4), SWINE)
    true = PIG.true_beats[PIG.true_beats[:, 0] > beats["onset_s"][0] - 0.05][: len(beats)]
    assert len(beats) >= len(PIG.true_beats) - 3
    assert beats["onset_s"] == pytest.approx(true[:, 0], abs=0.004)
    assert beats["stroke_volume"] == pytest.approx(true[:, 2], rel=0.02)
