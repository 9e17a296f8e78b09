"""One heartbeat's measurements. The fields' metadata is what a session says of each column."""

from dataclasses import dataclass

from workstation.model.table import column


@dataclass(frozen=True, kw_only=True, slots=True)
class Beat:
    """A value that could not be measured is NaN."""

    onset_s: float = column("s", "The aortic valve opens, at the foot of the upstroke")
    notch_s: float = column("s", "The aortic valve closes, at the dicrotic notch")
    duration_s: float = column("s", "From this onset to the next")
    ejection_s: float = column("s", "From onset to notch")
    systolic_mmhg: float = column("mmHg", "Highest pressure of the beat")
    diastolic_mmhg: float = column(
        "mmHg",
        "Pressure in the trough before the upstroke; the lowest of the beat where that trough is "
        "above its mean, as in a weak early beat",
    )
    mean_mmhg: float = column("mmHg", "Time average from this onset to the next")
    pulse_mmhg: float = column("mmHg", "Rise from the trough before the upstroke to systolic")
    rate_bpm: float = column("1/min", "60 / duration_s")
    dpdt_max_mmhg_s: float = column("mmHg/s", "Steepest rise of aortic, not ventricular, pressure")
    stroke_volume: float = column("a.u.", "stroke_volume_au, times the calibration if there is one")
    cardiac_output: float = column("a.u./min", "stroke_volume x rate_bpm")
    resistance: float = column(
        "mmHg min/a.u.", "mean_mmhg / cardiac_output; venous pressure is taken as 0"
    )
    stroke_volume_au: float = column(
        "a.u.", "From the stroke-volume estimator, on one scale across files"
    )
    time_constant_s: float = column(
        "s",
        "Diastolic pressure over its rate of fall, pooled over 10 beats; NaN where diastole does "
        "not decay",
    )
    ppv_percent: float = column(
        "%",
        "Pulse pressure variation: 200 (max - min) / (max + min) over the last 7 s (less for "
        "small species), less any drift; NaN unless the rhythm is regular",
    )
    svv_percent: float = column("%", "Stroke volume variation, as ppv_percent")
    transit_s: float = column(
        "s", "Foot on the farthest line less foot on the nearest; the analysis's transit_lines"
    )
    arrival_s: float = column("s", "Foot on the farthest line less the estimated onset_s")
    pwv_m_s: float = column(
        "m/s",
        "Pulse wave velocity. If the nearest line is carotid, the difference of the two distances "
        "/ transit_s; otherwise the farthest line's distance / arrival_s, which is less exact",
    )
    augmentation_percent: float = column(
        "%",
        "Augmentation index: highest pressure after 55% of ejection, less the highest before 35%, "
        "over pulse_mmhg",
    )
    reflection: float = column(
        "",
        "Reflection magnitude: swing of the backward wave over that of the forward wave, for a "
        "triangular flow that peaks at 30% of ejection",
    )
    confidence: float = column("", "Of the model behind this beat, from 0 to 1")
    edited: bool = column("", "1 if a user added, moved, rejected or restored it", False)
    valid: bool = column(
        "", "1 if its pressures, ejection and stroke volume can all be used", False
    )
    reason: str = column("", "Why the beat is not valid; empty if it is", "")
    pressure_valid: bool = column(
        "", "1 if its rate and pressures can be used, as a valid beat's can", False, or_else="valid"
    )
    systolic_error_mmhg: float = column(
        "mmHg", "True systolic pressure lies within this of systolic_mmhg nine times in ten"
    )
    ejection_error_s: float = column(
        "s", "True ejection time lies within this of ejection_s nine times in ten"
    )

    def __post_init__(self) -> None:
        if self.valid and not self.pressure_valid:
            object.__setattr__(self, "pressure_valid", True)
