"""The headings and places that released CSV files have, which users' scripts rely on."""

from enum import IntEnum

from workstation.model.results.beat_heading import BeatHeading
from workstation.model.results.heading import Heading
from workstation.model.table import Table
from workstation.sessions.tables.quantities import Quantity

_BEAT_TITLES = {
    "rate_bpm": "Heart rate",
    "systolic_mmhg": "Systolic",
    "diastolic_mmhg": "Diastolic",
    "mean_mmhg": "Mean",
    "pulse_mmhg": "Pulse",
    "ejection_s": "Ejection",
    "stroke_volume": "Stroke volume",
    "cardiac_output": "Cardiac output",
    "resistance": "Resistance",
    "dpdt_max_mmhg_s": "dP/dt max",
    "ppv_percent": "PPV",
    "svv_percent": "SVV",
    "pwv_m_s": "PWV",
    "augmentation_percent": "Augmentation",
}
BEATS_USED = "Beats"
BEATS_LEFT_OUT = "Left out"


class Rank(IntEnum):
    """Columns stand in the order in which they were released, so that none ever moves."""

    BEATS = 0
    CHANNELS = 1
    COVERAGE = 2


def csv_title(quantity: Quantity) -> str:
    if isinstance(quantity.heading, BeatHeading):
        return _BEAT_TITLES[quantity.column.name]
    return quantity.title


def listed_columns(heading: Heading) -> list[str]:
    """Name the columns of a CSV file that has a row for each cycle, in their order."""
    if isinstance(heading, BeatHeading):
        names = [item.name for item in Table(heading.row_type).fields]
        names.insert(names.index("reason") + 1, "stroke_volume_unit")
        return [*names, "time_of_day", "warning"]
    own = heading.declared_names
    names = ["time_s", "valid", "reason", "duration_s", "time_of_day", *own, "edited"]
    return names if "warning" in own else [*names, "warning"]
