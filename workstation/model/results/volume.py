"""From a stroke-volume estimator's own scale to mL, by measured cardiac outputs."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from workstation.model.annotations.kinds import of_kind
from workstation.model.errors import WorkstationError
from workstation.model.recording import Event
from workstation.model.results.beat import Beat
from workstation.model.table import Table

OUTPUT_EVENT = "cardiac output"
TYPED = "typed"
FLOW = "flow"
TYPED_SPAN_S = 20.0
"""A typed output is compared with the beats of this long before it."""
_FEWEST_BEATS = 3
_OUTPUT_DOUBT = 0.08  # of the logarithm: thermodilution repeats to about this
_STIFFENING_DOUBT_PER_MMHG = 0.006

BeatsBetween = Callable[[float, float], Table[Beat]]


@dataclass(frozen=True)
class MeasuredOutput:
    start_s: float
    stop_s: float
    ml_per_min: float


def parse_output(text: str) -> float:
    """Parse "3.2 L/min", "85 mL/min" or "3,2" into mL/min. With no unit it is L/min."""
    found = re.fullmatch(r"\s*(\d*[.,]?\d+)\s*(?:(m?)l\s*/\s*min)?\s*", text.lower())
    ml_per_min = float(found[1].replace(",", ".")) * (1 if found[2] else 1000) if found else 0
    if not 0 < ml_per_min <= 40_000:
        raise WorkstationError(
            f"'{text}' is not a cardiac output up to 40 L/min. Write it as 3.2 L/min or 85 mL/min."
        )
    return ml_per_min


def output_text(ml_per_min: float, digits: int = 6) -> str:
    rounded = float(f"{ml_per_min:.{digits}g}")
    return f"{rounded / 1000:g} L/min" if rounded >= 1000 else f"{rounded:g} mL/min"


def checked_text(kind: str, text: str) -> str:
    """Give an event's text as it is stored. That of a cardiac output must be one."""
    return output_text(parse_output(text)) if kind == OUTPUT_EVENT else text


def typed_outputs(events: Table[Event]) -> list[MeasuredOutput]:
    outputs = []
    for event in of_kind(events, OUTPUT_EVENT):
        try:
            ml_per_min = parse_output(event.text)
        except WorkstationError:
            continue  # some other program's text, which stays a note
        outputs.append(MeasuredOutput(event.time_s - TYPED_SPAN_S, event.time_s, ml_per_min))
    return outputs


@dataclass(frozen=True)
class CalibrationPoint:
    """A measured output, beside the valid beats of its stretch."""

    output: MeasuredOutput
    beats: Table[Beat]

    @classmethod
    def of(cls, output: MeasuredOutput, between: BeatsBetween) -> Self | None:
        """Find an output's beats; None if it has too few."""
        near = between(output.start_s, output.stop_s)
        near = near.where(near["valid"] & np.isfinite(near["stroke_volume_au"]))
        return cls(output, near) if len(near) >= _FEWEST_BEATS else None

    @property
    def log_ratio(self) -> float:
        """The logarithm of mL for each a.u."""
        return math.log(self.output.ml_per_min / UNCALIBRATED.output_of(self.beats))

    @property
    def mean_mmhg(self) -> float:
        return float(self.beats["mean_mmhg"].mean())


@dataclass(frozen=True, kw_only=True)
class VolumeCalibration:
    """mL = a.u. x `ml_per_unit` x exp(`per_mmhg` x (mean pressure - `at_mmhg`))."""

    ml_per_unit: float
    per_mmhg: float
    at_mmhg: float
    outputs: int
    source: str

    @classmethod
    def fitted(
        cls, points: Sequence[CalibrationPoint], source: str, *, refine: bool
    ) -> Self | None:
        """Fit a calibration; None if there is no point.

        With `refine`, outputs at different pressures also correct the estimator's stiffening, as
        far as their spread in pressure can bear.
        """
        if not points:
            return None
        log_ratios = np.array([point.log_ratio for point in points])
        means_mmhg = np.array([point.mean_mmhg for point in points])
        spread = means_mmhg - means_mmhg.mean()
        caution = (_OUTPUT_DOUBT / _STIFFENING_DOUBT_PER_MMHG) ** 2
        return cls(
            ml_per_unit=math.exp(log_ratios.mean()),
            per_mmhg=float(spread @ log_ratios / (spread @ spread + caution)) if refine else 0.0,
            at_mmhg=float(means_mmhg.mean()),
            outputs=len(points),
            source=source,
        )

    def output_of(self, beats: Table[Beat]) -> float:
        """The volume a minute of some beats that all have a stroke volume."""
        return float(60 * self._volumes(beats).sum() / beats["duration_s"].sum())

    def apply(self, beats: Table[Beat]) -> None:
        beats["stroke_volume"][:] = self._volumes(beats)
        beats["cardiac_output"][:] = beats["stroke_volume"] * beats["rate_bpm"]
        beats["resistance"][:] = beats["mean_mmhg"] / beats["cardiac_output"]

    def _volumes(self, beats: Table[Beat]) -> np.ndarray:
        scale = self.ml_per_unit * np.exp(self.per_mmhg * (beats["mean_mmhg"] - self.at_mmhg))
        return np.asarray(scale * beats["stroke_volume_au"])


UNCALIBRATED = VolumeCalibration(ml_per_unit=1, per_mmhg=0, at_mmhg=0, outputs=0, source="")
