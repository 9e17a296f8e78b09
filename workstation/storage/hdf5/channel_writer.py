"""Makes a calibrated channel from its raw values."""

import h5py

from workstation.model.calibration import Calibration, calibrated
from workstation.model.channel import Channel
from workstation.model.clock_table import ClockTable
from workstation.storage.hdf5.layout import PIECE, set_attributes
from workstation.storage.hdf5.signal_writer import SignalWriter
from workstation.storage.hdf5.summaries import SummaryWriter

_SETTLED_S = 10.0
"""A zero reaches a few seconds back, so the newest samples wait this long."""


class ChannelWriter:
    def __init__(
        self, file: h5py.File, key: str, index: int, channel: Channel, clock: ClockTable
    ) -> None:
        self._clock = clock
        self.name = f"/channels/{key}"
        self._file, self._key, self._index, self._channel = file, key, index, channel
        self._steps: list[Calibration] = []
        self._writer: SignalWriter | None = None

    def add(self, step: Calibration) -> None:
        """One that reaches into what is written makes the channel begin again."""
        channel = self._channel
        if step.channel == channel.name:
            [step] = self._clock.on_device([step])
            self._steps.append(step)
            if (
                self._writer
                and (step.time_s - channel.start_s) * channel.rate_hz < self._writer.length
            ):
                self._file.pop(self.name, None)
                self._writer = None

    def follow(self, raw: h5py.Dataset) -> None:
        self._write(raw, len(raw) - round(_SETTLED_S * self._channel.rate_hz))

    def close(self, raw: h5py.Dataset) -> bool:
        """Finish the channel. True if no calibration changes it, so it is its raw dataset."""
        self._write(raw, len(raw))
        if self._writer:
            self._writer.close()
            self._writer.summary.close()
        else:
            self._file[self.name] = raw
        channel = self._channel
        unit = channel.unit if self._steps else channel.raw_unit or channel.unit
        about = {**timing_of(channel), "unit": unit, "site": channel.site, "index": self._index}
        about |= {} if channel.distance_cm is None else {"distance_cm": channel.distance_cm}
        set_attributes(
            self._file[self.name], about | ({"clock": channel.clock} if channel.clock else {})
        )
        return not self._writer

    def summarise(self, raw: h5py.Dataset) -> None:
        """Write the summary of a channel that is its raw dataset."""
        summary = SummaryWriter(self._file, self.name)
        for start in range(0, len(raw), PIECE):
            summary.add(raw[start : start + PIECE])
        summary.close()

    def _write(self, raw: h5py.Dataset, stop: int) -> None:
        steps: list[Channel | Calibration] = [self._channel, *self._steps]
        if any((step.gain, step.offset) != (1, 0) for step in steps):
            self._writer = self._writer or SignalWriter(self._file["channels"], self._key, {})
            for start in range(self._writer.length, stop, PIECE):
                piece = raw[start : min(start + PIECE, stop)]
                self._writer.write(start, calibrated(piece, start, self._channel, self._steps))


def timing_of(channel: Channel) -> dict[str, str | float]:
    return {
        "name": channel.label or channel.name,
        "rate_hz": float(channel.rate_hz),
        "start_s": float(channel.start_s),
    }
