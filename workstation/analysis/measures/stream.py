"""One channel through one measure: the one code path of live and offline measuring."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from workstation.analysis import guard
from workstation.analysis.measures.flushes import FLUSH, flushed
from workstation.dsp.filters import bridged
from workstation.dsp.resample import Resampler
from workstation.dsp.tape import Tape
from workstation.model.arrays import FloatArray
from workstation.model.channel import MAX_RATE_HZ, Channel
from workstation.model.results.outputs import GAP, Heading, NewRows
from workstation.model.species import Species
from workstation.plugin_api import CannotEstimate, Cycles, Excerpt, Measure

CUT = "cut short"
_LIVE_HOP_S, _OFFLINE_HOP_S = 0.5, 60.0
_MARGIN_S = 0.04  # for a human: how far a filter carries a gap's harm

_Flaws = dict[str, NDArray[np.bool_]]


@dataclass
class _Found:
    """Cycles, with their places in samples of the whole signal."""

    starts: FloatArray
    ends: FloatArray
    reasons: NDArray[Any]
    values: FloatArray
    """A row a column."""

    def where(self, chosen: NDArray[Any]) -> "_Found":
        parts = self.starts[chosen], self.ends[chosen], self.reasons[chosen]
        return _Found(*parts, self.values[:, chosen])


class MeasureStream:
    """`write` samples and `advance`, in blocks of any size. The rows do not depend on that size.

    Every stretch of the signal gets a row: where there is no cycle, one that says why.
    """

    def __init__(self, measure: Measure, channel: Channel, species: Species, *, live: bool) -> None:
        self._measure, self._channel, self._species = measure, channel, species
        unit = "mmHg" if measure.needs_mmhg else channel.unit
        self._unit = replace(channel, unit=unit)
        with guard.blamed_on(measure.name):
            self._rate_hz = rate_hz = float(measure.rate_hz(species, channel.rate_hz))
            if not 0 < rate_hz <= max(MAX_RATE_HZ, channel.rate_hz):
                raise ValueError(f"rate_hz is {rate_hz}, and must be from 0 to {MAX_RATE_HZ}")
            longest_s = guard.checked_duration(measure.longest_s(species), "longest_s", 600)
            lookahead_s = guard.checked_duration(measure.lookahead_s(species), "lookahead_s", 60)
        self._longest = max(longest_s * rate_hz, 2)
        self._lookahead = max(lookahead_s * rate_hz, 1)
        self._hop = math.ceil((_LIVE_HOP_S if live else _OFFLINE_HOP_S) * rate_hz)
        self._resampler, self._samples = Resampler(channel.rate_hz, rate_hz), Tape()
        self._done, self._leeway = 0.0, 1.0
        """Rows reach this sample. A cycle that starts within the leeway before it is new."""
        self._warning = ""
        self.heading = Heading(
            name=channel.name,
            channel=channel.name,
            site=channel.site,
            measure=measure.name,
            version=measure.version,
            begins=measure.begins,
            columns=tuple(replace(x, unit=unit) if x.unit is None else x for x in measure.columns),
        )

    def write(self, start: int, values: FloatArray) -> None:
        """Take calibrated samples. Any that are skipped count as missing."""
        factor = (self._channel.mmhg_per_unit or 1) if self._measure.needs_mmhg else 1
        self._resampler.write(start, np.where(np.abs(values) < 1e30, values * factor, np.nan))

    def advance(self, *, last: bool = False) -> NewRows | None:
        """Return the rows that the samples so far settle; at the `last` call, all the rest."""
        available, parts = self._resampler.available(ended=last), []
        while (stop := self._samples.stop + self._hop) <= available:
            parts.append(self._step(stop, last=False))
        if last and available:
            parts.append(self._step(available, last=True))
        if not sum(len(part.starts) for part in parts):
            return None
        starts, ends, reasons, values = (
            np.concatenate(each, axis=-1)
            for each in zip(*(vars(x).values() for x in parts), strict=True)
        )
        columns = {
            "time_s": self._channel.start_s + starts / self._rate_hz,
            "duration_s": (ends - starts) / self._rate_hz,
            **{x.name: row for x, row in zip(self.heading.columns, values, strict=True)},
            "valid": reasons == "",
            "reason": reasons,
        }
        return NewRows(self.heading.name, columns, self._warning)

    def _step(self, stop: int, *, last: bool) -> _Found:
        if stop > self._samples.stop:
            self._samples.append(self._resampler.take(self._samples.stop, stop))
        if stop < 2 * self._longest and not last:  # too little to judge a cycle by
            return self._without_values(np.empty(0), np.empty(0), "")
        first = max(math.floor(self._done - 2 * self._longest), 0)
        self._samples.forget_before(first)
        samples, flaws = self._cleaned(self._samples.read(first, stop))
        found, excuse = self._cycles(samples, first, flaws)
        is_open = ~(found.ends - found.starts <= self._longest)
        found.ends = np.fmin(found.ends, found.starts + self._longest)
        is_cut = is_open & (found.ends > stop)
        found.reasons[is_open & ~is_cut & (found.reasons == "")] = "no next cycle"
        is_new = found.starts > self._done - self._leeway
        if last:
            found.reasons[is_cut & (found.reasons == "")] = CUT
            found.ends = np.minimum(found.ends, stop)
        else:
            is_new &= np.cumsum(found.ends > stop - self._lookahead) == 0
        # Any cycle that starts before the frontier has been seen whole by now.
        frontier = stop if last else stop - self._lookahead - self._longest
        found = self._filled(found.where(is_new), frontier, excuse, last=last)
        self._void_flawed(found, first, flaws)
        if len(found.starts):
            self._done = float(found.ends[-1])
            self._leeway = (self._done - float(found.starts[-1])) / 4
        return found

    def _cleaned(self, samples: FloatArray) -> tuple[FloatArray, _Flaws]:
        flaws = {GAP: np.isnan(samples)}
        if self._channel.mmhg_per_unit and (mmhg := self._unit.mmhg_per_unit):
            pressure_mmhg = mmhg * bridged(samples)
            flaws = {
                FLUSH: flushed(pressure_mmhg, self._rate_hz, self._channel.site, self._species)
            } | flaws
            samples = np.where(flaws[FLUSH], np.nan, samples)
        return bridged(samples), {reason: x for reason, x in flaws.items() if x.any()}

    def _cycles(self, samples: FloatArray, first: int, flaws: _Flaws) -> tuple[_Found, str]:
        """Call the measure. Also returns the reason for any stretch in which it finds nothing."""
        channel, cycles, excuse = self._channel, None, "no cycle was found"
        excerpt = Excerpt(
            samples=samples,
            rate_hz=self._rate_hz,
            species=self._species,
            site=channel.site,
            unit=self._unit.unit,
            start_s=channel.start_s + first / self._rate_hz,
            recorded_hz=channel.rate_hz,
            mmhg_per_unit=self._unit.mmhg_per_unit or math.nan,
            ml_s_per_unit=self._unit.ml_s_per_unit or math.nan,
        )
        try:
            if self._measure.needs_mmhg and not channel.mmhg_per_unit:
                stated = f"in {channel.unit}" if channel.unit else "in no unit"
                raise CannotEstimate(f"{stated}, which is not a pressure; check its unit and site")
            if len(samples) > 1 and not any(flags.all() for flags in flaws.values()):
                with guard.blamed_on(self._measure.name):
                    cycles = self._checked(self._measure.measure(excerpt), first, len(samples))
        except CannotEstimate as refusal:
            excuse = str(refusal) or excuse
        return cycles or self._without_values(np.empty(0), np.empty(0), ""), excuse

    def _checked(self, cycles: Cycles, first: int, length: int) -> _Found:
        starts = np.array(cycles.starts, np.float64, ndmin=1)
        ends = guard.as_numbers(cycles.ends, count := len(starts))
        is_inside = (starts >= -1) & (starts <= length)
        if not is_inside.all() or (np.diff(starts) < 0).any() or (ends <= starts).any():
            raise ValueError(
                "its cycles must be in order, within the excerpt, and end after they start"
            )
        reasons = np.array([str(x) for x in cycles.reasons] or [""] * count, object)
        if len(reasons) != count:
            raise ValueError(f"it gave {len(reasons)} reasons for {count} cycles")
        values = np.array(
            [guard.as_numbers(cycles.values[x.name], count) for x in self.heading.columns]
        )
        self._warning = str(cycles.warning) or self._warning
        return _Found(
            first + starts, first + ends, reasons, np.where(np.isinf(values), np.nan, values)
        )

    def _without_values(self, starts: FloatArray, ends: FloatArray, reason: str) -> _Found:
        values = np.full((len(self.heading.columns), len(starts)), np.nan)
        return _Found(starts, ends, np.full(len(starts), reason, object), values)

    def _filled(self, found: _Found, frontier: float, excuse: str, *, last: bool) -> _Found:
        """Add a row for each longest cycle's time that passes without one."""
        lows, highs = np.append(self._done, found.ends), np.append(found.starts, frontier)
        counts = np.floor((highs - lows) / self._longest).astype(int)
        if last and not self._done and not len(found.starts):
            counts[0] = max(counts[0], 1)
        if not (holes := np.flatnonzero(counts > 0).tolist()):
            return found
        starts = np.concatenate([lows[i] + self._longest * np.arange(counts[i]) for i in holes])
        empty = self._without_values(
            starts, np.minimum(starts + self._longest, highs.max()), excuse
        )
        parts = zip(vars(found).values(), vars(empty).values(), strict=True)
        both = _Found(*(np.concatenate(pair, axis=-1) for pair in parts))
        return both.where(np.argsort(both.starts, kind="stable"))

    def _void_flawed(self, found: _Found, first: int, flaws: _Flaws) -> None:
        margin = math.floor(_MARGIN_S * self._species.time_scale * self._rate_hz)
        for reason, flags in flaws.items():
            counts = np.append(0, np.cumsum(flags))
            low, high = (
                np.rint(places - first).astype(int).clip(0, len(flags))
                for places in (found.starts - margin, found.ends + margin)
            )
            is_touched = counts[high] > counts[low]
            found.reasons[is_touched], found.values[:, is_touched] = reason, np.nan
