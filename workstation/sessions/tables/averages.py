"""The plain time average of a pressure, for a period in which too few of its cycles are usable."""

import math
from collections.abc import Sequence

import numpy as np

from workstation.analysis.measures.flushes import flushed
from workstation.dsp.filters import bridged
from workstation.model.annotations.cycle_edits import REJECTED
from workstation.model.annotations.kinds import EXCLUDED, spans_of
from workstation.model.arrays import FloatArray
from workstation.model.channel import ARTERIAL_SITES
from workstation.model.edited.output import Output
from workstation.model.recording import Span
from workstation.model.results.columns import Column
from workstation.model.results.pooling import Pooled
from workstation.sessions.timeline import Series, Timeline

TIME_AVERAGE = Column(
    "time_average_mmhg",
    "time average",
    "mmHg",
    "Mean of the samples, beating or not, less any that are missing, excluded, rejected, flushed "
    "or open to air. It is given for a period of which the cycles cover too little",
)
_AIR_MMHG = 3.0
"""Even a dead animal's arteries hold more than this."""
_AT_ONCE_S = 120.0
_MARGIN_S = 1.0
"""A flush is known by its plateau, which may begin before a stretch."""


def pressure_of(timeline: Timeline, output: Output) -> Series | None:
    """Find the pressure of which this is the first table; None if it is no such table."""
    name = output.heading.name
    signal = timeline.signal_named(name) if name == output.heading.channel else None
    if output is timeline.beats or not signal or name in timeline.uncalibrated:
        return None
    return signal if signal.channel.mmhg_per_unit else None


def time_averages(
    timeline: Timeline, output: Output, signal: Series, spans_s: Sequence[Span | None]
) -> Pooled:
    """Average a pressure over some periods. One that is None is passed over."""
    pooled = Pooled(*np.full((4, len(spans_s)), np.nan))
    for period, span_s in enumerate(spans_s):
        if not span_s:
            continue
        total_mmhg = 0.0
        count = 0
        start_s = max(span_s[0], timeline.start_s)
        stop_s = min(span_s[1], timeline.end_s)
        for first_s in np.arange(start_s, stop_s, _AT_ONCE_S).tolist():
            piece_s = first_s, min(first_s + _AT_ONCE_S, stop_s)
            usable_mmhg = _usable_mmhg(timeline, output, signal, piece_s)
            total_mmhg += float(usable_mmhg.sum())
            count += len(usable_mmhg)
        pooled.values[period] = total_mmhg / count if count else math.nan
        pooled.counts[period] = count
        length_s = max(span_s[1] - span_s[0], 1 / signal.channel.rate_hz)
        pooled.covered[period] = min(count / signal.channel.rate_hz / length_s, 1.0)
    return pooled


def _usable_mmhg(timeline: Timeline, output: Output, signal: Series, span_s: Span) -> FloatArray:
    channel = signal.channel
    first = signal.index_at(span_s[0] - _MARGIN_S)
    values = signal.samples[first : signal.index_at(span_s[1] + _MARGIN_S)]
    pressure_mmhg = values * (channel.mmhg_per_unit or math.nan)
    is_usable = np.isfinite(pressure_mmhg)
    if not is_usable.any():
        return np.empty(0)
    is_usable &= ~flushed(bridged(pressure_mmhg), channel.rate_hz, channel.site, output.species)
    if channel.site in ARTERIAL_SITES:
        is_usable &= pressure_mmhg > _AIR_MMHG
    outside_s = [(-math.inf, span_s[0]), (span_s[1], math.inf)]
    excluded_s = spans_of(timeline.events, EXCLUDED, output.channels)
    for unwanted_s in (*outside_s, *excluded_s, *_rejected_s(output, span_s)):
        low, high = (max(signal.index_at(time_s) - first, 0) for time_s in unwanted_s)
        is_usable[low:high] = False
    return pressure_mmhg[is_usable]


def _rejected_s(output: Output, span_s: Span) -> list[Span]:
    if not output.verdicts:
        return []
    rows = output.during(*span_s)
    rows = rows.where(rows["reason"] == REJECTED)
    return list(zip(rows.times_s.tolist(), output.heading.ends_s(rows).tolist(), strict=True))
