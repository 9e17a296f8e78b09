"""Faults are put into a simulated pig's radial line from 20 s to 30 s."""

import numpy as np
import pytest
from scipy.signal import butter, lfilter

from tests.support.analysing import TWO_LINES, SharedStart, analysed, scored, waveform_error
from tests.support.recordings import recorded, simulated

PIG = simulated("swine", 4, 42)
START_S, STOP_S = 20.0, 30.0
SOUND_AT_FIRST = SharedStart(PIG, START_S)
RADIAL = PIG.signals["radial"]
NOISE = np.random.default_rng(0).normal(size=len(RADIAL))
FAULTS = {
    "flush": 300 + NOISE,
    "open to air": 0.3 * NOISE,
    "flat": 80 + 0.2 * NOISE,
    "gap": np.full(len(RADIAL), np.nan),
    "noisy": 80 + 8 * NOISE,
    "clipped": np.minimum(RADIAL, np.percentile(RADIAL, 80)),
    "damped": lfilter(*butter(2, 1.6, fs=PIG.rate_hz), RADIAL),
    "mean is off, check zero": RADIAL + 25,
}


def spoiled(signal, case=PIG):
    during = (case.times_s >= START_S) & (case.times_s < STOP_S)
    return case.changed(radial=np.where(during, signal, case.signals["radial"]))


def seconds_of(result, channel, reason):
    return sum(
        f.duration_s for f in result.update.faults if (f.channel, f.reason) == (channel, reason)
    )


def lines_at(result, time_s):
    return [model.lines for model in result.update.models if model.time_s <= time_s][-1]


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("reason", FAULTS)
def test_a_faulty_line_is_named_dropped_and_taken_back(reason, live):
    result = SOUND_AT_FIRST.analysed(spoiled(FAULTS[reason]).until(36), live=live)
    assert seconds_of(result, "radial", reason) > 7
    assert {fault.channel for fault in result.update.faults} == {"radial"}
    assert lines_at(result, 26) == ("femoral",)
    assert lines_at(result, STOP_S + 3) == TWO_LINES
    assert len(result.valid_within(START_S + 2, STOP_S)) >= 11
    trace = result.trace[result.times_s > START_S + 2]
    assert np.nanmax(np.abs(np.diff(trace))) < 1.3 * np.abs(np.diff(PIG.signals["aortic"])).max()
    assert (
        waveform_error(PIG.until(36), np.where(result.times_s > START_S + 2, result.trace, np.nan))
        < 3.5
    )


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("reason", [x for x in FAULTS if "zero" not in x])
def test_a_lone_line_has_no_valid_beat_in_a_fault_and_has_them_again_within_2_s(reason, live):
    result = SOUND_AT_FIRST.analysed(spoiled(FAULTS[reason]).until(35), ("radial",), live=live)
    is_seen_at_once = not live and reason not in ("damped", "clipped")
    assert len(result.valid_within(START_S + (0.1 if is_seen_at_once else 2.5), STOP_S - 0.5)) == 0
    assert result.valid.between(STOP_S - 0.5, np.inf)["onset_s"][0] < STOP_S + 2


@pytest.mark.parametrize("mmhg", [25, -25, 90])
def test_a_spike_costs_a_lone_line_only_the_beats_beside_it(mmhg):
    radial = RADIAL.copy()
    radial[5000:5002] += mmhg
    result = analysed(PIG.changed(radial=radial), ("radial",))
    assert "spike" in [fault.reason for fault in result.update.faults]
    assert all(abs(fault.time_s - 20) < 0.6 for fault in result.update.faults)
    assert len(result.valid_within(20, 20.01)) == 0
    assert len(result.valid) >= len(PIG.true_beats) - 6


def test_lines_that_never_agreed_give_no_valid_beat_since_neither_can_be_blamed():
    result = analysed(PIG.changed(femoral=PIG.signals["femoral"] + 20))
    assert len(result.valid) == 0
    assert set(result.beats["reason"]) == {"means differ, check zero"}


def test_of_three_lines_the_odd_one_is_blamed():
    case = PIG.changed(femoral=PIG.signals["femoral"] + 20)
    result = analysed(case, ("radial", "femoral", "brachial"))
    assert lines_at(result, 20) == ("radial", "brachial")
    assert scored(case, result).waveform_mmhg.rmse < 3


def test_a_line_that_is_damped_from_the_start_is_left_out():
    damped = lfilter(*butter(2, 1.0, fs=PIG.rate_hz), RADIAL - RADIAL.mean()) + RADIAL.mean()
    assert lines_at(analysed(PIG.changed(radial=damped)), 20) == ("femoral",)


@pytest.mark.parametrize("species", ["swine", "rat"])
def test_shock_is_no_artefact(species):
    case = simulated(species, 1, 15)
    low = case.changed(**{x: case.signals[x] * 25 / case.signals[x].mean() for x in TWO_LINES})
    result = analysed(low)
    assert result.update.faults == ()
    assert len(result.valid) >= len(case.true_beats) - 4
    assert np.median(result.valid["mean_mmhg"]) == pytest.approx(25, abs=1)


@pytest.mark.parametrize("lines", [TWO_LINES, ("radial",), ("femoral",)])
def test_drugs_a_bleed_and_premature_beats_are_no_artefacts(lines):
    doses = ((5, "pressor"), (20, "bleed"), (35, "ectopy"), (45, "dilator"))
    assert analysed(simulated("swine", 7, 60, doses), lines).update.faults == ()


def test_deep_breaths_and_coarse_steps_are_no_artefacts():
    assert (
        analysed(recorded("flow-loop-normal-breathing", "human"), ("radial",)).update.faults == ()
    )
    result = analysed(recorded("icu-zero-and-flush", "human"), ("arterial",))
    assert all(fault.time_s < 12 or 248 < fault.time_s < 255 for fault in result.update.faults)
    assert len(result.valid_within(251.5, 253.5)) == 0  # the patient moves


@pytest.mark.parametrize("live", [False, True])
def test_samples_cut_out_of_every_line_make_no_valid_beat_of_another_length(live):
    onset_s = PIG.true_beats[30, 0]
    is_kept = (PIG.times_s < onset_s + 0.15) | (PIG.times_s > onset_s + 0.55)
    cut = {x: np.resize(PIG.signals[x][is_kept], len(RADIAL)) for x in TWO_LINES}
    beats = analysed(PIG.changed(**cut), live=live).valid_within(onset_s - 3, onset_s + 3)
    assert len(beats) > 5 and min(beat.duration_s for beat in beats) > 0.5
