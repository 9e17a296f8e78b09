import numpy as np
import pytest

from tests.support import drawn
from tests.support.measured import pig_onsets_s
from tests.support.measuring import (
    icu_peaks_s,
    judged_animal,
    matched,
    preload_starts_s,
    rows_of,
    valid_of,
    ventricle_truth,
)
from tests.support.recordings import recorded, simulated

PIG = simulated("swine", 1, 20, has_cardiac=True)
LIMITS = {"end_diastolic_mmhg": 2, "tau_weiss_s": 0.1, "tau_glantz_s": 0.1}


@pytest.mark.parametrize(("species", "duration_s"), [("mouse", 6), ("rat", 8), ("swine", 30)])
def test_every_channel_of_a_simulated_animal_meets_the_marks(species, duration_s):
    verdicts = judged_animal(species, 100, duration_s, ((1, "inotrope"), (2, "ectopy")))
    for site, (found, false, errors) in verdicts.items():
        assert found >= 0.995 and not false, site
        for name, each in errors.items():
            limit = LIMITS.get(name, 1 if name.endswith("_mmhg") else 0.05)
            assert np.nanmedian(np.abs(each)) < limit, (site, name)


@pytest.mark.parametrize(
    ("species", "bpm", "rate_hz"),
    [("swine", 30, 250), ("swine", 110, 1000), ("rat", 40, 1000), ("mouse", 750, 10_000)],
)
def test_a_drawn_ventricle_is_measured_from_30_to_750_a_minute(species, bpm, rate_hz):
    samples, fine, starts_s, tau_s = drawn.ventricle(bpm, rate_hz, count=12)
    rows = valid_of(samples, rate_hz, "lv", species)
    index, found, false = matched(rows["time_s"], starts_s, len(samples) / rate_hz)
    assert (found, false) == (1, 0)
    for name, true in ventricle_truth(fine, rate_hz * drawn.FINE, starts_s).items():
        near = {"abs": 0.6} if name.endswith("_mmhg") else {"rel": 0.05}
        assert np.median(rows[name]) == pytest.approx(np.median(true[index]), **near), name
    for name in ("tau_weiss_s", "tau_glantz_s"):
        assert np.median(rows[name]) == pytest.approx(tau_s, rel=0.06)


def test_only_weiss_is_misled_by_a_fall_to_below_zero():
    samples, _, _, tau_s = drawn.ventricle(90, 1000, floor=-10)
    rows = valid_of(samples, 1000, "lv", "swine")
    assert np.median(rows["tau_glantz_s"]) == pytest.approx(tau_s, rel=0.05)
    assert np.median(rows["tau_weiss_s"]) < 0.85 * tau_s


@pytest.mark.parametrize("lead", drawn.LEADS)
@pytest.mark.parametrize(("species", "bpm", "rate_hz"), [("swine", 90, 250), ("mouse", 600, 2000)])
def test_r_peaks_are_found_in_any_lead_with_hum_tall_t_waves_and_ectopics(
    lead, species, bpm, rate_hz
):
    for trouble in ({"hum": 0.5}, {"t_mv": 0.7}, {"ectopy": 0.15}, {"unevenness": 0.15}):
        samples, true_s = drawn.ecg(species, bpm, rate_hz, lead, **trouble)
        rows = valid_of(samples, rate_hz, "ecg", species)
        index, found, false = matched(rows["time_s"], true_s, true_s[-1] + 1)
        assert (found, false) == (1, 0), trouble
        assert np.median(np.abs(rows["rr_s"] - np.diff(true_s)[index])) < 1 / rate_hz


@pytest.mark.parametrize("live", [False, True])
def test_the_measured_ventricle_ecg_and_airway(live):
    case, true_s = recorded("preload-fall", "swine"), preload_starts_s()
    rows = valid_of(case.signals["lv"], 500, "lv", "swine", live=live)
    index, _, false = matched(rows["time_s"], true_s, 40)
    missed_s = np.delete(true_s, index)  # the artefact, and the last beat
    assert not false and missed_s.round().tolist() == [25, 39]
    assert rows["systolic_mmhg"][0] == pytest.approx(61, abs=0.5)
    for lead in ("ecg II", "ecg V"):
        rows = valid_of(
            recorded("icu-tachycardia", "human").signals[lead], 250, "ecg", "human", live=live
        )
        assert matched(rows["time_s"], icu_peaks_s(), 60)[1:] == (1, 0)
        assert np.sum(rows["rate_bpm"] > 140) >= 5
    airway = recorded("pig-vein-and-airway", "swine").signals["airway"]
    rows = rows_of(airway, 250, "airway", "swine", live=live)
    assert rows["valid"].tolist() == [True] * 5
    assert rows["rate_per_min"] == pytest.approx(12.1, abs=0.1)
    assert rows["peak"] == pytest.approx(13.3, abs=0.3)


