"""Decides which typed cardiac outputs to believe, and sets each beside the calibration."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from workstation.model.results.volume import (
    TYPED,
    TYPED_SPAN_S,
    BeatsBetween,
    CalibrationPoint,
    MeasuredOutput,
    VolumeCalibration,
    output_text,
)
from workstation.model.species import Species

_RESTING_ML_MIN_AT_1_KG = 235.0
_WEIGHT_POWER = 0.75
"""Resting output goes with this power of weight: 15 mL/min in a mouse, and 6 L/min in a human."""
_LEAST_OF_RESTING = 0.03
"""Less than in any shock that can still be measured, also in a newborn whose weight is unknown."""
_MOST_OF_RESTING = 4.0
"""More than any inotrope gives an anaesthetised animal."""
_MOST_DISAGREEMENT = math.log(1.5)
"""More than thermodilution and the estimate together err by, even in a sick animal."""
_FEWEST_FOR_A_VOTE = 3
_LIVE_LAG_S = 1.0


@dataclass(frozen=True, kw_only=True)
class CheckedOutput:
    """A typed cardiac output, and what became of it."""

    time_s: float
    typed_ml_min: float
    calibrated_ml_min: float
    """What the calibration now gives for the same beats; NaN if there are none, or none is made."""
    is_used: bool
    question: str
    """Why it may be wrong, or calibrates nothing, in words that follow its name; or empty."""

    @property
    def comparison(self) -> str:
        """A sentence that sets the calibration beside it; empty where that gives nothing."""
        if math.isnan(self.calibrated_ml_min):
            return ""
        return f"The calibration gives {output_text(self.calibrated_ml_min, 3)} there."


def calibrate(
    outputs: Sequence[MeasuredOutput],
    between: BeatsBetween,
    species: Species,
    weight_kg: float | None,
    *,
    refine: bool,
    has_judged: Callable[[float], bool],
    fixed: VolumeCalibration | None = None,
) -> tuple[VolumeCalibration | None, list[CheckedOutput]]:
    """Fit a calibration to the outputs that can be believed, unless there is a `fixed` one."""
    points = [CalibrationPoint.of(output, between) for output in outputs]
    questions = [
        _why_impossible(output, species, weight_kg) or _why_unused(output, point, has_judged)
        for output, point in zip(outputs, points, strict=True)
    ]
    fit = {number: x for number, x in enumerate(points) if x and not questions[number]}
    if fixed:
        used: dict[int, CalibrationPoint] = {}
        questions_of_fit = _against(fixed, fit)
    else:
        used, questions_of_fit = _against_each_other(fit)
    calibration = fixed or VolumeCalibration.fitted(list(used.values()), TYPED, refine=refine)
    checked = [
        CheckedOutput(
            time_s=output.stop_s,
            typed_ml_min=output.ml_per_min,
            calibrated_ml_min=calibration.output_of(x.beats) if calibration and x else math.nan,
            is_used=number in used,
            question=questions_of_fit.get(number, questions[number]),
        )
        for number, (output, x) in enumerate(zip(outputs, points, strict=True))
    ]
    return calibration, checked


def _why_impossible(output: MeasuredOutput, species: Species, weight_kg: float | None) -> str:
    resting_ml_min = _RESTING_ML_MIN_AT_1_KG * (weight_kg or species.weight_kg) ** _WEIGHT_POWER
    share = output.ml_per_min / resting_ml_min
    if not _LEAST_OF_RESTING <= share <= _MOST_OF_RESTING:
        animal = f"{species.name} of {weight_kg:g} kg" if weight_kg else species.name
        return (
            f"is not possible for a {animal}, which has about {output_text(resting_ml_min, 2)} "
            "at rest, so it is left out"
        )
    return ""


def _why_unused(
    output: MeasuredOutput, point: CalibrationPoint | None, has_judged: Callable[[float], bool]
) -> str:
    if point:
        return ""
    if not has_judged(output.stop_s - _LIVE_LAG_S):
        return "is kept, and will be used once the beats before it have been analysed"
    return f"has no valid beats in the {TYPED_SPAN_S:g} s before it, so it is left out"


def _against(fixed: VolumeCalibration, points: dict[int, CalibrationPoint]) -> dict[int, str]:
    return {
        number: f"disagrees with the calibration from {fixed.source}"
        for number, x in points.items()
        if abs(math.log(x.output.ml_per_min / fixed.output_of(x.beats))) > _MOST_DISAGREEMENT
    }


def _against_each_other(
    points: dict[int, CalibrationPoint],
) -> tuple[dict[int, CalibrationPoint], dict[int, str]]:
    """Leave out those that a majority disagrees with. With no majority, question them all."""
    ratios = {number: point.log_ratio for number, point in points.items()}
    if not ratios or np.ptp(list(ratios.values())) <= _MOST_DISAGREEMENT:
        return points, {}
    middle = np.median(list(ratios.values()))
    odd = [number for number, x in ratios.items() if abs(x - middle) > _MOST_DISAGREEMENT]
    if len(points) >= _FEWEST_FOR_A_VOTE and 2 * len(odd) < len(points):
        used = {number: point for number, point in points.items() if number not in odd}
        return used, dict.fromkeys(odd, "disagrees with the others, so it is left out")
    return points, dict.fromkeys(points, "disagrees with another, and both are used")
