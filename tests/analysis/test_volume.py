import numpy as np
import pytest

from workstation.model.errors import WorkstationError
from workstation.model.results.beat import Beat
from workstation.model.results.volume import (
    CalibrationPoint,
    MeasuredOutput,
    VolumeCalibration,
    parse_output,
)
from workstation.model.table import Table

OUTPUTS = [MeasuredOutput(0, 9.5, 3000), MeasuredOutput(10, 20, 4000)]


def beats_at(*means_mmhg):
    """Ten beats of 10 a.u. at 60 a minute, for each mean pressure."""
    steady = {"duration_s": 1, "rate_bpm": 60, "stroke_volume_au": 10, "valid": True}
    means = np.repeat(means_mmhg, 10)
    return Table(Beat, [Beat(onset_s=t, mean_mmhg=mean, **steady) for t, mean in enumerate(means)])


def volumes(beats, outputs, *, refine):
    points = [CalibrationPoint.of(output, beats.between) for output in outputs]
    VolumeCalibration.fitted(points, "typed", refine=refine).apply(beats)
    return beats["stroke_volume"][[0, -1]]


def test_one_output_sets_the_scale():
    beats = beats_at(60, 140)
    assert volumes(beats, OUTPUTS[:1], refine=True) == pytest.approx([50, 50])
    assert (beats["cardiac_output"][0], beats["resistance"][0]) == pytest.approx((3000, 0.02))


def test_outputs_at_different_pressures_refine_only_an_estimator_that_allows_it():
    assert volumes(beats_at(60, 140), OUTPUTS, refine=True) == pytest.approx([50, 66.7], rel=0.01)
    assert volumes(beats_at(60, 140), OUTPUTS, refine=False) == pytest.approx(57.7, rel=0.01)


def test_outputs_at_nearly_one_pressure_are_only_averaged():
    assert volumes(beats_at(90, 91), OUTPUTS, refine=True) == pytest.approx(57.7, rel=0.01)


@pytest.mark.parametrize("text", ["3.2", "3,2 l/min", " 3.2L / min", "3200 mL/min"])
def test_an_output_is_read_however_it_is_typed(text):
    assert parse_output(text) == pytest.approx(3200)


@pytest.mark.parametrize("text", ["", "0", "-3", "85", "3 mL", "nan", "3.2 please"])
def test_what_is_no_output_is_refused(text):
    with pytest.raises(WorkstationError, match="not a cardiac output"):
        parse_output(text)
