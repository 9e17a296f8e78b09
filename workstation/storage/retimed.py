"""A recording's samples on the session's clock, with every channel running to its end."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from workstation.model.arrays import FloatArray
from workstation.model.channel import Channel
from workstation.model.clock_table import ClockTable
from workstation.model.recording import Recording, Samples

_TAPS = range(-2, 4)
_AT_ONCE = 1 << 16
_MOST_STRETCH = 0.5
"""A clock that is further than this share from true is being stepped, forwards or back."""
_IN_FLIGHT_S = 0.5
"""Healthy devices end up to this far apart: a link's delay, and a journal's last write."""

Summary = tuple[int, int, FloatArray, FloatArray]
"""The first sample, the size of a run, and each run's least and greatest."""


class RetimedSamples:
    """Sample `i` lies at `start_s + i / rate_hz` on the session's clock. It is interpolated."""

    def __init__(
        self,
        channel: Channel,
        samples: Samples,
        clock: ClockTable,
        start_s: float,
        *,
        is_growing: bool = False,
    ) -> None:
        """`channel` and `samples` are as recorded. While they grow, it ends a few short of them."""
        self._channel, self._samples, self._clock = channel, samples, clock
        self._start_s, self._short = start_s, _TAPS[-1] if is_growing else 0

    def __len__(self) -> int:
        if self._clock.is_true or not (count := len(self._samples)):
            return len(self._samples)
        channel = self._channel
        last_s = self._clock.session_s(
            channel.start_s + (count - 1 - self._short) / channel.rate_hz
        )
        return max(math.floor((last_s - self._start_s) * channel.rate_hz + 1e-6) + 1, 0)

    def __getitem__(self, span: slice, /) -> FloatArray:
        if self._clock.is_true:
            return self._samples[span]
        start, stop, _ = span.indices(len(self))
        parts = (self._between(x, min(x + _AT_ONCE, stop)) for x in range(start, stop, _AT_ONCE))
        return np.concatenate([np.empty(0), *parts])

    def summary(self, start: int, stop: int, most: int) -> Summary | None:
        """Give runs' extremes, from the recorded samples' own."""
        summarise = getattr(self._samples, "summary", lambda *_: None)
        if self._clock.is_true:
            return summarise(start, stop, most)
        stop = min(stop, len(self))
        low, high = np.clip(self._places(np.array([start, stop])), 0, None).astype(int).tolist()
        if stop <= start or not (found := summarise(low, high + 1, most)) or not len(found[2]):
            return None
        first, size, lows, highs = found
        edges = np.arange(start // size, -(-stop // size) + 1) * size
        places = (self._places(edges) - first) / size
        runs = np.rint(places[:-1]).astype(int)
        is_missing = (runs < 0) | (runs >= len(lows)) | (np.diff(places) < 1 - _MOST_STRETCH)
        runs = runs.clip(0, len(lows) - 1)
        lows, highs = np.fmin.reduceat(lows, runs), np.fmax.reduceat(highs, runs)
        return (
            int(edges[0]),
            size,
            np.where(is_missing, np.nan, lows),
            np.where(is_missing, np.nan, highs),
        )

    def _places(self, indices: np.ndarray) -> FloatArray:
        """Where these samples lie among the recorded ones."""
        channel = self._channel
        device_s = self._clock.device_s(self._start_s + indices / channel.rate_hz)
        return np.asarray(np.round((device_s - channel.start_s) * channel.rate_hz, 6))

    def _between(self, start: int, stop: int) -> FloatArray:
        places = self._places(np.arange(start, stop + 1))
        is_in_a_step = np.abs(np.diff(places) - 1) > _MOST_STRETCH
        places = places[:-1]
        whole = np.floor(places).astype(np.intp)
        first, last = int(whole[0]) + _TAPS[0], int(whole[-1]) + _TAPS[-1]
        known = self._samples[max(first, 0) : max(last + 1, 0)]
        near = np.full(last + 1 - first, np.nan)
        near[max(-first, 0) :][: len(known)] = known
        share, whole = places - whole, whole - first
        values = np.zeros(len(places))
        for tap in _TAPS:  # Lagrange's polynomial through six samples
            values += near[whole + tap] * math.prod(
                (share - x) / (tap - x) for x in _TAPS if x != tap
            )
        if (is_edge := np.isnan(values)).any():
            before, after, share = near[whole[is_edge]], near[whole[is_edge] + 1], share[is_edge]
            values[is_edge] = np.where(share > 0, before + share * (after - before), before)
        values[is_in_a_step] = np.nan
        return values


class _Padded:
    """Samples that are followed by missing ones, up to `length`."""

    def __init__(self, samples: Samples, length: int) -> None:
        self._samples = samples
        self._length = length

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, span: slice, /) -> FloatArray:
        start, stop, _ = span.indices(self._length)
        values = np.full(max(stop - start, 0), np.nan)
        if start < (known := min(stop, len(self._samples))):
            values[: known - start] = self._samples[start:known]
        return values

    def summary(self, start: int, stop: int, most: int) -> Summary | None:
        """Give runs' extremes, as far as there are samples."""
        summarise = getattr(self._samples, "summary", lambda *_: None)
        if start >= len(self._samples):
            return start, 1, np.empty(0), np.empty(0)
        return summarise(start, min(stop, len(self._samples)), most)


def full_lengths(
    channels: Sequence[Channel],
    lengths: Sequence[int],
    clocks: Sequence[ClockTable],
    end_s: float = -math.inf,
) -> list[int]:
    """How many samples each channel needs to run to the end of the longest, or to a later `end_s`.

    A channel that is short only by a sample, and by what was still on its way, keeps its length.
    """
    timings = list(zip(channels, lengths, clocks, strict=True))
    ends_s = [float(clock.session_s(c.start_s + n / c.rate_hz)) for c, n, clock in timings]
    if end_s <= max(ends_s) + _IN_FLIGHT_S:
        # A slow channel's last period reaches past the moment at which all the others ended.
        last_s = max(own_s - 1 / c.rate_hz for c, own_s in zip(channels, ends_s, strict=True))
        end_s = last_s + 1 / max(channel.rate_hz for channel in channels)
    full = []
    for (channel, length, clock), own_s in zip(timings, ends_s, strict=True):
        is_short = end_s - own_s > _IN_FLIGHT_S + 1 / channel.rate_hz
        full.append(channel.index_at(clock.device_s(end_s)) if is_short or not length else length)
    return full


def to_one_end(recording: Recording) -> Recording:
    """Fill each channel that ends early with missing samples, up to the end of the longest."""
    clocks = [recording.clocks.get(c.clock, ClockTable()) for c in recording.channels]
    lengths = full_lengths(recording.channels, list(map(len, recording.samples)), clocks)
    samples = [
        _Padded(own, length) if length > len(own) else own
        for own, length in zip(recording.samples, lengths, strict=True)
    ]
    return replace(recording, samples=samples)


def on_true_time(recording: Recording) -> Recording:
    """Put every channel on the session's clock, and let each run to the session's end."""
    channels, samples = list(recording.channels), list(recording.samples)
    for index, channel in enumerate(recording.channels):
        if (clock := recording.clocks.get(channel.clock)) and not clock.is_true:
            start_s = float(clock.session_s(channel.start_s))
            channels[index] = replace(channel, start_s=start_s)
            samples[index] = RetimedSamples(channel, samples[index], clock, start_s)
    return to_one_end(replace(recording, channels=channels, samples=samples, clocks={}))
