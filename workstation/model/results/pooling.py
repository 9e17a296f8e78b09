"""Pools an output's rows over periods, and says how much of each period a value stands for."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from workstation.model.arrays import FloatArray
from workstation.model.recording import Span
from workstation.model.results.columns import Column, pool_groups, usable
from workstation.model.results.heading import TOUCHING
from workstation.model.table import Table


@dataclass(frozen=True)
class Pooled:
    """One quantity over some periods. Each array has a number for each period."""

    values: FloatArray
    deviations: FloatArray
    """The standard deviation among the cycles."""
    counts: FloatArray
    """How many cycles had a usable value."""
    covered: FloatArray
    """The share of the period, from 0 to 1, that lies in cycles with a usable value."""

    @classmethod
    def joined(cls, parts: Sequence["Pooled"]) -> "Pooled":
        """Put the periods of some parts one after another."""
        return cls(
            *(np.concatenate([[], *(getattr(x, k.name) for x in parts)]) for k in fields(cls))
        )


class Periods:
    """Some rows of an output, and the periods over which they are pooled.

    A cycle's value counts in the period in which it begins. Its time counts wherever it lies, so
    a sound signal covers even a period that is shorter than two cycles.
    """

    def __init__(self, rows: Table[Any], ends_s: FloatArray, spans_s: Sequence[Span]) -> None:
        """`rows` has all that lie in any period, with their `ends_s`. Periods may overlap."""
        self._rows = rows
        self._starts_s = rows.times_s
        self._ends_s = np.minimum(ends_s, np.append(self._starts_s[1:], np.inf))
        self._edges_s = np.array(spans_s, float).reshape(-1, 2)
        firsts, stops = np.searchsorted(self._starts_s, self._edges_s).T
        self.sizes = stops - firsts
        """How many rows begin in each period."""
        self._groups = np.repeat(np.arange(len(self.sizes)), self.sizes)
        shifts = firsts - (np.cumsum(self.sizes) - self.sizes)
        self._places = np.arange(len(self._groups)) + shifts[self._groups]

    def pool(self, column: Column) -> Pooled:
        every = usable(column, self._rows)
        values = every[self._places]
        durations_s = self._rows["duration_s"][self._places]
        counts = self._count(np.isfinite(values))
        means = self._mean(values)
        variances = self._mean((values - means[self._groups]) ** 2)
        freedom = np.where(counts > 1, counts - 1, np.nan)
        return Pooled(
            pool_groups(column.pooled, values, durations_s, self._groups, len(counts)),
            np.sqrt(variances * counts / freedom),
            counts,
            np.where(counts > 0, self._covered(np.isfinite(every)), 0.0),
        )

    def successive_differences(self, column: Column) -> Pooled:
        """Give the root mean square of the steps between usable values of neighbouring cycles."""
        lengths_s = self._rows["duration_s"][:-1]
        is_touching = np.abs(np.diff(self._starts_s) - lengths_s) < TOUCHING * lengths_s
        every = np.full(len(self._rows), np.nan)
        every[:-1] = np.where(is_touching, np.diff(usable(column, self._rows)), np.nan)
        is_last = np.diff(self._groups, append=-1) != 0
        steps = np.where(is_last, np.nan, every[self._places])
        counts = self._count(np.isfinite(steps))
        is_paired = np.isfinite(every) | np.isfinite(np.roll(every, 1))
        return Pooled(
            np.sqrt(self._mean(steps**2)),
            np.full(len(counts), np.nan),
            counts,
            np.where(counts > 0, self._covered(is_paired), 0.0),
        )

    def pool_flag(self, flag: str) -> Pooled:
        """Count the rows that have a flag, and find what they cover."""
        return self.pool(Column(self._rows.fields[0].name, "", "s", "", valid_if=flag))

    def lost_s(self, flag: str, period: int) -> Counter[str]:
        """Add up, by their reasons, the time of a period in rows that lack a flag.

        The time that lies in no row at all comes under an empty reason.
        """
        start_s, stop_s = self._edges_s[period].tolist()
        first, stop = np.searchsorted(self._starts_s, [start_s, stop_s]).tolist()
        near = slice(max(first - 1, 0), stop)
        overlaps_s = np.minimum(self._ends_s[near], stop_s) - np.maximum(
            self._starts_s[near], start_s
        )
        overlaps_s = np.maximum(overlaps_s, 0)
        lost_s = Counter({"": stop_s - start_s - overlaps_s.sum()})
        is_lost = ~self._rows[flag][near]
        for reason, overlap_s in zip(
            self._rows["reason"][near][is_lost], overlaps_s[is_lost], strict=True
        ):
            lost_s[reason] += overlap_s
        return lost_s

    def _count(self, is_counted: np.ndarray) -> FloatArray:
        return np.asarray(np.bincount(self._groups, is_counted, len(self.sizes)), float)

    def _mean(self, values: FloatArray) -> FloatArray:
        return pool_groups("cycles", values, values, self._groups, len(self.sizes))

    def _covered(self, is_usable: np.ndarray) -> FloatArray:
        if not len(is_usable):
            return np.zeros(len(self.sizes))
        lengths_s = np.where(is_usable, self._ends_s - self._starts_s, 0)
        after_s = np.cumsum(lengths_s)
        moments_s = np.column_stack([self._starts_s, self._ends_s]).ravel()
        totals_s = np.column_stack([after_s - lengths_s, after_s]).ravel()
        inside_s = np.diff(np.interp(self._edges_s, moments_s, totals_s))[:, 0]
        whole_s = np.diff(self._edges_s)[:, 0]
        return np.asarray((inside_s / np.where(whole_s > 0, whole_s, np.inf)).clip(0, 1))
