"""Wild samples cost an EDF channel nothing, real features stay, and nothing changes silently."""

import numpy as np
import pyedflib
import pytest

from tests.support.foreign import read
from workstation.formats.write.edf_writer import write_edf
from workstation.model.channel import Channel
from workstation.model.recording import Recording

TIMES_S = np.arange(5000) / 250
PRESSURE = 90 + 20 * np.sin(9 * TIMES_S)
NOISE = np.random.default_rng(1).normal(size=len(TIMES_S))
ZERO = np.zeros(len(TIMES_S))
R_WAVES = np.exp(-(((TIMES_S % 0.8 - 0.4) / 0.012) ** 2))
PULSES = np.where(TIMES_S % 7 > 6.98, 1.0, 0.0)
WILD = 620764.0


def with_values(signal, values):
    changed = signal.copy()
    changed[1000 : 1000 + len(values)] = values
    return changed


def exported(path, signal, unit, rate_hz=250):
    """The warnings; and as pyEDFlib reads them, the values and which are noted as clipped."""
    channel = Channel(name="line", unit=unit, rate_hz=rate_hz)
    warnings = write_edf(path, Recording(channels=[channel], samples=[signal]))
    with pyedflib.EdfReader(str(path)) as file:
        values = file.readSignal(0)
        is_noted = np.zeros(len(values), bool)
        for time_s, length_s, text in zip(*file.readAnnotations(), strict=True):
            if text == "clipped, out of range: line":
                is_noted[round(time_s * 250) : round((time_s + length_s) * 250)] = True
    return warnings, values, is_noted


@pytest.mark.parametrize(
    ("signal", "unit", "wild"),
    [
        (PRESSURE, "mmHg", [WILD]),
        (PRESSURE, "mmHg", [-WILD, np.inf, 1.7e308, -np.inf, -1.7e308]),
        (PRESSURE, "mmHg", np.geomspace(1e9, 3e3, 400)),
        (PRESSURE / 7.5, "kPa", [400]),
        (ZERO + 18, "mmHg", [WILD]),
        (PRESSURE, "mL/s", [7e3, -6e4, WILD, WILD, -6e4, 7e3]),
        (PRESSURE, "", [1.7e308, -1.7e308]),
        (R_WAVES + 0.1 * np.sin(TIMES_S), "mV", [-WILD] * 100),
        (37 + NOISE / 100, "degC", [WILD]),
        (5 * PULSES, "V", [WILD]),
        (ZERO, "V", [np.inf]),
    ],
)
def test_wild_samples_are_clipped_marked_and_cost_the_rest_nothing(tmp_path, signal, unit, wild):
    [warning], values, is_noted = exported(tmp_path / "x.edf", with_values(signal, wild), unit)
    assert f"'line' has {len(wild)} sample" in warning and "4.000 s" in warning
    assert np.flatnonzero(is_noted).tolist() == list(range(1000, 1000 + len(wild)))
    step = (np.ptp(signal) or 1) / 60_000
    np.testing.assert_allclose(values[~is_noted], signal[~is_noted], atol=step, rtol=0)
    assert np.array_equal(values[is_noted] > values[0], np.greater(wild, 0))
    recording, [own] = read(tmp_path / "x.edf")
    assert np.array_equal(np.isnan(own), is_noted) and "clipped" in recording.warnings[0]


def test_a_rare_burst_is_clipped_though_it_rises_by_degrees(tmp_path):
    burst = with_values(PRESSURE, [3e3, 2e4, 1e5, WILD])
    [warning], _, is_noted = exported(tmp_path / "x.edf", burst, "mL/s")
    assert "3 samples" in warning and is_noted.sum() == 3


def test_all_that_resampling_spreads_a_wild_sample_into_is_marked(tmp_path):
    _, wanted, _ = exported(tmp_path / "x.edf", PRESSURE, "mmHg", 249.3)
    spiked = with_values(PRESSURE, [WILD])
    [warning], values, is_noted = exported(tmp_path / "x.edf", spiked, "mmHg", 249.3)
    assert "1 sample " in warning and 1 < is_noted.sum() <= 10
    np.testing.assert_allclose(values[~is_noted], wanted[~is_noted], atol=0.002)


@pytest.mark.parametrize(
    ("signal", "unit"),
    [
        (with_values(PRESSURE, [300] * 200), "mmHg"),
        (with_values(NOISE / 100, [300] * 20), "mmHg"),
        (R_WAVES + NOISE / 100, "mV"),
        (2000 * R_WAVES, "uV"),
        (5 * PULSES + NOISE / 1000, "V"),
        (5000 * PULSES + 2 + NOISE, "mV"),
        (with_values(ZERO, [5000]), "mV"),
        (ZERO, ""),
    ],
)
def test_real_features_are_kept_with_no_warning(tmp_path, signal, unit):
    warnings, values, is_noted = exported(tmp_path / "x.edf", signal, unit)
    assert warnings == [] and not is_noted.any()
    np.testing.assert_allclose(values, signal, atol=(np.ptp(signal) or 1) / 60_000, rtol=0)


@pytest.mark.parametrize(
    ("signal", "unit"),
    [
        (with_values(PRESSURE, [WILD] * 1500), "mmHg"),
        (with_values(PRESSURE, [WILD] * 1500), "mL/s"),
        (with_values(ZERO, [WILD]), "mL/s"),
        (5000 * PULSES + NOISE / 1000, "mV"),
        (10 * PULSES + np.sin(9 * TIMES_S) / 1000, "V"),
        (2e4 * R_WAVES + np.sin(TIMES_S) / 10, "uV"),
    ],
)
def test_what_may_be_real_is_kept_with_a_warning_that_the_rest_is_coarse(tmp_path, signal, unit):
    [warning], values, is_noted = exported(tmp_path / "x.edf", signal, unit)
    assert "'line'" in warning and "steps of" in warning and not is_noted.any()
    assert values.max() == pytest.approx(signal.max(), rel=1e-4)
