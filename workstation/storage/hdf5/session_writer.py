"""Writes a new session's header and channels, with an event for each gap in them."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import h5py
import numpy as np

from workstation import __version__
from workstation.dsp.runs import true_runs
from workstation.model.annotations.breaks import BREAK, pauses_in
from workstation.model.arrays import FloatArray
from workstation.model.block import Block
from workstation.model.calibration import Calibration
from workstation.model.channel import Channel
from workstation.model.clock_table import ClockTable, new_clocks
from workstation.model.progress import Progress
from workstation.model.recording import Event, Samples, Span, Subject
from workstation.model.table import Table
from workstation.storage.hdf5 import layout
from workstation.storage.hdf5.channel_writer import ChannelWriter, timing_of
from workstation.storage.hdf5.signal_writer import SignalWriter
from workstation.storage.hdf5.summaries import SUMMARIES
from workstation.storage.retimed import full_lengths

SOFTWARE = f"Aortic Workstation {__version__}"
_MOST_GAPS = 5000
"""For each channel. Beyond it the last gap's event stretches over all later ones."""
_BREAK_SLACK = 1.5
"""In samples. A break's edges fall between samples, so its gap may reach this far beyond them."""


class SessionWriter:
    """Makes a new session: `write` each channel's raw samples in time order, then `close`."""

    def __init__(
        self,
        file: h5py.File,
        channels: Sequence[Channel],
        subject: Subject,
        attributes: Mapping[str, str],
        clocks: Mapping[int, ClockTable] | None = None,
    ) -> None:
        self.clocks = new_clocks()
        self.clocks.update(clocks or {})
        self._file = file
        self._channels = channels
        known = {key: value for key, value in attributes.items() if value}
        identity = {"format": layout.FORMAT, "format_version": layout.FORMAT_VERSION}
        layout.set_attributes(file, {**identity, "software": SOFTWARE, **known})
        layout.set_attributes(file.create_group("subject"), subject)
        for name in ("channels", "raw", "analyses"):
            file.create_group(name, track_order=True)
        keys: list[str] = []
        for channel in channels:
            keys.append(layout.free_key(keys, channel.name))
        self._calibrated = [
            ChannelWriter(file, keys[i], i, c, self.clocks[c.clock]) for i, c in enumerate(channels)
        ]
        self._history = [
            Calibration(
                time_s=min(c.start_s, 0.0),
                channel=c.name,
                gain=c.gain,
                offset=c.offset,
                text="start",
            )
            for c in channels
        ]
        self._raw = [
            SignalWriter(file["raw"], key, timing_of(channel))
            for key, channel in zip(keys, channels, strict=True)
        ]
        self._gaps: list[list[tuple[int, int]]] = [[] for _ in channels]
        self.breaks: list[Span] = []
        """The stretches that were left unrecorded on purpose."""
        self._is_copy = False

    def write(self, channel: int, start: int, raw: FloatArray) -> None:
        writer = self._raw[channel]
        if start > writer.length:
            self._add_gap(channel, writer.length, start)
        for low, high in true_runs(np.isnan(raw)):
            self._add_gap(channel, start + low, start + high)
        stored = writer.stored
        writer.write(start, raw)
        if writer.stored > stored:
            self._calibrated[channel].follow(writer.dataset)

    def write_whole(self, channels: Sequence[Samples], progress: Progress) -> None:
        """Copy finished channels. Each keeps its own length."""
        self._is_copy = True
        for index, samples in enumerate(channels):
            self.breaks += getattr(samples, "breaks_s", ())
            for start in range(0, len(samples), layout.PIECE):
                self.write(index, start, samples[start : start + layout.PIECE])
                progress((index + start / len(samples)) / len(channels))

    def write_block(self, block: Block) -> None:
        for index, raw in block.rows():
            self.write(index, block.start, raw)

    def calibrate(self, step: Calibration) -> None:
        self._history.append(step)
        for channel in self._calibrated:
            channel.add(step)

    @property
    def end_s(self) -> float:
        pairs = zip(self._channels, self._raw, strict=True)
        return max(self._time_s(channel, raw.length) for channel, raw in pairs)

    def close(self, events: Iterable[Event], end_s: float | None = None) -> None:
        """Finish the session. A channel whose device fell silent ends in a gap.

        `end_s` is when the recording was stopped, on the session's clock. Without it, the session
        ends with its longest channel.
        """
        known = list(events)
        if not self._is_copy:
            self.breaks += pauses_in(known, math.inf)
            self._fill_until(-math.inf if end_s is None else end_s)
        for raw, calibrated in zip(self._raw, self._calibrated, strict=True):
            raw.close()
            if calibrated.close(raw.dataset):
                raw.summary.close(calibrated.name)
        self._file.pop(f"{SUMMARIES}/raw", None)
        for number, clock in self.clocks.items():
            if len(clock.knots):
                layout.write_table(self._file.require_group("clocks"), str(number), clock.knots)
        write_in_order(self._file, "calibrations", Calibration, self._history)
        write_in_order(self._file, "events", Event, [*known, *self._gap_events(known)])

    def _fill_until(self, end_s: float) -> None:
        clocks = [self.clocks[channel.clock] for channel in self._channels]
        lengths = [raw.length for raw in self._raw]
        for index, length in enumerate(full_lengths(self._channels, lengths, clocks, end_s)):
            self.write(index, length, np.empty(0))

    def _time_s(self, channel: Channel, index: int) -> float:
        return float(
            self.clocks[channel.clock].session_s(channel.start_s + index / channel.rate_hz)
        )

    def _add_gap(self, channel: int, start: int, stop: int) -> None:
        gaps = self._gaps[channel]
        if gaps and (gaps[-1][1] >= start or len(gaps) == _MOST_GAPS):
            start = gaps.pop()[0]
        gaps.append((start, stop))

    def _gap_events(self, known: Sequence[Event]) -> list[Event]:
        """One for a gap in every channel, otherwise one for each; none that is `known`."""
        owners: dict[tuple[float, float, str], list[str]] = defaultdict(list)
        for channel, gaps in zip(self._channels, self._gaps, strict=True):
            for about in self._described(channel, gaps):
                owners[about].append(channel.name)
        gaps_found = [
            Event(time_s=time_s, duration_s=duration_s, kind="gap", text=text, channel=name)
            for (time_s, duration_s, text), names in owners.items()
            for name in ([""] if len(names) == len(self._channels) else names)
        ]
        already = set(known)
        return [gap for gap in gaps_found if gap not in already]

    def _described(
        self, channel: Channel, gaps: Sequence[tuple[int, int]]
    ) -> Iterator[tuple[float, float, str]]:
        """The time, length and text of a channel's gaps, each cut into its losses and breaks."""
        clock = self.clocks[channel.clock]
        breaks_s = np.array(sorted(set(self.breaks), key=lambda x: (x[0], -x[1]))).reshape(-1, 2)
        breaks = (clock.device_s(breaks_s) - channel.start_s) * channel.rate_hz
        for number, gap in enumerate(gaps, 1):
            is_many = number == _MOST_GAPS
            for start, stop, is_break in _cut_at(breaks[:0] if is_many else breaks, *gap):
                time_s = self._time_s(channel, start)
                duration_s = (stop - start) / channel.rate_hz
                if not clock.is_true:
                    duration_s = self._time_s(channel, stop) - time_s
                count = "Many" if is_many else stop - start
                text = "1 sample is missing" if count == 1 else f"{count} samples are missing"
                yield time_s, duration_s, f"{BREAK}, of {duration_s:.1f} s" if is_break else text


def _cut_at(breaks: FloatArray, start: int, stop: int) -> Iterator[tuple[int, int, bool]]:
    """Cut a gap into parts, and say of each whether it is a break. All are in samples."""
    is_near = (breaks[:, 0] - _BREAK_SLACK < stop) & (start < breaks[:, 1] + _BREAK_SLACK)
    for low, high in breaks[is_near].tolist():
        first = start if low - _BREAK_SLACK < start else math.ceil(low - 1e-6)
        last = stop if stop < high + _BREAK_SLACK else math.ceil(high - 1e-6)
        if first < last:
            if start < first:
                yield start, first, False
            yield first, last, True
            start = last
    if start < stop:
        yield start, stop, False


def write_in_order(file: h5py.File, name: str, row_type: type[Any], rows: Sequence[Any]) -> None:
    layout.write_table(file, name, Table(row_type, sorted(rows, key=lambda row: row.time_s)))
