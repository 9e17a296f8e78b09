"""A live session's samples and trace: recent ones in memory, and older ones from the journal."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from workstation.dsp.tape import Tape
from workstation.model.arrays import FloatArray
from workstation.model.block import Block
from workstation.model.calibration import Calibration, calibrated
from workstation.model.channel import Channel
from workstation.model.clock_table import ClockTable, new_clocks
from workstation.model.recipe import Recipe, calculated_channels
from workstation.model.recording import Samples
from workstation.recording.take import TakeStatus
from workstation.sessions.timeline import Series
from workstation.storage.calculated import CalculatedSamples
from workstation.storage.hdf5.summaries import extremes
from workstation.storage.journal.entries import AnalysisUpdate
from workstation.storage.journal.names import journal_of
from workstation.storage.journal.search import entries_around
from workstation.storage.retimed import RetimedSamples

_KEPT_SAMPLES = 8_000_000
_KEPT_S = (60.0, 1800.0)


class _Held:
    """A live channel's samples. Those that are neither recent nor recalled read as NaN."""

    def __init__(
        self, channel: Channel, history: Sequence[Calibration], clock: ClockTable | None = None
    ) -> None:
        self.channel, self._history, self.clock = channel, history, clock or ClockTable()
        self.recent, self.recalled = Tape(), Tape()
        self._runs, self._whole_runs = (Tape(), Tape()), 0
        self._runs_basis: object = None

    def __len__(self) -> int:
        return self.recent.stop

    def __getitem__(self, span: slice, /) -> FloatArray:
        start, stop, _ = span.indices(self.recent.stop)
        return calibrated(
            self.raw(start, stop), start, self.channel, self.clock.on_device(self._history)
        )

    def raw(self, start: int, stop: int) -> FloatArray:
        raw = self.recent.read(start, stop)
        if start < self.recent.start:
            return np.where(np.isnan(raw), self.recalled.read(start, stop), raw)
        return raw

    def summary(
        self, start: int, stop: int, most: int
    ) -> tuple[int, int, FloatArray, FloatArray] | None:
        """Give runs' extremes, as a stored channel does. Whole runs are kept between frames."""
        first, last = start // most, min(-(-stop // most), -(-len(self) // most))
        lows, highs = self._runs
        basis = most, len(self._history), self.recalled
        if basis != self._runs_basis or not lows.start <= first <= lows.stop:
            self._runs_basis, self._runs = basis, (lows := Tape(), highs := Tape())
            lows.stop = first
        if (new := max(min(lows.stop, self._whole_runs), first)) < last:
            values = self[new * most : last * most]
            for tape, found in zip(self._runs, extremes(values, values, most), strict=True):
                tape.forget_before(first)
                tape.write(new, found)
            self._whole_runs = new + len(values) // most
        return first * most, most, lows.read(first, last), highs.read(first, last)

    def index_at(self, time_s: float) -> int:
        return self.channel.index_at(self.clock.device_s(time_s))


class _Calculated(_Held):
    """A live calculated channel. It holds nothing but the extremes that are drawn."""

    def __init__(self, channel: Channel, history: Sequence[Calibration], samples: Samples) -> None:
        super().__init__(channel, history)
        self._samples = samples

    def __len__(self) -> int:
        return len(self._samples)

    def __getitem__(self, span: slice, /) -> FloatArray:
        return self._samples[span]


