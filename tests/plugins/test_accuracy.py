"""Short forms of the accuracy benchmark, on data that the estimators' equations did not make."""

import numpy as np
import pytest

from tests.support.analysing import TWO_LINES, analysed, flow_loop_error, raw_error, scored
from tests.support.recordings import recorded, simulated

OTHERS = ("tube-load", "adaptive", "eigenvector", "basis-functions", "kalman", "cca", "fixed")


@pytest.mark.parametrize("name", OTHERS)
def test_each_estimator_at_its_defaults_beats_the_raw_lines(name):
    case = recorded("tree-swine-2", "swine").until(40)
    score = scored(case, analysed(case, TWO_LINES, name))
    assert score.waveform_mmhg.rmse <= 0.7 * raw_error(case)
    assert score.time_covered >= 0.9


@pytest.mark.parametrize("name", OTHERS)
def test_each_works_live_on_a_rat_with_three_lines(name):
    case, lines = simulated("rat", 4, 8), ("radial", "femoral", "carotid")
    score = scored(case, analysed(case, lines, name, live=True))
    assert score.waveform_mmhg.rmse <= 0.7 * raw_error(case, lines)


@pytest.mark.parametrize(("state", "most_percent"), [("normal", 10), ("shock", 14.7)])
def test_windkessel_follows_the_flow_probe_from_the_radial_line_alone(state, most_percent):
    errors, covered = flow_loop_error(state, "windkessel")
    assert errors.rmse <= most_percent
    assert covered > 0.95


@pytest.mark.parametrize("name", ["auto", "windkessel", "liljestrand"])
def test_stroke_volume_survives_a_fast_rate(name):
    case = recorded("tree-swine-1", "swine").until(100)
    result = analysed(case, TWO_LINES, "auto", name)
    assert result.valid["rate_bpm"].max() > 190
    assert np.isfinite(result.valid["stroke_volume"]).all()
    assert scored(case, result).stroke_volume_percent.rmse < (10 if name == "auto" else 25)


def test_confidence_falls_with_the_true_error():
    case = simulated("swine", 4, 20)
    runs = [analysed(case, lines) for lines in (("carotid", "radial", "femoral"), ("femoral",))]
    errors = [scored(case, result).waveform_mmhg.rmse for result in runs]
    confidences = [np.median(result.valid["confidence"]) for result in runs]
    assert errors[0] < errors[1] and confidences[0] > confidences[1] + 0.05
