"""The aortic beats as an output, in mL once a cardiac output or a flow has calibrated them."""

import math
from collections.abc import Container
from dataclasses import dataclass, replace
from typing import Any

from workstation.model.annotations.notes import Annotations
from workstation.model.clock import clock_text
from workstation.model.edited.output import Output, measure_nothing
from workstation.model.edited.output_checks import CheckedOutput, calibrate
from workstation.model.edited.reshaping import MeasureAgain
from workstation.model.recording import weight_kg_of
from workstation.model.results.beat import Beat
from workstation.model.results.beat_heading import CALIBRATED_UNITS, in_units
from workstation.model.results.collector import RowSource, Unedited
from workstation.model.results.doubts import Doubt
from workstation.model.results.heading import Heading
from workstation.model.results.volume import (
    UNCALIBRATED,
    VolumeCalibration,
    output_text,
    typed_outputs,
)
from workstation.model.species import Species
from workstation.model.table import Table


@dataclass(frozen=True, kw_only=True)
class VolumeScale:
    """What is known of an analysis's stroke volumes before any output is typed."""

    is_refined: bool = False
    """Whether outputs at different pressures may correct the estimator's stiffening."""
    fixed: VolumeCalibration | None = None
    """A calibration that typed outputs do not change: a flow probe's, or a whole session's."""
    own_after_s: float = -math.inf
    """Live, the beats up to here are an earlier method's, which no typed output calibrates."""
    alike_after_s: float = -math.inf
    """Those up to here are not even in the same arbitrary unit."""


@dataclass(frozen=True)
class _Calibrated:
    calibration: VolumeCalibration | None
    checked: list[CheckedOutput]
    heading: Heading


class BeatsOutput(Output):
    def __init__(
        self,
        unedited: Unedited[RowSource],
        notes: Annotations,
        species: Species,
        scale: VolumeScale,
        measure_again: MeasureAgain = measure_nothing,
    ) -> None:
        super().__init__(unedited, notes, species, measure_again)
        self.scale = scale
        self._kept: tuple[object, _Calibrated] | None = None

    @property
    def heading(self) -> Heading:
        return self._calibrated.heading

    @property
    def calibration(self) -> VolumeCalibration | None:
        return self._calibrated.calibration

    @property
    def checked_outputs(self) -> list[CheckedOutput]:
        """Each typed cardiac output, beside what the calibration gives there."""
        return self._calibrated.checked

    @property
    def volume_unit(self) -> str:
        return "mL" if self.calibration else "a.u."

    @property
    def is_untouched(self) -> bool:
        return super().is_untouched and not self.calibration

    def own_doubts(self, zero_s: float) -> list[Doubt]:
        if self.is_stale:
            return []
        tables = frozenset([self.heading.name])
        questioned = [x for x in self.checked_outputs if x.question]
        questioned.sort(key=lambda output: output.is_used)  # the surest faults come first
        return [Doubt(question_text(output, zero_s), tables) for output in questioned]

    def _sampled_names(self) -> Container[str]:
        heading = self.unedited.heading
        moments = [mark.name for mark in (heading.start, *heading.marks)]
        drawn = ("duration_s", "stroke_volume_au", "systolic_error_mmhg", "edited")
        return {*moments, *(x.name for x in heading.columns), *heading.flags, *drawn}

    def _derive(self, rows: Table[Any]) -> None:
        calibration = self.calibration
        (calibration or UNCALIBRATED).apply(rows)
        hidden_until_s = self.scale.own_after_s if calibration else self.scale.alike_after_s
        for name in CALIBRATED_UNITS:
            rows[name][rows.times_s <= hidden_until_s] = math.nan

    @property
    def _calibrated(self) -> _Calibrated:
        if not self._kept or self._kept[0] != self._basis(self._kept[1]):
            calibrated = self._calibrate()
            self._kept = self._basis(calibrated), calibrated
        return self._kept[1]

    def _basis(self, calibrated: _Calibrated) -> object:
        """All that a calibration rests on. Live, an output's beats may still be to come."""
        judged_s = self.unedited.judged_s
        if not (calibrated.checked and judged_s):
            return self._notes.revision
        settled_s = calibrated.checked[-1].time_s + self.unedited.heading.longest_s
        return self._notes.revision, math.floor(min(judged_s[-1][1], settled_s))

    def _calibrate(self) -> _Calibrated:
        own_s = math.nextafter(self.scale.own_after_s, math.inf)
        outputs = [
            replace(x, start_s=max(x.start_s, own_s)) for x in typed_outputs(self._notes.events)
        ]
        calibration, checked = calibrate(
            outputs,
            self.unscaled_between,
            self.species,
            weight_kg_of(self._notes.subject, self.species),
            refine=self.scale.is_refined,
            has_judged=self.has_judged,
            fixed=self.scale.fixed,
        )
        heading = self.unedited.heading
        if calibration:
            heading = in_units(heading, CALIBRATED_UNITS)
        return _Calibrated(calibration, checked, heading)

    def unscaled_between(self, start_s: float, stop_s: float) -> Table[Beat]:
        """Read a stretch's beats with their edits, but with only `stroke_volume_au` to go by."""
        return self._judged(slice(self.index_at(start_s), self.index_at(stop_s)))


def question_text(output: CheckedOutput, zero_s: float = 0.0) -> str:
    """Say what is wrong with a typed output. Its time is counted from `zero_s`."""
    moment = clock_text(output.time_s - zero_s)
    text = (
        f"The cardiac output of {output_text(output.typed_ml_min)} at {moment} {output.question}."
    )
    return f"{text} {output.comparison}".rstrip()
