import numpy as np
import pytest
from scipy.signal import lsim

from tests.support.recordings import simulated
from workstation.analysis.quality.flush_test import flush_response
from workstation.model.channel import Channel
from workstation.model.errors import WorkstationError
from workstation.model.species import SPECIES
from workstation.recording import calibrating
from workstation.recording.calibrating import Stretch

NOISE = np.random.default_rng(0).normal(0, 0.004, 500)
HUM = 0.01 * np.sin(2 * np.pi * 50 * np.arange(500) / 250)
PULSE = simulated("swine", 0, 12).signals["radial"][:500] / 100


def line(volts, name="radial", **calibration):
    channel = Channel(name=name, unit="mmHg", rate_hz=250, **{"gain": 100.0, **calibration})
    return Stretch(channel, 7.0, volts + NOISE + HUM)


def test_a_zero_keeps_the_gain_and_holds_from_its_stretch():
    step = calibrating.zeroed(line(0.05))
    assert (step.time_s, step.gain, step.offset) == pytest.approx((7, 100, -5), abs=0.05)
    assert "read +5.0 mmHg" in step.text


def test_the_first_two_points_of_a_line_in_volts_hold_from_the_start():
    low, high = (line(volts, gain=1, raw_unit="V") for volts in (0.1, 2.1))
    step = calibrating.two_point(low, 0, high, 200)
    assert (step.time_s, step.gain, step.offset) == pytest.approx((0, 100, -10), abs=0.05)


def test_matching_keeps_the_zero():
    [step] = calibrating.matched([line(1.0), line(1.05, "femoral", offset=-10)])
    assert [step.gain * volts + step.offset for volts in (0.1, 1.05)] == pytest.approx(
        [0, 100], abs=0.05
    )


def test_a_drift_check_judges_the_reading():
    assert calibrating.drift_text(line(0.01)).endswith("+1.0 mmHg in air: it passes")
    assert "needs a zero" in calibrating.drift_text(line(-0.03))


@pytest.mark.parametrize(
    ("act", "words"),
    [
        (lambda: calibrating.zeroed(line(PULSE)), "not steady"),
        (lambda: calibrating.zeroed(line(np.linspace(0, 0.03, 500))), "not steady"),
        (lambda: calibrating.zeroed(line(PULSE, gain=1)), "not steady"),
        (lambda: calibrating.zeroed(line(1.0)), "far from zero"),
        (lambda: calibrating.zeroed(line(np.nan)), "unbroken samples"),
        (lambda: calibrating.zeroed(line(0, raw_unit="V")), "no gain yet"),
        (lambda: calibrating.two_point(line(0), 0, line(0), 100), "hardly differs"),
        (lambda: calibrating.two_point(line(0), 0, line(PULSE), 100), "not steady"),
        (lambda: calibrating.two_point(line(0), 0, line(1), 5), "20 mmHg or more apart"),
        (lambda: calibrating.matched([line(0), line(0)]), "zero instead"),
        (lambda: calibrating.matched([line(1), line(0.5, "femoral")]), "femoral is too far"),
    ],
)
def test_what_would_give_a_wrong_number_is_refused(act, words):
    with pytest.raises(WorkstationError, match=words):
        act()


@pytest.mark.parametrize(
    ("natural_hz", "damping", "verdict"),
    [(15, 0.11, "underdamped"), (30, 0.3, "good"), (20, 0.65, "good"), (12, 1.3, "overdamped")],
)
@pytest.mark.parametrize("release", [250, 300, 350])
def test_a_flush_gives_the_lines_frequency_and_damping(natural_hz, damping, verdict, release):
    driven = np.where(np.arange(450) < release, 300, 100 * PULSE[:450])
    w = 2 * np.pi * natural_hz
    pressure = lsim(([w**2], [1, 2 * damping * w, w**2]), driven, np.arange(450) / 250)[1]
    found = flush_response(
        (pressure + 75 * NOISE[:450])[release - 200 : release + 100], 250, SPECIES["swine"]
    )
    assert found.verdict(SPECIES["swine"]).startswith(verdict)
    if damping < 1:
        assert found.natural_hz == pytest.approx(natural_hz, rel=0.15)
        assert found.damping == pytest.approx(damping, abs=0.07, rel=0.15)


def test_what_is_no_flush_gives_no_figures():
    assert flush_response(100 * PULSE, 250, SPECIES["swine"]) is None
