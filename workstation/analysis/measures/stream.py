"""One channel through one measure: the one code path of live and offline measuring."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from workstation.analysis import guard
from workstation.analysis.measures.declaring import Needs, heading_of, rate_hz_of
from workstation.analysis.measures.excerpts import Excerpts, Flaws
from workstation.analysis.measures.given import Given, GivenRows
from workstation.model.arrays import FloatArray
from workstation.model.channel import Channel
from workstation.model.results.heading import CUT, NO_NEXT_CYCLE, NewRows
from workstation.model.species import Species
from workstation.plugin_api import CannotEstimate, Cycles, Excerpt, Measure

_LIVE_HOP_S = 0.5
_OFFLINE_HOP_S = 60.0
_MARGIN_S = 0.04  # for a human: how far a filter carries a gap's harm


@dataclass
class _Found:
    """Cycles, with their places in samples of the whole signal."""

    starts: FloatArray
    ends: FloatArray
    reasons: NDArray[Any]
    values: FloatArray
    """A row for each column, and then one for each mark."""

    @classmethod
    def joined(cls, parts: Sequence["_Found"]) -> "_Found":
        fields = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*(np.concatenate(each, axis=-1) for each in fields))

    def where(self, chosen: NDArray[Any]) -> "_Found":
        return _Found(*(each[..., chosen] for each in vars(self).values()))


class MeasureStream:
    """`write` samples and `advance`, in blocks of any size. The rows do not depend on that size.

    Every stretch of the signal gets a row: where there is no cycle, one that says why.
    """

    def __init__(
        self,
        measure: Measure,
        channel: Channel,
        species: Species,
        *,
        live: bool,
        needs: Needs | None = None,
    ) -> None:
        self._measure = measure
        self._channel = channel
        self._species = species
        self._needs = needs = needs or Needs()
        self.heading = heading_of(measure, channel, species, needs)
        self._rate_hz = rate_hz = rate_hz_of(measure, channel, species)
        self._longest = self.heading.longest_s * rate_hz
        self._lookahead = self.heading.lookahead_s * rate_hz
        self._hop = math.ceil((_LIVE_HOP_S if live else _OFFLINE_HOP_S) * rate_hz)
        self._excerpts = {
            x.name: Excerpts(x, species, rate_hz, channel.start_s, in_mmhg=measure.needs_mmhg)
            for x in (channel, *needs.channels.values())
        }
        self._given = {name: GivenRows() for name in needs.tables.values()}
        self._stop = 0
        """Excerpts have reached this sample."""
        self._done = 0.0
        """Rows reach this sample."""
        self._leeway = 1.0
        """A cycle that starts within this many samples before that is still a new one."""
        self._warning = ""

    def write(self, start: int, values: FloatArray, channel: str | None = None) -> None:
        """Take calibrated samples, of its own channel or the one named."""
        if excerpts := self._excerpts.get(self._channel.name if channel is None else channel):
            excerpts.write(start, values)

    def give(self, given: Given) -> None:
        if rows := self._given.get(given.name):
            rows.add(given)

    def advance(self, *, last: bool = False) -> NewRows | None:
        """Return the rows that its inputs so far settle; at the `last` call, all the rest."""
        available = self._available(last=last)
        parts = []
        while (stop := self._stop + self._hop) <= available:
            parts.append(self._step(stop, last=False))
        if last and available:
            parts.append(self._step(int(available), last=True))
        if not sum(len(part.starts) for part in parts):
            return None
        found = _Found.joined(parts)
        heading = self.heading
        values, marks = np.split(found.values, [len(heading.columns)])
        columns = {
            "time_s": self._times_s(found.starts),
            "duration_s": (found.ends - found.starts) / self._rate_hz,
            **{x.name: row for x, row in zip(heading.columns, values, strict=True)},
            "valid": found.reasons == "",
            "reason": found.reasons,
            **{x.name: self._times_s(row) for x, row in zip(heading.marks, marks, strict=True)},
            "edited": np.zeros(len(found.starts), bool),
        }
        return NewRows(heading.name, columns, self._warning)

    def _times_s(self, places: FloatArray) -> FloatArray:
        return self._channel.start_s + places / self._rate_hz

    def _available(self, *, last: bool) -> float:
        if last:
            return self._excerpts[self._channel.name].available(ended=True)
        counts = [x.available(ended=False) for x in self._excerpts.values()]
        given = [(x.until_s - self._channel.start_s) * self._rate_hz for x in self._given.values()]
        return min([*counts, *given])

    def _step(self, stop: int, *, last: bool) -> _Found:
        self._stop = stop
        if stop < 2 * self._longest and not last:  # too little to judge a cycle by
            return self._without_values(np.empty(0), np.empty(0), "")
        first = max(math.floor(self._done - 2 * self._longest), 0)
        excerpt, flaws = self._cut(first, stop)
        found, excuse = self._cycles(excerpt, first, flaws)
        is_open = ~(found.ends - found.starts <= self._longest)
        found.ends = np.fmin(found.ends, found.starts + self._longest)
        is_cut = is_open & (found.ends > stop)
        found.reasons[is_open & ~is_cut & (found.reasons == "")] = NO_NEXT_CYCLE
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

    def _cut(self, first: int, stop: int) -> tuple[Excerpt, Flaws]:
        """Make the excerpt with all that the measure needs, and the flaws of all its channels."""
        excerpt, flaws = self._excerpts[self._channel.name].cut(first, stop)
        others = {}
        for site, channel in self._needs.channels.items():
            others[site], own = self._excerpts[channel.name].cut(first, stop)
            flaws = {f"{channel.name}: {reason}": flags for reason, flags in own.items()} | flaws
        span_s = excerpt.start_s, excerpt.start_s + len(excerpt.samples) / self._rate_hz
        outputs = {key: self._given[x].between(*span_s) for key, x in self._needs.tables.items()}
        return replace(excerpt, others=others, outputs=outputs), flaws

    def _cycles(self, excerpt: Excerpt, first: int, flaws: Flaws) -> tuple[_Found, str]:
        """Call the measure. Also returns the reason for any stretch in which it finds nothing."""
        excuse = self.heading.absent
        try:
            self._require_inputs(excerpt)
            if len(excerpt.samples) > 1 and not any(flags.all() for flags in flaws.values()):
                with guard.blamed_on(self._measure.name):
                    cycles = self._measure.measure(excerpt)
                    return self._checked(cycles, first, len(excerpt.samples)), excuse
        except CannotEstimate as refusal:
            excuse = str(refusal) or excuse
        return self._without_values(np.empty(0), np.empty(0), ""), excuse

    def _require_inputs(self, excerpt: Excerpt) -> None:
        channel = self._channel
        if self._measure.needs_mmhg and not channel.mmhg_per_unit:
            stated = f"in {channel.unit}" if channel.unit else "in no unit"
            raise CannotEstimate(f"{stated}, which is not a pressure; check its unit and site")
        for key, name in self._needs.tables.items():
            if not len(excerpt.outputs[key].get("valid", ())):
                raise CannotEstimate(f"{name} has no cycle here")

    def _checked(self, cycles: Cycles, first: int, length: int) -> _Found:
        starts = np.array(cycles.starts, np.float64, ndmin=1)
        count = len(starts)
        ends = guard.as_numbers(cycles.ends, count)
        is_inside = (starts >= -1) & (starts <= length)
        if not is_inside.all() or (np.diff(starts) < 0).any() or (ends <= starts).any():
            raise ValueError(
                "its cycles must be in order, within the excerpt, and end after they start"
            )
        reasons = np.array([str(x) for x in cycles.reasons] or [""] * count, object)
        if len(reasons) != count:
            raise ValueError(f"it gave {len(reasons)} reasons for {count} cycles")
        rows = [guard.as_numbers(cycles.values[x.name], count) for x in self.heading.columns]
        rows += [first + guard.as_numbers(cycles.marks[x.name], count) for x in self.heading.marks]
        values = np.array(rows)
        self._warning = str(cycles.warning) or self._warning
        return _Found(
            first + starts, first + ends, reasons, np.where(np.isinf(values), np.nan, values)
        )

    def _without_values(self, starts: FloatArray, ends: FloatArray, reason: str) -> _Found:
        count = len(self.heading.columns) + len(self.heading.marks)
        values = np.full((count, len(starts)), np.nan)
        return _Found(starts, ends, np.full(len(starts), reason, object), values)

    def _filled(self, found: _Found, frontier: float, excuse: str, *, last: bool) -> _Found:
        """Add a row for each longest cycle's time that passes without one."""
        lows = np.append(self._done, found.ends)
        highs = np.append(found.starts, frontier)
        counts = np.floor((highs - lows) / self._longest).astype(int)
        if last and not self._done and not len(found.starts):
            counts[0] = max(counts[0], 1)
        if not (holes := np.flatnonzero(counts > 0).tolist()):
            return found
        starts = np.concatenate([lows[i] + self._longest * np.arange(counts[i]) for i in holes])
        ends = np.minimum(starts + self._longest, highs.max())
        both = _Found.joined([found, self._without_values(starts, ends, excuse)])
        return both.where(np.argsort(both.starts, kind="stable"))

    def _void_flawed(self, found: _Found, first: int, flaws: Flaws) -> None:
        margin = math.floor(_MARGIN_S * self._species.time_scale * self._rate_hz)
        for reason, flags in flaws.items():
            counts = np.append(0, np.cumsum(flags))
            low, high = (
                np.rint(places - first).astype(int).clip(0, len(flags))
                for places in (found.starts - margin, found.ends + margin)
            )
            is_touched = counts[high] > counts[low]
            found.reasons[is_touched] = reason
            found.values[:, is_touched] = np.nan
