"""Alarms about the animal, from the lines' samples and whatever the analysis gives."""

from collections import deque

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.bedside import DEAD, Bedside
from tests.support.recordings import shared, simulated
from workstation.formats.read.readers import open_file
from workstation.live.monitoring.monitor import NO_PULSE
from workstation.live.readout import Readout
from workstation.model.results.beat_heading import AORTIC_ESTIMATE
from workstation.model.rigs.limits import USUAL_LIMITS, AlarmLimits
from workstation.model.species import SPECIES
from workstation.simulation.animal import Animal

LOW, HIGH = "aortic estimate:mean_mmhg below", "aortic estimate:mean_mmhg above"
MEAN = (50, 130)


def test_a_value_that_rounds_to_its_limit_is_just_beyond_it():
    bed = Bedside(mean_mmhg=MEAN)
    bed.readouts = {AORTIC_ESTIMATE: Readout({"mean_mmhg": 49.98})}
    bed.hold(10, 52, 20)
    assert bed.on[LOW].text == "Mean pressure is 50, just below 50."


def test_a_low_mean_stands_through_arrest_and_is_one_event_with_its_length():
    bed = Bedside(mean_mmhg=MEAN)
    bed.readouts = {AORTIC_ESTIMATE: Readout({"mean_mmhg": 85})}
    assert not bed.hold(10, 85, 40)
    bed.readouts = {AORTIC_ESTIMATE: Readout({"mean_mmhg": 36})}
    assert bed.hold(10, 36, 20) == {LOW}
    bed.readouts = {AORTIC_ESTIMATE: Readout({"mean_mmhg": 36}, "no pulse")}
    assert bed.hold(30, 18) == {LOW, NO_PULSE} == set(bed.on)
    assert bed.on[LOW].text.startswith("Mean pressure is 18")
    assert bed.on[LOW].numbers == {
        "aortic estimate:mean_mmhg",
        "radial:mean_mmhg",
        "femoral:mean_mmhg",
    }
    assert bed.hold(20, np.nan) == {LOW, NO_PULSE} and "has no value since" in bed.on[LOW].text
    assert not bed.hold(10, 85, 40) and not bed.on
    ended = [(x.text[:8], x.time_s, x.duration_s) for x in bed.events if x.duration_s < np.inf]
    assert sorted(x for x in ended if x[0] != "The limi") == [
        ("Mean pre", pytest.approx(13, abs=1), pytest.approx(61, abs=2)),
        ("No pulse", pytest.approx(24.5, abs=1), pytest.approx(50, abs=2)),
    ]


def test_an_estimate_that_says_all_is_well_does_not_overrule_every_line():
    bed = Bedside(mean_mmhg=MEAN)
    bed.readouts = {AORTIC_ESTIMATE: Readout({"mean_mmhg": 85})}
    bed.hold(5, 85, 40)
    assert not bed.send([bed.wave(10, 110, 50), bed.wave(10, 15, 5)])  # below a balloon
    assert bed.hold(5, 25, 15) == {LOW}


def _ended(bed):
    return [x.text for x in bed.events if x.duration_s < np.inf]


def test_a_low_line_below_a_clamp_does_not_hide_a_high_one_above_it():
    bed = Bedside(["carotid", "femoral"], mean_mmhg=MEAN)
    assert bed.send([bed.wave(6, 100, 30), bed.wave(6, 30, 15)]) == {LOW}
    assert bed.send([bed.wave(5, 148, 30), bed.wave(5, 30, 15)]) == {LOW, HIGH}
    assert bed.on[HIGH].text.endswith(" on carotid, above 130.")
    assert bed.on[HIGH].numbers == {"aortic estimate:mean_mmhg", "carotid:mean_mmhg"}
    bed.monitor.use(AlarmLimits(mean_mmhg=(20, 130)))
    assert bed.of_animal == {HIGH}
    assert not bed.hold(8, 85, 40)
    assert len(_ended(bed)) == 2


def test_a_line_below_a_clamp_does_not_overrule_the_estimate_a_second_time():
    bed = Bedside(["carotid", "femoral"], mean_mmhg=MEAN)
    assert bed.send([bed.wave(6, 100, 30), bed.wave(6, 30, 15)]) == {LOW}
    bed.readouts = {AORTIC_ESTIMATE: Readout({"mean_mmhg": 120})}
    assert not bed.send([bed.wave(3, 120, 30), bed.wave(3, 30, 15)])
    assert bed.send([bed.wave(5, 148, 30), bed.wave(5, 30, 15)]) == {HIGH}


def test_a_changed_limit_ends_an_alarm_only_if_the_value_is_inside_it():
    bed = Bedside(mean_mmhg=MEAN)
    bed.hold(6, 36, 20)
    bed.hold(2, np.nan)
    bed.monitor.use(AlarmLimits(mean_mmhg=(45, 130), rate_bpm=(40, 200)))
    assert bed.of_animal == {LOW} and len(bed.events) == 1
    bed.monitor.use(AlarmLimits(mean_mmhg=(30, 130)))
    assert not bed.on and len(bed.events) == 2


