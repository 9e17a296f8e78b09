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
from workstation.plugin_api.cuffs import CUFF_SITES, KNOTS_MMHG, CuffReading
from workstation_plugins.aortic._filters import LineFilters, PaperParameters, line_means
from workstation_plugins.aortic.multi_site import MultiSite
from workstation_plugins.aortic.tube_load import Evidence, TubeLoad
from workstation_plugins.cuffs import _cuff_signal, _readings
from workstation_plugins.cuffs._cuff_signal import CuffMap, Kept, times_of
from workstation_plugins.cuffs._curves import Calibration

_ARTERIES = ("brachial", "femoral")
_READ = ("systolic", "mean", "diastolic")
_USUAL_WARNING = "experimental; levels are the cuffs' readings"
_OF_TUBES = "expected_error_mmhg"
"""Like the confidence, it leaves out the readings' errors, which are the larger."""
_MOST_OVERSHOOT = 0.6  # of the oscillation: more is the cuff's own pressure on the move
_READING = "Systolic/mean/diastolic, such as 120/93/80. Leave it empty to use the last deflation"
_LAW = "Goes with a typed reading. The cuff panel fills it in from its deflation"


class CuffParameters(Parameters):
    upper_mmhg: str = Field(default="", title="Upper reading (mmHg)", description=_READING)
    lower_mmhg: str = Field(default="", title="Lower reading (mmHg)", description=_READING)
    harmonics: Kept = Field(
        default="band",
        description="Kept: all up to 12 Hz; a count of 6 and 7; or 90% and 95% of the energy",
    )
    calibration: Calibration = Field(
        default="limb",
        description="The limb's own law where a deflation gave it, or a curve through the readings",
    )
    published: bool = Field(
        default=False,
        title="As published",
        description="The thesis's quadratic through the mean level, and tubes with no prior",
    )
    upper_law: str = Field(default="", title="Upper limb's law", description=_LAW)
    lower_law: str = Field(default="", title="Lower limb's law", description=_LAW)

    @field_validator("upper_mmhg", "lower_mmhg")
    @classmethod
    def _is_a_reading(cls, text: str) -> str:
        return text.strip() and str(CuffReading.typed(text))

    @field_validator("upper_law", "lower_law")
    @classmethod
    def _is_a_law(cls, text: str) -> str:
        law, count = _numbers(text), len(KNOTS_MMHG)
        if law and not (len(law) == count and all(abs(x) < 15 for x in law)):
            raise ValueError(f"a limb's law is {count} numbers between -15 and 15, or is empty")
        return text


@dataclass(frozen=True)
class CuffModel:
    maps: tuple[CuffMap, ...]
    filters: LineFilters
    report: Report
    applied: tuple[FloatArray, ...] = ()
    echoes: tuple[FloatArray, ...] = ()
    """For each cuff, the filters from a command to its own pressure, and to the artery's."""


class CuffPassive(AorticEstimator[CuffModel]):
    """Scales each cuff's oscillation to its readings, and then estimates as `multi-site` does."""

    name = "cuff-passive"
    title = "Two cuffs, held still"
    version = "2"
    description = "Experimental. From two cuffs held below diastolic pressure, with no catheter"
    citation = "The passive non-invasive individualised transfer function"
    min_lines = 2
    accepts_sites: ClassVar[tuple[str, ...]] = CUFF_SITES
    needs_sites: ClassVar[tuple[str, ...]] = CUFF_SITES
    parameters: CuffParameters = CuffParameters()

    def window_s(self, species: Species) -> float:
        is_typed = self.parameters.upper_mmhg and self.parameters.lower_mmhg
        return 30.0 if is_typed else 2 * _readings.REACH_S + 30  # offline, half of it lies ahead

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
        own = self.parameters
        typed = (own.upper_mmhg, own.upper_law), (own.lower_mmhg, own.lower_law)
        readings = [
            replace(CuffReading.typed(text), law=_numbers(law))
            if text
            else _readings.reading_before(window, cuff, hold)
            for (text, law), cuff in zip(typed, cuffs, strict=True)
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
        is_of_tubes = evidence or self.parameters.published
        filters = (
            self._tubes.fitted(limbs, evidence) if is_of_tubes else MultiSite().identify(limbs)
        )
        agreed = _readings.consensus_of([each.reading for each in maps])
        if not self.parameters.published:  # between catheters, the highest mean is the truest
            means = line_means(limbs)
            offset_mmhg = filters.offset_mmhg + float(means @ agreed.weights - means.max())
            filters = replace(filters, offset_mmhg=offset_mmhg)
        readings = {"systolic_error_mmhg": agreed.systolic_error_mmhg}
        for line, each in zip(limbs.lines, maps, strict=True):
            found = zip(_READ, each.reading.pressures_mmhg, each.reading.errors_mmhg, strict=True)
            for name, mmhg, error_mmhg in found:
                readings[f"{line.name}.{name}_mmhg"] = mmhg
                readings[f"{line.name}.{name}_error_mmhg"] = error_mmhg
        report = replace(
            filters.report,
            method="experimental",
            confidence=None,
            warning=agreed.warning or filters.report.warning or _USUAL_WARNING,
            values={k: x for k, x in filters.report.values.items() if k != _OF_TUBES} | readings,
            beat_s=limbs.beat_s,
        )
        return CuffModel(maps, filters, report)

    @property
    def _tubes(self) -> TubeLoad:
        return TubeLoad(PaperParameters(published=self.parameters.published))

    def _reach_s(self, species: Species) -> float:
        return _cuff_signal.reach_s(self.parameters.harmonics, species.time_scale)


def _numbers(text: str) -> tuple[float, ...]:
    return tuple(map(float, text.split()))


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
