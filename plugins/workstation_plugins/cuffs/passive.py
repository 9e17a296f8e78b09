"""Aortic pressure from two cuffs that rest below diastolic pressure."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from pydantic import Field, field_validator

from workstation.plugin_api import (
    AorticEstimator,
    CannotEstimate,
    FloatArray,
    Line,
    Parameters,
    Report,
    Species,
    Window,
)
from workstation.plugin_api.provisional import CUFF_SITES, CuffReading
from workstation_plugins.aortic._filters import LineFilters, PaperParameters
from workstation_plugins.aortic.tube_load import Evidence, TubeLoad
from workstation_plugins.cuffs import _cuff_signal
from workstation_plugins.cuffs._cuff_signal import CuffMap, Curve, Kept, times_of

_ARTERIES = ("brachial", "femoral")
_MOST_OVERSHOOT = 0.6  # of the oscillation: more is the cuff's own pressure on the move
_READING = "Systolic/mean/diastolic, such as 120/93/80. Leave it empty to use the last deflation"


class CuffParameters(Parameters):
    upper_mmhg: str = Field(default="", title="Upper reading (mmHg)", description=_READING)
    lower_mmhg: str = Field(default="", title="Lower reading (mmHg)", description=_READING)
    harmonics: Kept = Field(
        default="band",
        description="Kept: all up to 12 Hz; a count of 6 and 7; or 90% and 95% of the energy",
    )
    calibration: Curve = Field(
        default="logarithmic", description="The curve through the three readings"
    )
    published: bool = Field(
        default=False,
        title="As published",
        description="The thesis's quadratic through the mean level, and tubes with no prior",
    )

    @field_validator("upper_mmhg", "lower_mmhg")
    @classmethod
    def _is_a_reading(cls, text: str) -> str:
        return text.strip() and str(CuffReading.typed(text))


@dataclass(frozen=True)
class CuffModel:
    maps: tuple[CuffMap, ...]
    filters: LineFilters
    report: Report
    applied: tuple[FloatArray, ...] = ()
    echoes: tuple[FloatArray, ...] = ()
    """For each cuff, the filters from a command to its own pressure, and to the artery's."""


class CuffPassive(AorticEstimator[CuffModel]):
    """Scales each cuff's oscillation to its readings, and then estimates as `tube-load` does."""

    name = "cuff-passive"
    title = "Two cuffs, held still"
    version = "1"
    description = "Experimental. From two cuffs held below diastolic pressure, with no catheter"
    citation = "The passive non-invasive individualised transfer function"
    min_lines = 2
    accepts_sites: ClassVar[tuple[str, ...]] = CUFF_SITES
    needs_sites: ClassVar[tuple[str, ...]] = CUFF_SITES
    parameters: CuffParameters = CuffParameters()

    def window_s(self, species: Species) -> float:
        is_typed = self.parameters.upper_mmhg and self.parameters.lower_mmhg
        return 30.0 if is_typed else 2 * _cuff_signal.READING_LASTS_S + 30

    def lookback_s(self, species: Species) -> float:
        return super().lookback_s(species) + self._reach_s(species)

    def lookahead_s(self, species: Species) -> float:
        return super().lookahead_s(species) + self._reach_s(species)

    def identify(self, window: Window) -> CuffModel:
        held, maps = self._maps(*self._held(window))
        return self._model(limbs_of(held, maps), maps)

    def reconstruct(self, window: Window, model: CuffModel) -> FloatArray:
        return self._tubes.reconstruct(limbs_of(window, model.maps, judged=True), model.filters)

    def report(self, model: CuffModel) -> Report:
        return model.report

    def _held(self, window: Window) -> tuple[Window, list[CuffReading]]:
        """The steady hold, and the readings that belong to it."""
        hold = _cuff_signal.steady_hold(window, cuffs := cuffs_of(window))
        typed = self.parameters.upper_mmhg, self.parameters.lower_mmhg
        readings = [
            CuffReading.typed(text) if text else _cuff_signal.reading_before(window, cuff, hold)
            for text, cuff in zip(typed, cuffs, strict=True)
        ]
        for cuff, reading in zip(cuffs, readings, strict=True):
            if cuff.samples[hold].mean() >= (lowest := reading.diastolic_mmhg):
                raise CannotEstimate(
                    f"{cuff.name}: held above diastolic pressure ({lowest:.0f} mmHg)"
                )
        return part_of(window, hold), readings

    def _maps(
        self, held: Window, readings: list[CuffReading]
    ) -> tuple[Window, tuple[CuffMap, ...]]:
        """Fit each cuff's map. Also returns the window, with its beat's length filled in."""
        own, cuffs = self.parameters, cuffs_of(held)
        curve = "quadratic" if own.published else own.calibration
        held = replace(held, beat_s=_cuff_signal.beat_s_of(cuffs, held))
        return held, tuple(
            _cuff_signal.cuff_map(
                cuff, held, reading, own.harmonics, curve, published=own.published
            )
            for cuff, reading in zip(cuffs, readings, strict=True)
        )

    def _model(
        self, limbs: Window, maps: tuple[CuffMap, ...], evidence: Evidence | None = None
    ) -> CuffModel:
        filters = self._tubes.fitted(limbs, evidence)
        readings = {
            f"{line.name}.{key}": value
            for line, each in zip(limbs.lines, maps, strict=True)
            for key, value in vars(each.reading).items()
        }
        report = replace(
            filters.report,
            method="experimental",
            warning=filters.report.warning or "experimental; levels are the cuffs' readings",
            values={**filters.report.values, **readings},
            beat_s=limbs.beat_s,
        )
        return CuffModel(maps, filters, report)

    @property
    def _tubes(self) -> TubeLoad:
        return TubeLoad(PaperParameters(published=self.parameters.published))

    def _reach_s(self, species: Species) -> float:
        return _cuff_signal.reach_s(self.parameters.harmonics, species.time_scale)


def part_of(window: Window, span: slice) -> Window:
    lines = tuple(replace(line, samples=line.samples[span]) for line in window.lines)
    return replace(window, lines=lines, start_s=window.start_s + span.start / window.rate_hz)


def cuffs_of(window: Window) -> list[Line]:
    return [next(line for line in window.lines if line.site == site) for site in CUFF_SITES]


def limbs_of(window: Window, maps: tuple[CuffMap, ...], *, judged: bool = False) -> Window:
    """The arteries under the cuffs. If `judged`, NaN wherever a cuff has left its hold."""
    lines = []
    for cuff, each, site in zip(cuffs_of(window), maps, _ARTERIES, strict=True):
        shares = each.shares(cuff.samples, times_of(window, cuff))
        if judged:
            inner = shares[len(each.kernel) // 2 : -(len(each.kernel) // 2)]
            inner[np.abs(inner - 0.5) > 0.5 + _MOST_OVERSHOOT] = np.nan
        lines.append(replace(cuff, site=site, samples=each.arterial_mmhg(shares)))
    return replace(window, lines=tuple(lines))
