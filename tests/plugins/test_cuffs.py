from dataclasses import replace

import numpy as np
import pytest

from tests.support.analysing import analysed, raw_error, waveform_error
from tests.support.cuffs import (
    ACTIVE,
    RATE_HZ,
    on_tree,
    on_tubes,
    share_within_bars,
    true_readings,
    tubes_of,
)
from tests.support.deflations import reading_of
from tests.support.running import refused, succeeded
from workstation import api
from workstation.model.errors import WorkstationError
from workstation.model.rigs.cuff import CUFF_SITES, CuffReading
from workstation.recording.cuff_protocol import hold_for

BAND = "20-35 Hz"
HELD, EXCITED = on_tubes(1, hold_s=16), on_tubes(1, BAND, 16)
READINGS = true_readings(HELD)


@pytest.mark.parametrize("live", [False, True])
def test_a_deflation_gives_the_readings_and_only_the_hold_gives_a_trace(live):
    case = on_tree(0, hold_s=20, deflates=True, family="logarithmic")
    result = analysed(case, CUFF_SITES, "cuff-passive", live=live)
    found = result.update.models[-1].values
    true = CuffReading.typed(true_readings(case)["upper_mmhg"])
    for name in ("systolic", "mean", "diastolic"):
        error_mmhg = found[f"cuff-upper.{name}_mmhg"] - getattr(true, f"{name}_mmhg")
        assert abs(error_mmhg) <= found[f"cuff-upper.{name}_error_mmhg"] <= 7
    assert found["cuff-upper.systolic_error_mmhg"] < result.valid["systolic_error_mmhg"].min()
    assert result.valid["systolic_error_mmhg"].max() < 10
    assert share_within_bars(case, result.valid) > 0.9
    assert np.isnan(result.trace[: -19 * RATE_HZ]).all()
    assert waveform_error(case, result.trace) < 0.7 * raw_error(case, ("brachial",))
    assert (result.valid["stroke_volume"] > 0).sum() >= 10


@pytest.mark.parametrize(
    "settings",
    [
        {"harmonics": "count"},
        {"harmonics": "energy"},
        {"calibration": "quadratic"},
        {"published": True},
    ],
    ids=str,
)
def test_each_of_the_thesiss_choices_gives_another_trace_that_beats_the_raw_line(settings):
    trace, usual = (
        analysed(HELD, CUFF_SITES, "cuff-passive", **READINGS, **x).trace for x in (settings, {})
    )
    assert np.nanmax(np.abs(trace - usual)) > 0.5
    assert waveform_error(HELD, trace) < raw_error(HELD, ("brachial",))


def test_the_excitation_times_both_tubes_and_both_transmural_pressures_are_recovered():
    result = analysed(EXCITED, ACTIVE, "cuff-active", **READINGS)
    model = result.update.models[-1]
    passive = analysed(HELD, CUFF_SITES, "cuff-passive", **READINGS, published=True)
    assert model.values["excitation_used"] and waveform_error(EXCITED, result.trace) < 3.3
    at = np.rint(np.array(model.curves["time_s"]) * RATE_HZ).astype(int)
    for site, (transit_s, *_) in zip(CUFF_SITES, tubes_of(1), strict=True):
        assert model.values[f"{site}.transit_s"] == pytest.approx(transit_s, abs=0.003)
        variance = f"{site}.transit_s.variance"
        assert 0 < model.values[variance] < passive.update.models[-1].values[variance]
        error = model.curves[f"{site}.transmural_mmhg"] - EXCITED.signals[f"{site} transmural"][at]
        assert np.sqrt(np.mean(error**2)) < 4


def test_in_the_tree_a_slow_sine_reaches_the_other_limb_and_a_fast_echo_is_not_trusted():
    quiet, slow, fast = (on_tree(0, band, 16) for band in (None, "4-8 Hz", BAND))
    assert np.std(slow.signals["brachial"] - quiet.signals["brachial"]) > 0.02
    result = analysed(fast, ACTIVE, "cuff-active", **true_readings(quiet))
    assert "was not used" in result.update.models[-1].warning


