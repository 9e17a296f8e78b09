"""Readings from deflations as people and monitors make them."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from tests.support.deflations import FAMILIES, RATE_HZ, STYLES, deflation, reading_of
from tests.support.recordings import shared
from workstation.dsp.resample import resampled
from workstation.formats.read.readers import open_file


@pytest.mark.parametrize(("style", "family"), list(zip(STYLES, [*FAMILIES] * 2, strict=False)))
def test_each_style_is_read_whatever_the_law(style, family):
    samples, true = deflation(1, family, style, 4)
    reading = reading_of(samples)
    errors_mmhg = np.abs(reading.pressures_mmhg - true)
    assert (errors_mmhg <= reading.errors_mmhg)[:2].all() and errors_mmhg[2] < 10
    assert max(reading.errors_mmhg) <= 10


@pytest.mark.parametrize(("style", "fall_mmhg_s"), [("by hand", 0.8), ("even", 8)])
def test_a_deflation_may_be_slow_or_fast(style, fall_mmhg_s):
    samples, true = deflation(2, "exponential", style, fall_mmhg_s)
    assert reading_of(samples).pressures_mmhg == pytest.approx(true, abs=6)


def test_a_measured_deflation_by_hand_agrees_with_its_operators_marks():
    """They stand at 112 and 76 mmHg."""
    with open_file(shared("formats") / "labchart_mat/cuff_pressure_mmHg.mat") as recording:
        reading = reading_of(resampled(recording.samples[0][:], 1000, RATE_HZ))
    assert reading.pressures_mmhg[::2] == pytest.approx((112, 76), abs=6)


def test_what_cannot_be_read_is_named():
    samples, (systolic, mean, diastolic) = deflation(1, "exponential", "even", 4)
    falling = samples[4 * RATE_HZ :]
    noise = np.random.default_rng(0).normal(0, 0.02, 30 * RATE_HZ)
    for words, part in (
        ("began below systolic", falling[np.argmax(falling < (systolic + mean) / 2) :]),
        ("ended above diastolic", falling[: np.argmax(falling < diastolic + 5)]),
        ("no pulsation", np.linspace(170, 40, len(noise)) + noise),
        ("no pulsation", np.linspace(170, 40, len(noise)) + 50 * gaussian_filter1d(noise, 10)),
        ("no deflation", 60 + noise),
    ):
        with pytest.raises(ValueError, match=words):
            reading_of(part)
