"""A device's samples as they would be if its clock had been the session's."""

import math
from dataclasses import replace

import numpy as np

from workstation.model.arrays import FloatArray
from workstation.model.channel import Channel
from workstation.model.clock_table import ClockTable
from workstation.model.recording import Recording, Samples

_TAPS = range(-2, 4)
_AT_ONCE = 1 << 16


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

    def summary(
        self, start: int, stop: int, most: int
    ) -> tuple[int, int, FloatArray, FloatArray] | None:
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
        is_missing = (runs < 0) | (runs >= len(lows)) | (np.diff(places) < 0.5)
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
        has_stood_still, places = np.diff(places) < 0.5, places[:-1]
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
        values[has_stood_still] = np.nan
        return values


def on_true_time(recording: Recording) -> Recording:
    """Put every channel on the session's clock. Those that kept it are left as they are."""
    channels, samples = list(recording.channels), list(recording.samples)
    for index, channel in enumerate(recording.channels):
        if (clock := recording.clocks.get(channel.clock)) and not clock.is_true:
            start_s = float(clock.session_s(channel.start_s))
            channels[index] = replace(channel, start_s=start_s)
            samples[index] = RetimedSamples(channel, samples[index], clock, start_s)
    return replace(recording, channels=channels, samples=samples, clocks={})
