"""Each unit's factor, and the arithmetic of clocks and calibrations, against their definitions."""

import numpy as np
import pytest

from workstation.devices.rig import Rig
from workstation.formats.read.text import clocks
from workstation.formats.read.text.headings import stated_rate_hz
from workstation.formats.read.text.time_column import UNITS_S
from workstation.model.calibration import Calibration, calibrated
from workstation.model.channel import Channel
from workstation.model.clock import seconds_of_day
from workstation.model.clock_table import ClockTable, Knot
from workstation.model.rigs.channels import RigChannel, sampled
from workstation.model.table import Table
from workstation.recording import calibrating
from workstation.storage.retimed import RetimedSamples

PA_PER_MMHG = 133.322387
PA_PER_UNIT = {"mmHg": PA_PER_MMHG, "Torr": 101325 / 760, "kPa": 1000, "Pa": 1, "cm H2O": 98.0665}
SPELLINGS_BY_SECONDS = {
    1e-9: "ns nanos nanoseconds",
    1e-6: "us \u00b5s \u03bcs usec micros microsec microseconds",
    1e-3: "ms msec millis millisec millisecond milliseconds",
    1: "s sec secs sek second seconds sekunden",
    60: "min mins minute minutes",
    3600: "h hr hrs hour hours",
}
SLOW_CLOCK = ClockTable(
    Table(Knot, [Knot(device_s=x, session_s=1.1 * x, lag_s=0.0) for x in (0.0, 100.0)])
)


def channel(unit="mmHg", name="line", **calibration):
    return Channel(name=name, unit=unit, rate_hz=100, **calibration)


def level(raw, **facts):
    return calibrating.Stretch(channel(**facts), 0.0, np.full(200, float(raw)))


@pytest.mark.parametrize(("unit", "pascals"), PA_PER_UNIT.items())
def test_each_unit_of_pressure(unit, pascals):
    assert channel(unit).mmhg_per_unit == pytest.approx(pascals / PA_PER_MMHG, rel=1e-6)
    assert channel(unit).ml_s_per_unit is None


@pytest.mark.parametrize(
    ("unit", "value"),
    [("mL/s", 100), ("ml/sec", 100), ("mL/min", 6000), ("L/s", 0.1), ("L/min", 6)],
)
def test_each_unit_of_flow(unit, value):
    assert value * channel(unit).ml_s_per_unit == pytest.approx(100)
    assert channel(unit).mmhg_per_unit is None


def test_each_unit_of_time():
    spelt = SPELLINGS_BY_SECONDS.items()
    assert {name: seconds for seconds, names in spelt for name in names.split()} == UNITS_S


@pytest.mark.parametrize(
    "rate",
    ["500", "500 Hz", "500 sps", "500 S/s", "500 Sa/s", "500 samples/s", "0.5 kHz", "0.5 kS/s"],
)
def test_each_unit_of_rate(rate):
    assert stated_rate_hz([f"Sampling rate: {rate}"], ".") == 500


@pytest.mark.parametrize("weight", ["350 g", "350G", "0,35 kg", 0.35])
def test_each_unit_of_weight(weight):
    stated = {"species": "rat", "device": {"kind": "simulator"}, "subject": {"weight_kg": weight}}
    assert Rig.model_validate(stated).subject["weight_kg"] == 0.35


@pytest.mark.parametrize(("unit", "pascals"), PA_PER_UNIT.items())
def test_a_bridge_gives_5_microvolts_a_volt_for_each_mmhg_in_any_unit(unit, pascals):
    line = sampled(RigChannel(name="line", unit=unit, bridge=True), 100)
    assert line.calibrate(np.array(5e-6)) * pascals == pytest.approx(PA_PER_MMHG)


@pytest.mark.parametrize(("time_s", "first"), [(0.03, 3), (0.031, 4), (0.07, 7)])
def test_a_calibration_holds_from_the_first_sample_at_or_after_its_time(time_s, first):
    step = Calibration(time_s=time_s, channel="line", gain=2, offset=1)
    values = calibrated(np.ones(8), 2, channel(), [step])
    assert values.tolist() == [3 if index >= first else 1 for index in range(2, 10)]


def test_two_points_need_not_begin_at_zero():
    step = calibrating.two_point(level(0.6), 50, level(2.1), 200)
    assert (step.gain, step.offset) == pytest.approx((100, -10))


def test_a_matched_line_keeps_its_zero_and_reads_as_the_first_in_its_own_unit():
    other = level(15, name="other", unit="kPa", offset=-3)
    [step] = calibrating.matched([level(100), other])
    assert step.gain * 3 + step.offset == pytest.approx(0)
    assert 1000 * (step.gain * 15 + step.offset) == pytest.approx(100 * PA_PER_MMHG)


@pytest.mark.parametrize(("unit", "pascals"), PA_PER_UNIT.items())
@pytest.mark.parametrize(("drift_mmhg", "is_steady"), [(0.9, True), (1.2, False)])
def test_steadiness_is_judged_in_mmhg_whatever_the_unit(unit, pascals, drift_mmhg, is_steady):
    raw = np.linspace(0, drift_mmhg * PA_PER_MMHG / pascals, 200)
    assert calibrating.Stretch(channel(unit), 0.0, raw).is_steady(1.0) == is_steady


def test_a_devices_clock_is_followed_between_its_knots_and_runs_true_beyond_them():
    device_s = np.array([-5, 50, 130])
    assert SLOW_CLOCK.session_s(device_s) == pytest.approx([-5, 55, 140])
    assert SLOW_CLOCK.device_s(np.array([-5, 55, 140])) == pytest.approx(device_s)


def test_a_calibration_is_put_on_its_devices_clock():
    steps = SLOW_CLOCK.on_device([Calibration(time_s=0), Calibration(time_s=55)])
    assert [step.time_s for step in steps] == pytest.approx([0, 50])


@pytest.mark.parametrize(
    "cells",
    [
        ("01:59:59+01:00", "03:00:00+02:00"),
        ("01:59:59-03:30", "01:00:00-04:30"),
        ("00:59:59Z", "06:30:00+0530"),
    ],
)
def test_stamps_with_offsets_give_true_elapsed_time(cells):
    clock = clocks.RunningClock(cells)
    before_s, after_s = (clock.seconds(cell, "") for cell in cells)
    assert after_s - before_s == 1


def test_the_seconds_since_midnight():
    assert seconds_of_day("2025-05-01T02:03:04.5+02:00") == 7384.5


def test_no_sample_is_invented_while_a_devices_clock_stood_still():
    pairs_s = ((0, 0), (1, 1), (1.01, 3.01), (2, 4))
    clock = ClockTable(Table(Knot, [Knot(device_s=x, session_s=y, lag_s=0) for x, y in pairs_s]))
    values = RetimedSamples(channel(), np.arange(200.0), clock, 0.0)[:]
    assert np.isnan(values[100:301]).all()
    assert values[np.isfinite(values)] == pytest.approx([*range(100), *range(101, 200)])
