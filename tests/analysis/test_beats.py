from dataclasses import replace

import numpy as np
import pytest

from tests.support.analysing import TWO_LINES, analysed, scored
from tests.support.recordings import Case, simulated
from workstation.analysis.scoring.agreement import match_beats
from workstation.dsp.beat_shape import reflection_magnitudes


def at_rate(species, rate_bpm):
    """A simulated aorta, played faster or slower."""
    case = simulated(species, 0, 25 if species in ("human", "swine") else 14)
    factor = rate_bpm * np.diff(case.true_beats[:, 0]).mean() / 60
    return replace(case, rate_hz=case.rate_hz * factor, true_beats=case.true_beats / factor)


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize(
    ("species", "rate_bpm"),
    [
        ("human", 30),
        ("human", 150),
        ("swine", 45),
        ("swine", 260),
        ("rat", 150),
        ("rat", 550),
        ("mouse", 750),
    ],
)
def test_every_rate_from_30_to_750_is_counted(species, rate_bpm, live):
    case = at_rate(species, rate_bpm)
    result = analysed(case, ("aortic",), live=live)
    assert np.median(result.valid["rate_bpm"]) == pytest.approx(rate_bpm, rel=0.02)
    later = case.true_beats[case.true_beats[:, 0] > result.beats["onset_s"][0] - 0.04, 0]
    assert len(match_beats(result.valid["onset_s"], later)[0]) == len(result.valid)
    assert len(result.valid) >= len(later) - 2


@pytest.mark.parametrize("spread_mmhg", [0, 1, 10])
@pytest.mark.parametrize("smoothing", [1, 30])
def test_noise_has_no_beats(spread_mmhg, smoothing):
    noise = np.convolve(np.random.default_rng(1).normal(size=15000), np.ones(smoothing), "valid")
    case = Case("noise", "swine", 250, {"radial": 80 + spread_mmhg * noise / noise.std()})
    assert len(analysed(case, ("radial",)).valid) == 0


def test_premature_beats_are_valid_and_have_their_own_short_ejection():
    case = simulated("swine", 1, 35, ((2, "ectopy"),))
    assert (np.diff(case.true_beats[:, 0]) < 0.5).sum() >= 3
    score = scored(case, analysed(case))
    assert score.beats_covered > 0.94 and score.beats_false == 0
    assert score.ejection_ms.rmse < 10


def windkessel(time_constant_s, swing=0.0):
    """A heart at 60 a minute on a two-element Windkessel, with a breath every five beats."""
    times_s = np.arange(0, 50, 1 / 250)
    flow = np.sin(np.pi * np.minimum(times_s % 1 / 0.3, 1)) ** 2
    flow *= 1 + swing * np.sign(np.floor(times_s) % 5 - 2)
    pressure = np.convolve(flow, np.exp(-times_s / time_constant_s))[2500 : len(times_s)]
    return Case("windkessel", "human", 250, {"aortic": 90 * pressure / pressure.mean()})


@pytest.mark.parametrize("time_constant_s", [0.9, 1.8])
def test_the_time_constant_is_that_of_the_decay(time_constant_s):
    beats = analysed(windkessel(time_constant_s), ("aortic",)).valid
    assert beats["time_constant_s"] == pytest.approx(time_constant_s, rel=0.05)
    assert beats["resistance"] == pytest.approx(beats["mean_mmhg"] / beats["cardiac_output"])


def test_variation_is_that_of_a_breath_and_is_withheld_in_an_irregular_rhythm():
    beats = analysed(windkessel(1.5, swing=0.1), ("aortic",), "auto", "windkessel").valid
    assert np.isnan(beats["svv_percent"][:5]).all()
    assert np.nanmedian(beats["svv_percent"]) == pytest.approx(22, abs=4)
    assert np.nanmedian(beats["ppv_percent"]) == pytest.approx(25, abs=6)
    assert np.nanmax(analysed(windkessel(1.5), ("aortic",)).valid["ppv_percent"]) < 1
    irregular = analysed(simulated("swine", 1, 35, ((2, "ectopy"),))).valid
    premature = np.flatnonzero(irregular["duration_s"] < 0.8 * np.median(irregular["duration_s"]))
    assert np.isnan(irregular["ppv_percent"][premature + 1]).all()


def test_a_pressor_raises_augmentation_reflection_resistance_and_wave_speed():
    case = simulated("human", 3, 40, ((10, "pressor"),))
    beats = analysed(case, ("carotid", "femoral"), distances_cm=(20, 72)).valid
    before, after = beats.between(0, 10), beats.between(30, 40)
    for name in ("augmentation_percent", "reflection", "resistance", "pwv_m_s"):
        assert np.median(after[name]) > np.median(before[name])
    assert 4 < np.median(before["pwv_m_s"]) < 9


def test_transit_is_the_delay_between_two_lines_and_needs_distances_for_a_speed():
    case = simulated("swine", 0, 12)
    case = case.changed(femoral=np.roll(case.signals["carotid"], 15))
    beats = analysed(case, ("femoral", "carotid"), distances_cm=(55, 19)).valid
    assert np.median(beats["transit_s"]) == pytest.approx(0.060, abs=0.001)
    assert np.median(beats["pwv_m_s"]) == pytest.approx(6, rel=0.02)
    assert np.isnan(analysed(case, TWO_LINES).valid["pwv_m_s"]).all()


@pytest.mark.parametrize("size", [0.0, 0.3])
def test_reflection_magnitude_is_the_size_of_a_smooth_echo(size):
    flow = np.interp(np.arange(250), (0, 24, 80), (0, 1, 0))
    echo = size * np.sin(np.pi * np.arange(250) / 249) ** 2
    beats = 80 + 20 * (flow + 2 * echo)[None]
    [found] = reflection_magnitudes(beats, np.array([len(flow)]), np.array([80]))
    assert found == pytest.approx(size, abs=0.04)
