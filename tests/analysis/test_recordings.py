"""The analysis on signals that were measured, or made by other people's equations."""

import numpy as np
import pytest
from scipy.signal import welch

from tests.support import measured, troubles
from tests.support.analysing import analysed, raw_error, scored
from tests.support.judging import judged, rms
from tests.support.recordings import recorded
from workstation.dsp.runs import true_runs

TREE_SWINE = ("tree-swine-1", "tree-swine-2", "tree-swine-3-ectopic")


def flow_ejections_s(case):
    """(start, end) of each forward surge: where it leaves and regains 5% of its height."""
    flow, spans = case.signals["flow"], []
    for low, high in true_runs(flow > np.median(flow) + 0.4 * np.ptp(flow)):
        if low > 40:
            level = np.median(flow[low - 40 : low - 10])
            threshold = level + 0.05 * (flow[low:high].max() - level)
            start = np.flatnonzero(flow[:low] < threshold)[-1] + 0.5
            spans.append((start, high + np.flatnonzero(flow[high:] < threshold)[0] - 0.5))
    return np.array(spans) / case.rate_hz


def test_every_beat_of_a_measured_pig_is_found_with_the_ejection_that_its_flow_shows():
    case = recorded("pig-aorta", "swine")
    beats = analysed(case, ("aortic",)).beats
    starts_s, ends_s = flow_ejections_s(case).T
    assert len(starts_s) >= 19
    beats = beats.between(starts_s[0] - 0.1, np.inf)
    assert beats["onset_s"] == pytest.approx(starts_s, abs=0.04)
    assert beats["ejection_s"] == pytest.approx(1.05 * (ends_s - starts_s), abs=0.020)
    assert beats["valid"][:-1].all()


@pytest.mark.parametrize("line", [f"rat {number}" for number in range(1, 10)])
def test_each_measured_rat_gets_the_rate_of_its_spectrum(line):
    case = recorded("rats-high-salt", "rat")
    frequencies_hz, power = welch(case.signals[line], case.rate_hz, nperseg=1024, nfft=8192)
    peak_bpm = 60 * frequencies_hz[np.where(frequencies_hz > 3, power, 0).argmax()]
    result = analysed(case, (line,))
    assert np.median(result.valid["rate_bpm"]) == pytest.approx(peak_bpm, rel=0.03)
    assert len(result.valid) >= 0.95 * max(len(result.beats), 2 * peak_bpm)
    assert measured.spread(result.valid["ejection_s"], 5) <= 1.45


@pytest.mark.parametrize("live", [False, True])
def test_no_beat_is_valid_while_a_line_is_zeroed_or_flushed(live):
    case = recorded("icu-zero-and-flush", "human").until(40 if live else 300)
    pressure = case.signals["arterial"]
    result = analysed(case, ("arterial",), live=live)
    artefacts = true_runs((pressure < 10) | (pressure > 220))
    assert len(artefacts) >= 3
    for start, stop in artefacts:
        assert len(result.valid_within(start / case.rate_hz, stop / case.rate_hz)) == 0
    assert result.valid["duration_s"].sum() > 0.87 * case.times_s[-1] - 12 * live


@pytest.mark.parametrize(
    ("name", "live"), [*((x, False) for x in TREE_SWINE), (TREE_SWINE[2], True)]
)
def test_auto_beats_the_raw_lines_on_the_tree(name, live):
    case = recorded(name, "swine").until(100 if live else 360)
    score = scored(case, analysed(case, live=live))
    assert score.waveform_mmhg.rmse <= min(3.2, 0.4 * raw_error(case))
    assert min(score.time_covered, score.beats_covered) >= 0.97
    assert score.beats_false <= 0.005
    assert score.ejection_ms.rmse <= 10


@pytest.mark.parametrize("site", ["aortic", "carotid", "femoral"])
def test_the_beats_of_measured_pigs_are_found_with_a_steady_ejection(site):
    true, found, false, spreads = np.transpose(
        [measured.pig(x, site) for x in measured.pig_onsets_s()]
    )
    assert found.sum() >= 0.99 * true.sum() and false.sum() <= 0.002 * true.sum()
    assert spreads.max() <= 1.25


def test_a_measured_aorta_through_a_fall_in_preload_ejects_as_its_ventricle_does():
    true, found, false, errors_s = measured.preload_fall()
    assert found >= 0.9 * true and false == 0
    assert rms(errors_s) <= 0.015


def test_a_measured_ventricle_and_vein_are_refused_by_name():
    for name, line, named in (
        ("preload-fall", "lv", "ventricle"),
        ("pig-vein-and-airway", "cvp", "venous"),
    ):
        result = measured.as_site(recorded(name, "swine"), line, "femoral")
        assert not result.beats["pressure_valid"].any()
        assert named in max(result.update.faults, key=lambda fault: fault.duration_s).reason


@pytest.mark.parametrize("name", [*troubles.ORDINARY_FILES, *troubles.MISLEADING_FILES])
def test_the_trees_troubles_give_no_wrong_beats(name):
    case, lines = troubles.from_file(name)
    verdict = judged(case, analysed(case, lines))
    is_ordinary = name in troubles.ORDINARY_FILES
    assert verdict.wrong <= (0.05 if is_ordinary else 0.03)
    assert verdict.valid >= (0.95 if is_ordinary else 0.2)
