"""Troubles that the monitor could take for one another: arrests, zeroings and failed lines."""

import numpy as np
import pytest

from tests.support.bedside import DEAD, Bedside
from workstation.live.monitoring.monitor import NO_PULSE
from workstation.live.readout import Readout
from workstation.model.results.beat_heading import AORTIC_ESTIMATE

LOW = "aortic estimate:mean_mmhg below"
MEAN = (50, 130)


def _with_a_flat_line(flat_mmhg):
    bed = Bedside(mean_mmhg=MEAN)
    assert not bed.send([bed.wave(8, 85, 40), bed.wave(8, flat_mmhg)])
    return bed


def test_a_flat_line_that_sinks_is_a_witness_again():
    bed = _with_a_flat_line(80)
    assert bed.send([bed.wave(8, np.nan), bed.wave(8, 15)]) == {LOW, NO_PULSE}


@pytest.mark.parametrize("other_mmhg", [0, np.nan])
def test_a_flat_line_that_is_left_alone_is_a_witness_again(other_mmhg):
    bed = _with_a_flat_line(14)
    for _ in range(2):  # the good line's zeroings do not add up
        assert not bed.send([bed.wave(18, other_mmhg), bed.wave(18, 14)])
        assert not bed.send([bed.wave(4, 85, 40), bed.wave(4, 14)])
    assert bed.send([bed.wave(26, other_mmhg), bed.wave(26, 14)]) == {LOW, NO_PULSE}
    assert not bed.send([bed.wave(8, 85, 40), bed.wave(8, 14)])


@pytest.mark.parametrize("species", ["rat", "mouse"])
@pytest.mark.parametrize("swing_mmhg", [6, 10])
@pytest.mark.parametrize("inflation_s", [0.08, 0.3])
def test_a_ventilator_is_no_pulse_in_a_rodent(species, swing_mmhg, inflation_s):
    bed = Bedside(["femoral"], species, 1000)
    bed.hold(5, 80, 35)
    times_s = np.arange(7000) / 1000 % (60 / 70)
    breaths = np.interp(times_s, [0, inflation_s, 0.3, 0.5], [0, 1, 1, 0])
    assert bed.send(bed.wave(7, 12) + swing_mmhg * breaths) == {NO_PULSE}


def _beats(bed, duration_s, rate_bpm, heights_mmhg=(35,)):
    """A pulse whose upstroke is as quick at any rate. The beats take the heights in turn."""
    beats = np.arange(duration_s * bed.rate_hz) / bed.rate_hz * rate_bpm / 60
    times_s = beats % 1 * 60 / rate_bpm
    shape = np.interp(times_s / bed.species.time_scale, [0, 0.1, 0.25, 0.5], [0, 1, 0.3, 0])
    return bed.wave(duration_s, 65) + shape * np.take(heights_mmhg, beats.astype(int), mode="wrap")


@pytest.mark.parametrize(
    ("species", "rate_bpm", "side"),
    [("swine", 22, "below"), ("swine", 200, "above"), ("rat", 90, "below")],
)
def test_with_no_analysis_the_rate_is_counted_from_a_lines_upstrokes(species, rate_bpm, side):
    bed = Bedside(["femoral"], species, 500, rate_bpm=(100, 180))
    assert bed.send(_beats(bed, 14, rate_bpm)) == {f"aortic estimate:rate_bpm {side}"}
    assert bed.events[0].text.startswith(f"Heart rate is {rate_bpm} on femoral")


def test_neither_weak_beats_nor_gaps_halve_the_counted_rate():
    bed = Bedside(["femoral"], rate_bpm=(70, 180))
    assert not bed.send(_beats(bed, 12, 100, (35, 12)))
    bed = Bedside(["femoral"], rate_bpm=(70, 180))
    pressure = _beats(bed, 16, 100)
    pressure[np.arange(len(pressure)) % 300 >= 150] = np.nan  # every other beat
    assert not bed.send(pressure)


def test_a_limit_that_was_never_read_is_told_once_the_catheter_is_in():
    bed = Bedside(["femoral"], channels={"femoral": {"dp_dt_max": (500, 3000)}})
    bed.readouts["femoral"] = DEAD
    bed.hold(20, 0)
    bed.hold(12, 85, 40)
    assert not bed.events
    assert not bed.hold(6, 85, 40)
    assert "cannot be watched" in bed.on["blind of femoral"].text


def test_a_limit_with_no_line_that_could_give_it_is_told():
    no_artery = Bedside(["venous"], mean_mmhg=MEAN)
    uncalibrated = Bedside(["femoral"], mean_mmhg=MEAN)
    uncalibrated.timeline.uncalibrated = ["femoral"]
    for bed in (no_artery, uncalibrated):
        bed.hold(14, 5)
        assert set(bed.on) == {"blind"}


def test_one_odd_value_raises_no_alarm_however_many_samples_come_with_it():
    bed = Bedside(rate_bpm=(45, 180))
    bed.readouts = {AORTIC_ESTIMATE: Readout({"rate_bpm": 182})}
    assert not bed.send_at_once(bed.wave(8, 85, 40))
    assert bed.hold(3, 85, 40) == {"aortic estimate:rate_bpm above"}


def _arrest(bed, duration_s, time_constant_s, floor_mmhg):
    """A fall from 85 mmHg with no pulse."""
    times_s = np.arange(duration_s * bed.rate_hz) / bed.rate_hz
    return bed.wave(duration_s, floor_mmhg) + (85 - floor_mmhg) * np.exp(-times_s / time_constant_s)


@pytest.mark.parametrize(
    ("species", "time_constant_s", "floor_mmhg"),
    [("rat", 0.15, 3), ("rat", 0.15, 0), ("mouse", 0.1, 3), ("swine", 0.3, 3), ("swine", 0.6, 0)],
)
def test_a_quick_arrest_is_not_air(species, time_constant_s, floor_mmhg):
    bed = Bedside(["femoral"], species, 500, mean_mmhg=MEAN)
    bed.hold(5, 85, 40)
    assert bed.send(_arrest(bed, 6, time_constant_s, floor_mmhg)) == {LOW, NO_PULSE}


@pytest.mark.parametrize("hidden_by_mmhg", [np.nan, 300])
@pytest.mark.parametrize(("found_mmhg", "expected"), [(4, {LOW, NO_PULSE}), (0, set())])
def test_a_fall_that_was_not_seen_is_air_only_at_zero(hidden_by_mmhg, found_mmhg, expected):
    bed = Bedside(["femoral"], mean_mmhg=MEAN)
    bed.hold(5.2, 85, 40)
    bed.hold(2.4, hidden_by_mmhg)
    assert bed.hold(7, found_mmhg) == expected


def test_a_pulse_that_dips_as_low_as_air_is_on_the_animal():
    bed = Bedside(["femoral"], mean_mmhg=MEAN)
    bed.hold(5, 85, 40)
    assert bed.hold(7, 22, 36) == {LOW}