class LiveSignals:
    def __init__(
        self, channels: Sequence[Channel], trace_rate_hz: float, recipes: Sequence[Recipe] = ()
    ) -> None:
        self.history: list[Calibration] = []
        self.kept_s = float(np.clip(_KEPT_SAMPLES / sum(c.rate_hz for c in channels), *_KEPT_S))
        self.clocks = new_clocks()
        self._held = [
            _Held(channel, self.history, self.clocks[channel.clock]) for channel in channels
        ]
        self._trace = _Held(Channel(name="aortic", unit="mmHg", rate_hz=trace_rate_hz), ())
        self._recalled_s = (0.0, 0.0)
        self._recipes, self._all = recipes, list(self._held)
        self.signals = [
            Series(
                x.channel, RetimedSamples(x.channel, x, x.clock, x.channel.start_s, is_growing=True)
            )
            for x in self._held
        ]
        for recipe, channel in zip(recipes, calculated_channels(channels, recipes), strict=True):
            sources = {x.channel.name: (x.channel, x.samples) for x in self.signals}
            samples = CalculatedSamples(recipe, sources, is_growing=True)
            self._all.append(_Calculated(channel, self.history, samples))
            self.signals.append(Series(channel, self._all[-1]))
        self.recorded_count = len(channels)
        self.trace = Series(self._trace.channel, self._trace)

    def add(self, block: Block) -> float:
        """Keep a block, and return the time up to which its channels can now be read."""
        for index, raw in block.rows():
            self._write(self._held[index], block.start, raw)
        signal = self.signals[block.first_channel]
        return signal.channel.start_s + len(signal.samples) / signal.channel.rate_hz

    def add_trace(self, start: int, pressure: FloatArray) -> None:
        """A new analysis repeats some of the past, where the old one's trace stays."""
        shown = max(len(self._trace) - start, 0)
        if shown < len(pressure):
            self._write(self._trace, start + shown, pressure[shown:])

    def newest_raw(self, index: int, duration_s: float) -> tuple[float, FloatArray]:
        """The time at which it begins, and the stretch."""
        channel, tape = self._held[index].channel, self._held[index].recent
        start = tape.stop - max(round(duration_s * channel.rate_hz), 2)
        start_s = self._held[index].clock.session_s(channel.start_s + start / channel.rate_hz)
        return float(start_s), tape.read(start, tape.stop)

    def raw_between(self, index: int, start_s: float, stop_s: float) -> FloatArray:
        held = self._held[index]
        return held.raw(held.index_at(start_s), min(held.index_at(stop_s), len(held)))

    def current(self, index: int) -> Channel:
        """The channel with its newest calibration."""
        channel = self._held[index].channel
        if steps := [step for step in self.history if step.channel == channel.name]:
            return replace(channel, gain=steps[-1].gain, offset=steps[-1].offset, raw_unit="")
        return channel

    def uncalibrated(self) -> list[str]:
        """The channels that have no calibration, and those that are calculated from one."""
        names = [x.name for x in map(self.current, range(self.recorded_count)) if x.raw_unit]
        for recipe in self._recipes:
            names += [recipe.name] if set(recipe.sources) & set(names) else []
        return names

    def recall(self, take: TakeStatus, start_s: float, stop_s: float) -> None:
        """Read this stretch back from the journal, unless that has been done."""
        stop_s = min(stop_s, start_s + self.kept_s / 4)
        if self._recalled_s[0] <= start_s and stop_s <= self._recalled_s[1]:
            return
        margin_s = (stop_s - start_s) / 2
        low_s, high_s = self._recalled_s = (start_s - margin_s, stop_s + margin_s)
        for held in (*self._all, self._trace):
            held.recalled = Tape()
            held.recalled.forget_before(held.index_at(low_s))
        channels, origin_s = [held.channel for held in self._held], take.origin_s
        clocks = self.clocks.values()
        edges_s = [x.device_s(t) - x.device_s(origin_s) for x in clocks for t in (low_s, high_s)]
        with suppress(OSError):  # the disk's own alarm says what is wrong
            for entry in entries_around(
                journal_of(take.path), channels, min(edges_s), max(edges_s)
            ):
                if isinstance(entry, Block):
                    for index, raw in entry.rows():
                        held = self._held[index]
                        held.recalled.write(held.index_at(origin_s) + entry.start, raw)
                elif isinstance(entry, AnalysisUpdate):
                    first = self._trace.index_at(take.trace_starts_s[entry.number - 1] - 1e-7)
                    self._trace.recalled.write(first + entry.update.trace_start, entry.update.trace)

    def _write(self, held: _Held, start: int, values: FloatArray) -> None:
        held.recent.forget_before(start - round(self.kept_s * held.channel.rate_hz))
        held.recent.write(start, values)
