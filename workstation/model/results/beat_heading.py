"""Declares the aortic beats as an output like any other."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from workstation.model.results.analysis import MEASURED, Provenance
from workstation.model.results.beat import Beat
from workstation.model.results.columns import VALID, Column, Mark
from workstation.model.results.heading import Heading
from workstation.model.table import Table

AORTIC_ESTIMATE = "aortic estimate"
"""The name of this output, which no other has."""
PRESSURE_VALID = "pressure_valid"
NO_NOTCH = "end of ejection unclear"
CALIBRATED_UNITS = {"stroke_volume": "mL", "cardiac_output": "mL/min", "resistance": "mmHg min/mL"}
FROM_STROKE_VOLUME = (*CALIBRATED_UNITS, "svv_percent")
"""These are estimates even where the trace is an aortic line itself."""
FROM_DISTANCES = ("transit_s", "arrival_s", "pwv_m_s")
_NEVER_ESTIMATED = (
    "rate_bpm",
    "transit_s",
    "confidence",
    "systolic_error_mmhg",
    "ejection_error_s",
)
_LIVE_LAG_S = 0.7
_ABOUT = {item.name: item.metadata for item in fields(Beat)}


def _column(name: str, title: str, **options: Any) -> Column:
    return Column(name, title, _ABOUT[name]["unit"], _ABOUT[name]["description"], **options)


_COLUMNS = (
    _column("rate_bpm", "heart rate", pooled="time", valid_if=PRESSURE_VALID),
    _column("systolic_mmhg", "aortic systolic", valid_if=PRESSURE_VALID),
    _column("diastolic_mmhg", "aortic diastolic", valid_if=PRESSURE_VALID),
    _column("mean_mmhg", "aortic mean", pooled="time", valid_if=PRESSURE_VALID),
    _column("pulse_mmhg", "aortic pulse", valid_if=PRESSURE_VALID),
    _column("ejection_s", "ejection time"),
    _column("stroke_volume", "stroke volume"),
    _column("cardiac_output", "cardiac output", pooled="time"),
    _column("resistance", "resistance"),
    _column("dpdt_max_mmhg_s", "aortic dP/dt max", valid_if=PRESSURE_VALID),
    _column("ppv_percent", "PPV", may_lapse=True),
    _column("svv_percent", "SVV", may_lapse=True),
    _column("pwv_m_s", "PWV"),
    _column("augmentation_percent", "augmentation"),
)
_DETAILS = (
    _column("systolic_error_mmhg", "systolic error bar", valid_if=PRESSURE_VALID),
    _column("ejection_error_s", "ejection error bar"),
    _column("transit_s", "transit time"),
    _column("arrival_s", "arrival time"),
    _column("time_constant_s", "diastolic time constant"),
    _column("reflection", "reflection"),
    _column("confidence", "confidence", valid_if=PRESSURE_VALID),
)
ONSET = Mark("onset_s", "onset", _ABOUT["onset_s"]["description"])
NOTCH = Mark("notch_s", "notch", _ABOUT["notch_s"]["description"])


@dataclass(frozen=True, kw_only=True)
class BeatHeading(Heading):
    """The heading of the aortic beats, whose rows are the `Beat` that plugins know."""

    @property
    def row_type(self) -> type[Any]:
        return Beat

    @property
    def start(self) -> Mark:
        return ONSET

    @property
    def flags(self) -> tuple[str, ...]:
        return VALID, PRESSURE_VALID

    @property
    def title(self) -> str:
        return self.owner

    @property
    def lag_s(self) -> float:
        return _LIVE_LAG_S

    def limit_flags(self, rows: Table[Any]) -> None:
        has_no_notch = rows[VALID] & ~(rows["ejection_s"] < rows["duration_s"])
        rows[VALID][has_no_notch] = False
        rows["reason"][has_no_notch] = NO_NOTCH

    def title_of(self, quantity: Column) -> str:
        if quantity.is_estimate:
            return f"Estimated {quantity.title}"
        return quantity.title[0].upper() + quantity.title[1:]


def beat_heading(made: Provenance) -> BeatHeading:
    """Declare an analysis's beats. Those of an aortic line belong to that line's channel."""
    is_measured = made.estimator == MEASURED

    def declared(column: Column) -> Column:
        is_modelled = not is_measured and column.name not in _NEVER_ESTIMATED
        return replace(column, is_estimate=is_modelled or column.name in FROM_STROKE_VOLUME)

    return BeatHeading(
        name=AORTIC_ESTIMATE,
        channel=next(iter(made.lines)) if is_measured else AORTIC_ESTIMATE,
        site="aortic",
        measure=made.estimator,
        version=made.version,
        begins=ONSET.definition,
        columns=tuple(map(declared, _COLUMNS)),
        details=tuple(map(declared, _DETAILS)),
        start_title=ONSET.title,
        marks=(NOTCH,),
        absent="no beats",
        lookahead_s=made.beat_delay_s if made.live else 0.0,
        other_channels=tuple(made.lines),
    )


def in_units(heading: Heading, units: Mapping[str, str]) -> Heading:
    """Give some of a heading's columns other units, by name."""
    columns = tuple(replace(x, unit=units.get(x.name, x.unit)) for x in heading.columns)
    return replace(heading, columns=columns)
