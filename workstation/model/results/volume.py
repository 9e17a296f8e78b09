"""From a stroke-volume estimator's own scale to mL, by measured cardiac outputs."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from workstation.model.errors import WorkstationError
from workstation.model.recording import Event
from workstation.model.results.beat import Beat
from workstation.model.table import Table

OUTPUT_EVENT = "cardiac output"
TYPED = "typed"
CALIBRATED_UNITS = {"stroke_volume": "mL", "cardiac_output": "mL/min", "resistance": "mmHg min/mL"}
TYPED_SPAN_S = 20.0
"""A typed output is compared with the beats of this long before it."""
_FEWEST_BEATS = 3
_OUTPUT_DOUBT = 0.08  # of the logarithm: thermodilution repeats to about this
_STIFFENING_DOUBT_PER_MMHG = 0.006


class Beats(Protocol):
    def between(self, start_s: float, stop_s: float) -> Table[Beat]: ...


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


def output_text(ml_per_min: float) -> str:
    return f"{ml_per_min / 1000:.6g} L/min" if ml_per_min >= 1000 else f"{ml_per_min:.6g} mL/min"


def typed_outputs(events: Iterable[Event]) -> list[MeasuredOutput]:
    outputs = []
    events = events.where(events["kind"] == OUTPUT_EVENT) if isinstance(events, Table) else events
    for event in (event for event in events if event.kind == OUTPUT_EVENT):
        try:
            ml_per_min = parse_output(event.text)
        except WorkstationError:
            continue  # some other program's text, which stays a note
        outputs.append(MeasuredOutput(event.time_s - TYPED_SPAN_S, event.time_s, ml_per_min))
    return outputs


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
        cls, beats: Beats, outputs: Sequence[MeasuredOutput], source: str, *, refine: bool
    ) -> Self | None:
        """Fit a calibration to measured outputs; None if none has valid beats beside it.

        With `refine`, outputs at different pressures also correct the estimator's stiffening, as
        far as their spread in pressure can bear.
        """
        points = [point for output in outputs if (point := _compared(beats, output))]
        if not points:
            return None
        log_ratios, means = np.array(points).T
        spread = means - means.mean()
        caution = (_OUTPUT_DOUBT / _STIFFENING_DOUBT_PER_MMHG) ** 2
        return cls(
            ml_per_unit=math.exp(log_ratios.mean()),
            per_mmhg=float(spread @ log_ratios / (spread @ spread + caution)) if refine else 0.0,
            at_mmhg=float(means.mean()),
            outputs=len(points),
            source=source,
        )

    def apply(self, beats: Table[Beat]) -> None:
        scale = self.ml_per_unit * np.exp(self.per_mmhg * (beats["mean_mmhg"] - self.at_mmhg))
        beats["stroke_volume"][:] = scale * beats["stroke_volume_au"]
        beats["cardiac_output"][:] = beats["stroke_volume"] * beats["rate_bpm"]
        beats["resistance"][:] = beats["mean_mmhg"] / beats["cardiac_output"]


UNCALIBRATED = VolumeCalibration(ml_per_unit=1, per_mmhg=0, at_mmhg=0, outputs=0, source="")


def _compared(beats: Beats, output: MeasuredOutput) -> tuple[float, float] | None:
    """The logarithm of mL for each a.u., and the mean pressure at which that held."""
    near = beats.between(output.start_s, output.stop_s)
    near = near.where(near["valid"] & np.isfinite(near["stroke_volume_au"]))
    if len(near) < _FEWEST_BEATS:
        return None
    units_per_min = 60 * near["stroke_volume_au"].sum() / near["duration_s"].sum()
    return math.log(output.ml_per_min / units_per_min), float(near["mean_mmhg"].mean())
