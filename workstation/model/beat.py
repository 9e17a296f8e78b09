"""One heartbeat's measurements. The fields' metadata is what a session says of each column."""

from dataclasses import dataclass

from workstation.model.table import column


@dataclass(frozen=True, kw_only=True, slots=True)
class Beat:
    """A value that could not be measured is NaN."""

    onset_s: float = column(
        "s", "Foot of the upstroke: its steepest tangent meets the level of the trough before it"
    )
    notch_s: float = column("s", "Dicrotic notch: the sharpest upward bend after the peak")
    duration_s: float = column("s", "From this onset to the next")
    ejection_s: float = column("s", "From onset to notch")
    systolic_mmhg: float = column("mmHg", "Highest pressure of the beat")
    diastolic_mmhg: float = column("mmHg", "Pressure in the trough before the upstroke")
    mean_mmhg: float = column("mmHg", "Time average from this onset to the next")
    pulse_mmhg: float = column("mmHg", "Systolic less diastolic pressure")
    rate_bpm: float = column("1/min", "60 / duration_s")
    dpdt_max_mmhg_s: float = column("mmHg/s", "Steepest rise of aortic, not ventricular, pressure")
    stroke_volume: float = column(
        "a.u.", "From the stroke-volume estimator; uncalibrated, on one scale across files"
    )
    cardiac_output: float = column("a.u./min", "stroke_volume x rate_bpm")
    valid: bool = column("", "1 if the beat can be trusted, otherwise 0", False)
    reason: str = column("", "Why the beat is not valid; empty if it is", "")
