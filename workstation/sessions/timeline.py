"""What the window draws, live or stored: signals, the aortic trace, outputs and events."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from workstation.model.arrays import FloatArray
from workstation.model.channel import Channel
from workstation.model.clock import date_and_time, time_of_day
from workstation.model.edited.beats_output import BeatsOutput
from workstation.model.edited.output import Output
from workstation.model.recording import Event, Samples
from workstation.model.results.beat import Beat
from workstation.model.results.beat_heading import AORTIC_ESTIMATE
from workstation.model.table import Table
from workstation.storage.calculated import interpolated
from workstation.storage.hdf5.summaries import extremes


@dataclass(frozen=True)
class Series:
    channel: Channel
    samples: Samples

    def index_at(self, time_s: float) -> int:
        return self.channel.index_at(time_s)

    def at(self, times_s: FloatArray) -> FloatArray:
        """Interpolate at rising times; NaN outside the signal."""
        return interpolated(self.channel, self.samples, times_s)

    def between(self, start_s: float, stop_s: float) -> FloatArray:
        return self.samples[self.index_at(start_s) : self.index_at(stop_s)]

    def outline(self, start_s: float, stop_s: float, columns: int) -> tuple[FloatArray, FloatArray]:
        """Times and values to draw: the samples, or each pixel column's least and greatest.

        The bins are fixed to the samples and not to the view, so peaks keep still as it scrolls.
        """
        timing = self.channel
        size = max(int((stop_s - start_s) * timing.rate_hz / columns), 1)
        size = 1 if size < 3 else size
        start = max(math.floor((start_s - timing.start_s) * timing.rate_hz / size), 0) * size
        stop = max(math.ceil((stop_s - timing.start_s) * timing.rate_hz) + 1, start)
        summary = getattr(self.samples, "summary", None) if size > 1 else None
        stored = summary and summary(start, stop, size)
        start, step, lows, highs = stored or (start, 1, values := self.samples[start:stop], values)
        if size == 1 or not len(lows):
            return timing.start_s + (start + np.arange(len(lows))) / timing.rate_hz, lows
        count, size = size // step, size - size % step
        low, high = extremes(lows, highs, count) if count > 1 else (lows, highs)
        falling, pairs = np.append(False, low[1:] < low[:-1]), np.empty(2 * len(low))
        pairs[::2], pairs[1::2] = np.where(falling, high, low), np.where(falling, low, high)
        places = np.arange(len(pairs)) * (size / 2) + (start + size / 4)
        return timing.start_s + places / timing.rate_hz, pairs


@dataclass(kw_only=True, eq=False)
class Timeline:
    signals: list[Series]
    """The recorded channels, and then the calculated ones."""
    outputs: Mapping[str, Output] = field(default_factory=dict)
    """By name: each channel's own, and then the aortic beats if there is a trace."""
    trace: Series | None = None
    is_estimated: bool = True
    """False where the trace is an aortic line itself."""
    warnings: Sequence[str] = ()
    """What readers must be told that neither its events nor its outputs say."""
    overlays: list[Series] = field(default_factory=list)
    """Other analyses' traces."""
    events: Table[Event] = field(default_factory=lambda: Table(Event))
    start_s: float = 0.0
    end_s: float = 0.0
    samples_from_s: float = -math.inf
    """Beats and events go back to `start_s`; a live session's samples only to this."""
    zero_s: float = 0.0
    """The moment that users see as 00:00."""
    started: str = ""
    """When `zero_s` was, in ISO 8601; empty where that is unknown."""
    time_zone: str = ""
    """An IANA name. With none, times of day follow this computer's clock."""
    uncalibrated: Sequence[str] = ()
    """The live channels whose values are still raw."""
    revision: int = 0
    """Rises whenever an edit or a calibration changes what it holds."""

    @property
    def beats(self) -> BeatsOutput | None:
        beats = self.outputs.get(AORTIC_ESTIMATE)
        return beats if isinstance(beats, BeatsOutput) else None

    @property
    def volume_unit(self) -> str:
        return self.beats.volume_unit if self.beats else "a.u."

    @property
    def channel_outputs(self) -> dict[str, Output]:
        """All its outputs but the aortic beats."""
        return {name: x for name, x in self.outputs.items() if x is not self.beats}

    @property
    def excludable(self) -> list[str]:
        """What an excluded stretch can name: any channel, or the aortic estimate."""
        names = [signal.channel.name for signal in self.signals]
        return [*names, AORTIC_ESTIMATE] if self.beats else names

    def signal_named(self, name: str) -> Series | None:
        return next((x for x in self.signals if x.channel.name == name), None)

    def unit_of(self, channel: Channel) -> str:
        """The unit that its values are in now."""
        return (channel.raw_unit or "raw") if channel.name in self.uncalibrated else channel.unit

    def held_part(self, start_s: float, stop_s: float) -> "Timeline":
        """Copy a stretch's samples, which a live session would forget."""

        def held(signal: Series) -> Series:
            first_s = signal.channel.start_s + signal.index_at(start_s) / signal.channel.rate_hz
            return Series(replace(signal.channel, start_s=first_s), signal.between(start_s, stop_s))

        return replace(
            self,
            signals=list(map(held, self.signals)),
            trace=self.trace and held(self.trace),
            overlays=list(map(held, self.overlays)),
            start_s=start_s,
            end_s=stop_s,
        )

    def time_of_day(self, time_s: float, decimals: int = 0) -> str:
        return time_of_day(self.started, time_s - self.zero_s, decimals, self.time_zone)

    def date_and_time(self, time_s: float) -> str:
        return date_and_time(self.started, time_s - self.zero_s, self.time_zone)

    def beats_between(self, start_s: float, stop_s: float, most: int | None = None) -> Table[Beat]:
        """Read a stretch's beats; with `most`, an even sample of no more than that many."""
        return self.beats.between(start_s, stop_s, most) if self.beats else Table(Beat)