def test_the_panels_settings_carry_a_deflations_law_and_bars_to_a_hold_that_has_none():
    case = on_tree(0, hold_s=20, deflates=True, family="logarithmic")
    measured = [reading_of(case.signals[site]) for site in CUFF_SITES]
    held = replace(case, signals={k: x[-18 * RATE_HZ :] for k, x in case.signals.items()})
    typed = [str(reading) for reading in measured]
    whole, given, lawless = (
        analysed(each, CUFF_SITES, "cuff-passive", **settings)
        for each, settings in (
            (case, {}),
            (held, hold_for(typed, 20, None, 5, measured)[1]),
            (held, hold_for(typed, 20, None, 5)[1]),
        )
    )
    last = slice(-10 * RATE_HZ, -2 * RATE_HZ)
    gaps = [np.abs(x.trace[last] - whole.trace[last]).mean() for x in (given, lawless)]
    assert gaps[0] < 0.3 < gaps[1]
    assert given.valid["systolic_error_mmhg"][-1] == whole.valid["systolic_error_mmhg"][-1]


def test_a_typed_reading_has_wide_bars_and_limbs_that_disagree_are_named():
    typed = analysed(HELD, CUFF_SITES, "cuff-passive", **READINGS)
    assert typed.valid["systolic_error_mmhg"].min() > 13
    narrowed = {"upper_mmhg": f"{READINGS['upper_mmhg']} +-5/5/5", "lower_mmhg": "80/60/45 ±5/5/5"}
    result = analysed(HELD, CUFF_SITES, "cuff-passive", **narrowed)
    assert "means differ" in result.update.models[-1].warning
    assert abs(np.nanmean(result.trace) - HELD.signals["aortic"].mean()) < 3


def test_a_vent_ends_the_trace_at_once():
    vented = {site: np.where(HELD.times_s < 12, HELD.signals[site], 0) for site in CUFF_SITES}
    result = analysed(HELD.changed(**vented), CUFF_SITES, "cuff-passive", live=True, **READINGS)
    assert np.isfinite(result.trace[11 * RATE_HZ]) and np.isnan(result.trace[12 * RATE_HZ :]).all()


NOISE = 35 + np.random.default_rng(0).normal(0, 0.03, len(HELD.times_s))
FALLING = EXCITED.signals["cuff-upper"] - 0.5 * EXCITED.times_s
SLOW = replace(EXCITED, rate_hz=50, signals={k: x[::5] for k, x in EXCITED.signals.items()})


@pytest.mark.parametrize(
    ("case", "settings", "words"),
    [
        (EXCITED, READINGS | {"lower_mmhg": "70/50/30"}, "cuff-lower: held above diastolic"),
        (EXCITED.changed(**{"cuff-upper": NOISE}), READINGS, "cuff-upper: no pulsation"),
        (HELD, READINGS, "excitation: no excitation"),
        (HELD.changed(excitation=EXCITED.signals["excitation"]), READINGS, "lower: no excitation"),
        (SLOW, READINGS, "50 Hz, is too low"),
        (EXCITED, {}, "no readings"),
        (EXCITED.changed(**{"cuff-upper": FALLING}), READINGS, "not holding"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_signal_is_named_and_gives_no_estimate(case, settings, words):
    result = analysed(case, ACTIVE, "cuff-active", **settings)
    assert words in result.update.no_estimate and np.isnan(result.trace).all()


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ({"upper_mmhg": "80/93/120"}, "out of order"),
        ({"upper_mmhg": "120/80"}, "such as"),
        ({"upper_mmhg": "120/93/80 ±5"}, "such as"),
        ({"lower_law": "1 2 nan"}, "14 numbers"),
    ],
)
def test_bad_readings_are_named(setting, words):
    with pytest.raises(WorkstationError, match=words):
        analysed(HELD, CUFF_SITES, "cuff-passive", **setting)


def test_from_the_command_line(tmp_path):
    table = replace(HELD, signals={x: HELD.signals[x] for x in (*CUFF_SITES, "aortic")}).write_csv(
        tmp_path / "c"
    )
    command = ["analyze", table, "-o", tmp_path / "o.h5", "--species", "human"]
    command += ["--estimator=cuff-passive", *(f"--site={x}={x}" for x in CUFF_SITES)]
    assert "no readings" in refused(*command)
    assert "stroke volume" in succeeded(*command, *(f"--set={k}={x}" for k, x in READINGS.items()))
    sites = {x: x for x in (*CUFF_SITES, "aortic")}
    scores = api.validate(
        table, species="human", sites=sites, estimator="cuff-passive", settings=READINGS
    )
    assert scores["cuff-passive"].waveform_mmhg.rmse < 4.1