def test_a_limbs_higher_peak_neither_raises_nor_ends_an_alarm_on_the_aortas():
    for limits, expected in (
        ((60, 115), set()),
        ((110, 200), {"aortic estimate:systolic_mmhg below"}),
    ):
        bed = Bedside(systolic_mmhg=limits)
        bed.readouts = {AORTIC_ESTIMATE: Readout({"systolic_mmhg": 102})}
        assert bed.hold(40, 90, 64) == expected
        bed.readouts = {AORTIC_ESTIMATE: DEAD}
        assert bed.hold(20, 90, 64) == expected
    assert not bed.hold(10, 120, 64)


def test_the_rate_falls_back_on_a_lines_own_and_is_blind_without_either():
    bed = Bedside(rate_bpm=(50, 150))
    bed.readouts["radial"] = Readout({"rate_bpm": 190})
    assert bed.hold(8, 85, 40) == {"aortic estimate:rate_bpm above"}
    assert (
        bed.on["aortic estimate:rate_bpm above"].text == "Heart rate is 190 on radial, above 150."
    )
    bed.readouts["radial"] = DEAD
    assert (
        bed.hold(14, np.nan) == {"aortic estimate:rate_bpm above"}
        and not bed.on["blind"].is_of_animal
    )
    assert not bed.hold(8, 85, 40) and not bed.on


@pytest.mark.parametrize(
    ("site", "column", "well", "unwell"),
    [
        ("radial", "diastolic_mmhg", (85, 40), (30, 10)),
        ("lv", "systolic_mmhg", (60, 110), (14, 0)),
        ("pulmonary", "mean_mmhg", (45, 15), (12, 0)),
    ],
)
def test_a_channels_own_limit_holds_with_no_measure(site, column, well, unwell):
    bed = Bedside([site], channels={site: {column: (40, 200)}})
    assert not bed.hold(10, *well)
    assert bed.hold(8, *unwell) == {f"{site}:{column} below"}


def test_a_dead_line_is_no_witness_while_the_good_one_is_flushed():
    bed = Bedside(mean_mmhg=MEAN)
    bed.send([bed.wave(10, 30, 15), bed.wave(10, 90)])
    assert bed.send([bed.wave(8, 300), bed.wave(8, 90)]) == {LOW}
    assert not bed.send([bed.wave(10, 85, 40), bed.wave(10, 12)])
    assert not bed.send([bed.wave(8, 300), bed.wave(8, 12)])


def test_zeroing_and_two_points_are_no_loss_of_pulse_but_a_minute_in_air_is_told():
    bed = Bedside()
    assert not bed.hold(20, 15) and not bed.events  # it has had no pulse yet
    for stretch in ((8, 85, 40), (20, 3), (15, 100), (8, 85, 40), (6, 250), (5, 85, 40), (55, -4)):
        bed.hold(*stretch)
    assert not bed.events
    assert not bed.hold(10, -4) and "pulse cannot be watched" in bed.on["blind"].text
    assert bed.hold(8, 14) == {NO_PULSE} == set(bed.on)


@pytest.mark.parametrize("species", ["human", "swine", "rat", "mouse"])
@pytest.mark.parametrize("trouble", ["hum", "noise", "breaths", "knocks", "a weak bag", "to 3"])
def test_nothing_passes_for_a_pulse_in_arrest(species, trouble):
    bed = Bedside(["femoral"], species, 1000, mean_mmhg=MEAN)
    bed.hold(6, 70, 30)
    times_s, scale = np.arange(20_000) / 1000, bed.species.time_scale
    added = {
        "hum": 8 * np.sin(2 * np.pi * 50 * times_s) + 8 * np.sin(2 * np.pi * 60 * times_s),
        "noise": np.random.default_rng(0).normal(0, 3, len(times_s)),
        "breaths": 3 * np.sin(2 * np.pi * times_s / (4 * scale)),
        "knocks": 30 * (np.abs(times_s % 6 - 5.5) < 0.05),
        "a weak bag": 130 * (np.abs(times_s - 11.5) < 3),
        "to 3": 55 * np.exp(-times_s / (1.2 * scale)) - 12,
    }
    assert bed.send(bed.wave(20, 15) + added[trouble]) == {LOW, NO_PULSE}
    assert len(bed.events) == 2


@pytest.mark.parametrize("species", SPECIES)
def test_a_weak_pulse_at_any_rate_is_a_pulse(species):
    bed = Bedside(["femoral"], species, 2000)
    bed.hold(5, 80, 30)
    bed.hold(8, 25, 10, beat_s=bed.species.shortest_beat_s)
    bed.hold(8, 25, 6)
    bed.hold(10, 25, 30, beat_s=min(4 * bed.species.resting_beat_s, 2.0))
    assert not bed.events


