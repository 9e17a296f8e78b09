"""What an output declares of each number and each moment in its rows."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from workstation.model.arrays import FloatArray
from workstation.model.table import Table

Pooling = Literal["cycles", "time", "least", "greatest", "intervals"]
VALID = "valid"


@dataclass(frozen=True)
class Column:
    """One quantity that an output has for each cycle. The session stores all of this."""

    name: str
    """For files and scripts, such as `systolic_mmhg`."""
    title: str
    """For people, such as "systolic". It follows the channel's name."""
    unit: str | None
    """None stands for the channel's own."""
    definition: str
    pooled: Pooling = field(default="cycles", kw_only=True)
    """How a period's cycles become one number.

    It is their mean; their mean weighted by length, as a rate or a time average needs; the least
    or the greatest of them; or, for intervals in seconds, their mean with SDNN and RMSSD.
    """
    valid_if: str = field(default=VALID, kw_only=True)
    """The flag of its row that says whether it can be used. A measure's rows have only one."""
    is_estimate: bool = field(default=False, kw_only=True)
    """Whether it is worked out by a model, and so must never look like a measurement."""
    may_lapse: bool = field(default=False, kw_only=True)
    """Whether even sound cycles often lack it, so that this is no warning for other values."""

    def pool(self, values: FloatArray, durations_s: FloatArray) -> float:
        """Make one number of some cycles' values, of which those that are NaN are left out."""
        groups = np.zeros(len(values), np.intp)
        return float(pool_groups(self.pooled, values, durations_s, groups, 1)[0])


@dataclass(frozen=True)
class Mark:
    """A named moment of a cycle, such as its peak. A lane draws it, and users can move it."""

    name: str
    """Of the column that holds its time, such as `peak_s`."""
    title: str
    definition: str
    since: str = field(default="", kw_only=True)
    """If it ends a stretch, such as that of a fit, the name of the mark that begins it."""


def usable(column: Column, rows: Table[Any]) -> FloatArray:
    """Read a column of some rows, with NaN wherever it must not be used."""
    return np.where(rows[column.valid_if], rows[column.name], np.nan)


def pool_groups(
    how: Pooling,
    values: FloatArray,
    durations_s: FloatArray,
    groups: NDArray[np.intp],
    group_count: int,
) -> FloatArray:
    """Make one number of each group of cycles. Every table, trend and readout is made by this.

    `groups` has each cycle's group, from 0. Values that are NaN are left out, and a group with no
    other gives NaN.
    """
    is_known = np.isfinite(values)
    values = values[is_known]
    groups = groups[is_known]
    found = np.full(group_count, np.nan)
    if how in ("least", "greatest"):
        extreme = np.fmin if how == "least" else np.fmax
        extreme.at(found, groups, values)
        return found
    weights = durations_s[is_known] if how == "time" else np.ones(len(values))
    totals = np.bincount(groups, weights, group_count)
    sums = np.bincount(groups, weights * values, group_count)
    return np.asarray(np.divide(sums, totals, out=found, where=totals > 0))