def test_measured_pigs_and_troubled_rhythms_keep_their_beats():
    for name, true_s in pig_onsets_s().items():
        rows = valid_of(recorded("pigs-bled", "swine").signals[name], 250, "femoral", "swine")
        _, found, false = matched(rows.between(0, true_s[-1] + 0.1)["time_s"], true_s, 24)
        assert found > 0.9 and not false, name
    for name in ("bigeminy", "alternans", "ringing-lines", "shock"):
        case = recorded(f"troubles/{name}", "swine")
        rows = valid_of(case.signals["radial"], case.rate_hz, "radial", "swine")
        _, found, false = matched(
            rows["time_s"], case.true_beats[:, 0], case.times_s[-1], shift=True
        )
        assert found > 0.99 and not false, name
    sharp_notch = recorded("pig-aorta", "swine").signals["aortic"]
    assert len(valid_of(sharp_notch, 200, "aortic", "swine")) == 19


@pytest.mark.parametrize("site", ["femoral", "lv", "ecg", "flow", "venous"])
def test_live_and_offline_agree_and_neither_depends_on_the_block_size(site):
    offline, live = (rows_of(PIG.signals[site], 250, site, "swine", live=x) for x in (False, True))
    assert live.is_like(rows_of(PIG.signals[site], 250, site, "swine", live=True, block=37))
    assert live["valid"].tolist() == offline["valid"].tolist() and live["valid"].mean() > 0.95
    for name in (x.name for x in live.fields if x.type is float):
        np.testing.assert_allclose(live[name], offline[name], rtol=2e-3, atol=2e-3)


@pytest.mark.parametrize("live", [False, True])
@pytest.mark.parametrize("site", ["femoral", "lv", "venous", "ecg"])
def test_no_valid_row_touches_a_gap_or_a_flush(site, live):
    samples, spoiled = PIG.signals[site].copy(), {"gap": (6, 6.2)}
    samples[1500:1550] = np.nan
    if site != "ecg":
        samples[3000:3250], spoiled["flush"] = 260 + samples[3000:3250] / 100, (12, 13.2)
    rows = rows_of(samples, 250, site, "swine", live=live)
    for reason, (start_s, stop_s) in spoiled.items():
        touch = (rows["time_s"] < stop_s) & (rows["time_s"] + rows["duration_s"] > start_s)
        assert touch.any() and set(rows["reason"][touch]) == {reason}
    assert rows["duration_s"][rows["valid"]].sum() > 13


@pytest.mark.parametrize(
    ("really", "site", "unit", "words"),
    [
        ("femoral", "lv", "mmHg", "in an artery"),
        ("lv", "femoral", "mmHg", "in the ventricle"),
        ("lv", "pulmonary", "mmHg", "in the ventricle"),
        ("venous", "femoral", "mmHg", "too low"),
        ("venous", "rv", "mmHg", "ventric"),
        ("femoral", "pulmonary", "mmHg", "too high"),
        ("femoral", "venous", "mmHg", "too high"),
        ("femoral", "airway", "mmHg", "too high"),
        ("femoral", "flow", "mL/s", "not an aortic flow"),
        ("femoral", "ecg", "mV", "not an ECG"),
        ("femoral", "ecg", "mmHg", "not an ECG"),
        ("ecg", "lv", "mV", "not a pressure"),
        ("noise", "ecg", "mV", "not an ECG"),
        ("noise", "femoral", "mmHg", ""),
        ("hum", "femoral", "mmHg", ""),
        ("flat", "lv", "mmHg", "no ventricular"),
        ("flat", "ecg", "mV", "flat"),
        ("flat", "flow", "mL/s", "no forward"),
        ("flat", "airway", "a.u.", "no breaths"),
    ],
)
def test_a_channel_that_is_not_what_its_site_says_has_only_reasons(really, site, unit, words):
    noise = np.random.default_rng(0).normal(0, 1, 5000)
    odd = {"noise": 80 + 10 * noise, "flat": 37 + 0 * noise}
    odd["hum"] = 80 + 0.2 * noise + 9 * np.sin(2 * np.pi * 50.1 * PIG.times_s)
    rows = rows_of((PIG.signals | odd)[really], 250, site, "swine", unit)
    assert len(rows) and not rows["valid"].any()
    assert np.mean([words in reason and bool(reason) for reason in rows["reason"]]) > 0.6


def test_a_slow_channel_has_a_row_a_sample_and_a_short_one_still_has_a_reason():
    rows = rows_of(37 + np.arange(12) / 10, 0.2, "", "swine")
    assert rows["valid"].all() and rows["mean"] == pytest.approx(37 + np.arange(12) / 10)
    assert rows_of(np.zeros(3), 250, "lv", "swine")["valid"].tolist() == [False]
