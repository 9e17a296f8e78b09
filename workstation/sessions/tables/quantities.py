"""Every number that a session has for each cycle, for tables, trends, readouts and alarms."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from workstation.model.arrays import FloatArray
from workstation.model.results.beat import Beat, usable
from workstation.model.results.outputs import Column, Heading, Pooling
from workstation.model.results.volume import CALIBRATED_UNITS
from workstation.model.table import Table
from workstation.sessions.timeline import Timeline

AORTIC = ""
"""The name of the table of the analysis's own beats."""

# Each one's title in a CSV file, which scripts rely on, its title for people, and its pooling.
BEAT_TITLES: dict[str, tuple[str, str, Pooling]] = {
    "rate_bpm": ("Heart rate", "heart rate", "time"),
    "systolic_mmhg": ("Systolic", "aortic systolic", "cycles"),
    "diastolic_mmhg": ("Diastolic", "aortic diastolic", "cycles"),
    "mean_mmhg": ("Mean", "aortic mean", "cycles"),
    "pulse_mmhg": ("Pulse", "aortic pulse", "cycles"),
    "ejection_s": ("Ejection", "ejection time", "cycles"),
    "stroke_volume": ("Stroke volume", "stroke volume", "cycles"),
    "cardiac_output": ("Cardiac output", "cardiac output", "time"),
    "resistance": ("Resistance", "resistance", "cycles"),
    "dpdt_max_mmhg_s": ("dP/dt max", "aortic dP/dt max", "cycles"),
    "ppv_percent": ("PPV", "PPV", "cycles"),
    "svv_percent": ("SVV", "SVV", "cycles"),
    "pwv_m_s": ("PWV", "PWV", "cycles"),
    "augmentation_percent": ("Augmentation", "augmentation", "cycles"),
}
_ALWAYS_ESTIMATED = (*CALIBRATED_UNITS, "svv_percent")
_BEAT_FIELDS = {item.name: item.metadata for item in Table(Beat).fields}


@dataclass(frozen=True)
class Quantity:
    """One column of one table."""

    table: str
    column: Column
    is_estimate: bool = False

    @property
    def key(self) -> str:
        """What a layout stores, such as "lv:systolic_mmhg"."""
        return f"{self.table}:{self.column.name}"

    @property
    def unit(self) -> str:
        return self.column.unit or ""

    @property
    def title(self) -> str:
        """Such as "radial systolic", or "Estimated stroke volume"."""
        title = self.column.title
        if self.table != AORTIC:
            return f"{self.table} {title}"
        return f"Estimated {title}" if self.is_estimate else title[0].upper() + title[1:]

    @property
    def heading(self) -> str:
        return with_unit(self.title, self.unit)

    def values(self, rows: Table[Any]) -> FloatArray:
        """Its column of its table's `rows`, with NaN wherever it must not be used."""
        if self.table == AORTIC:
            return usable(rows, self.column.name)
        return np.where(rows["valid"], rows[self.column.name], np.nan)

    def pooled(self, rows: Table[Any]) -> float:
        return self.column.pool(self.values(rows), rows["duration_s"])


def with_unit(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit else title


@cache
def beat_quantities(volume_unit: str, *, is_estimated: bool) -> list[Quantity]:
    """Those of the analysis's beats. The heart's rate is no estimate, whatever made them."""
    found = []
    for name, (_, title, pooled) in BEAT_TITLES.items():
        about = _BEAT_FIELDS[name]
        unit = CALIBRATED_UNITS.get(name, about["unit"]) if volume_unit == "mL" else about["unit"]
        column = Column(name, title, unit, about["description"], pooled=pooled)
        is_estimate = name in _ALWAYS_ESTIMATED or (is_estimated and name != "rate_bpm")
        found.append(Quantity(AORTIC, column, is_estimate))
    return found


def measured_quantities(heading: Heading) -> list[Quantity]:
    return [Quantity(heading.name, column) for column in heading.columns]


def quantities_of(timeline: Timeline) -> dict[str, list[Quantity]]:
    """By table: each channel's own, and then the aortic beats' if there are any."""
    found = {name: measured_quantities(x.heading) for name, x in timeline.measured.items()}
    if timeline.trace:
        found[AORTIC] = beat_quantities(timeline.volume_unit, is_estimated=timeline.is_estimated)
    return found


def quantities_by_key(timeline: Timeline) -> dict[str, Quantity]:
    return {x.key: x for table in quantities_of(timeline).values() for x in table}


def rows_of(
    timeline: Timeline, table: str, start_s: float, stop_s: float, most: int | None = None
) -> Table[Any]:
    """Read a stretch of any table; with `most`, an even sample of no more than that many rows."""
    if table == AORTIC:
        return timeline.beats_between(start_s, stop_s, most)
    return timeline.measured[table].between(start_s, stop_s, most)


def times_of(rows: Table[Any]) -> FloatArray:
    return rows[rows.fields[0].name]


def used_of(rows: Table[Any]) -> int:
    """Count the rows of which any value can be used."""
    return int(rows["pressure_valid" if rows.row_type is Beat else "valid"].sum())
