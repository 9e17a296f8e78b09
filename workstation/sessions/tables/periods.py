"""The periods of a table: regular ones, named intervals, and those around each dose."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from workstation.model.annotations.kinds import of_kind
from workstation.model.arrays import FloatArray
from workstation.model.errors import WorkstationError
from workstation.model.recording import Span
from workstation.sessions.timeline import Timeline

AFTER_A_DOSE = 5
"""Periods, unless the next dose comes sooner."""
_MOST_PERIODS = 20_000
_ROUNDING_S = 1e-6


class DosePeriod(NamedTuple):
    """The period before a dose, or one of those after it."""

    dose: str
    given_s: float
    span_s: Span
    baseline: int
    """The index of its dose's first period."""
    warning: str


def within(timeline: Timeline, span_s: Span) -> Span:
    """Cut a stretch to the session."""
    return max(span_s[0], timeline.start_s), min(span_s[1], timeline.end_s)


def period_spans(timeline: Timeline, span_s: Span, period_s: float) -> list[Span]:
    start_s, stop_s = within(timeline, span_s)
    if not (stop_s - start_s) / _MOST_PERIODS <= period_s < math.inf:
        raise WorkstationError(f"Choose a period that gives from 1 to {_MOST_PERIODS} rows.")
    starts_s = np.arange(start_s, stop_s - _ROUNDING_S, period_s).tolist()
    return [(time_s, min(time_s + period_s, stop_s)) for time_s in starts_s]


def named_spans(timeline: Timeline, span_s: Span) -> list[tuple[str, Span]]:
    named = of_kind(timeline.events.between(*span_s), "interval")
    return [(x.text, (x.time_s, x.time_s + x.duration_s)) for x in named]


def dose_periods(timeline: Timeline, span_s: Span, period_s: float) -> list[DosePeriod]:
    if not 0 < period_s < math.inf:
        raise WorkstationError("The period must be more than 0 seconds.")
    doses = of_kind(timeline.events, "dose")
    periods: list[DosePeriod] = []
    for dose in doses.between(*span_s):
        end_s = float(doses["time_s"][doses["time_s"] > dose.time_s].min(initial=timeline.end_s))
        reach_s = (AFTER_A_DOSE + 1) * period_s - _ROUNDING_S
        warning = ""
        if len(recent := doses.between(dose.time_s - reach_s, dose.time_s)):
            warning = f"Its baseline overlaps the response to {recent['text'][-1]}"
        first = len(periods)
        for number in range(-1, AFTER_A_DOSE):
            if (start_s := dose.time_s + number * period_s) < end_s:
                own_s = start_s, min(start_s + period_s, end_s)
                periods.append(DosePeriod(dose.text, dose.time_s, own_s, first, warning))
    return periods


def changes(values: FloatArray, periods: Sequence[DosePeriod]) -> tuple[FloatArray, FloatArray]:
    """The change in each period from its dose's baseline, and that in percent of the baseline."""
    baselines = values[[period.baseline for period in periods]]
    change = values - baselines
    return change, 100 * change / np.abs(np.where(baselines == 0, np.nan, baselines))