@pytest.mark.parametrize(
    ("name", "species"),
    [
        ("icu-zero-and-flush", "human"),
        ("icu-tachycardia", "human"),
        ("pigs-bled", "swine"),
        ("rats-high-salt", "rat"),
        ("flow-loop-shock-step1", "human"),
    ],
)
def test_no_measured_line_loses_its_pulse_and_no_flush_passes_a_limit(name, species):
    with open_file(shared(f"recordings/{name}.csv")) as recording:
        pairs = zip(recording.channels, recording.samples, strict=True)
        lines = [(channel.rate_hz, x[:]) for channel, x in pairs if channel.mmhg_per_unit]
    for rate_hz, samples in lines:
        bed = Bedside(["peripheral"], species, rate_hz, mean_mmhg=(15, np.nanmedian(samples) + 45))
        bed.send(samples)
        assert not bed.events
        assert bed.send(bed.wave(7, 18)) >= {NO_PULSE}


@pytest.mark.parametrize("species", ["swine", "rat"])
def test_the_simulated_animal_bleeds_to_arrest_and_is_revived(species):
    animal = Animal(species)
    bed = Bedside(
        species=species, rate_hz=animal.rate_hz, mean_mmhg=USUAL_LIMITS[species].mean_mmhg
    )
    alarms = []
    for intervention, duration_s in (
        ("flush", 6),
        ("exsanguinate", 36),
        ("flush", 12),
        ("revive", 26),
    ):
        animal.intervene(intervention)
        alarms.append(bed.send(animal.read(round(duration_s * animal.rate_hz))[:2]))
    assert alarms == [set(), {LOW}, {LOW, NO_PULSE}, set()] and len(bed.events) == 4


PIG = simulated("swine", 0, 40)
STATES = {"well": 85, "low": 44, "shock": 25, "high": 140, "arrest": 14}
EPISODES = st.tuples(
    st.sampled_from([*STATES, "well"]),
    st.sampled_from(["", "", "", "flush", "air", "gap", "dropouts", "one flushed", "one gone"]),
    st.sampled_from([0.3, 0.3, 1.9, 20, np.inf]),  # the analysis's lag
    st.integers(1, 48),
)
STEP_S = 0.25


def _episode(bed, state, fault):
    """One step of the pig's own two lines, brought to a state's mean and put through a fault."""
    indices = (bed.count + np.arange(round(STEP_S * 250))) % 7500 + 1000
    rows = np.array(
        [PIG.signals[x][indices] - PIG.signals[x].mean() for x in ("radial", "femoral")]
    )
    rows = STATES[state] + rows * (state != "arrest") * STATES[state] / 100
    if fault in ("flush", "air", "gap"):
        rows[:] = {"flush": 300, "air": 0.5, "gap": np.nan}[fault]
    elif fault == "dropouts":
        rows[:, ::25] = np.nan
    elif fault:
        rows[0] = 300 if fault == "one flushed" else np.nan
    return rows


@given(st.lists(EPISODES, max_size=12))
def test_through_any_troubles_an_alarm_stands_while_the_mean_is_out_and_only_then(episodes):
    bed = Bedside(mean_mmhg=MEAN, systolic_mmhg=(5, 250))
    means, due, has_been_unwell = deque(maxlen=9), None, False
    usable_s = dict.fromkeys([LOW, HIGH, NO_PULSE, "well"], 0.0)
    was_on_line = True
    for state, fault, lag_s, steps in [("well", "", 0.3, 24), *episodes]:
        mean = STATES[state]
        facts = {LOW: mean < 50, HIGH: mean > 130, NO_PULSE: state == "arrest", "well": mean == 85}
        is_on_line = fault not in ("flush", "air", "gap")
        has_been_unwell |= state != "well"
        for _ in range(steps):
            means.append(mean)
            seen = means[max(len(means) - 1 - int(min(lag_s, 2) / STEP_S), 0)]
            is_good = lag_s < 2 and is_on_line and seen != STATES["arrest"]
            bed.readouts = {
                AORTIC_ESTIMATE: Readout({"mean_mmhg": seen}, "" if is_good else "behind")
            }
            on = bed.send(_episode(bed, state, fault))
            for name, is_true in facts.items():
                usable_s[name] = usable_s[name] + STEP_S * is_on_line if is_true else 0.0
                if is_on_line != was_on_line and usable_s[name] < 5:
                    usable_s[name] -= 1  # the line rings, or may be about to, beside a fault
            was_on_line = is_on_line
            if due and not facts[due] and is_on_line:
                due = None
            due = next((x for x in (LOW, HIGH) if usable_s[x] >= 5 and is_on_line), due)
            assert not due or due in on
            assert usable_s[NO_PULSE] < 6 or NO_PULSE in on or not is_on_line
            assert not on or (has_been_unwell and (usable_s["well"] < 10 or not is_on_line))
