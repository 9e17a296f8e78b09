"""National Instruments analog inputs: one hardware-timed, continuous task."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import nidaqmx
import numpy as np
from nidaqmx import constants, errors
from nidaqmx.stream_readers import AnalogMultiChannelReader
from nidaqmx.system import Device, System

from workstation.devices.ni_errors import explained
from workstation.devices.ni_output import NiOutput
from workstation.devices.rig import RigChannel
from workstation.devices.sample_clock import SampleClock
from workstation.devices.settings import NidaqSettings
from workstation.model.block import Block
from workstation.model.channel import MAX_RATE_HZ, Channel
from workstation.model.errors import WorkstationError
from workstation.model.recording import Event

_BUFFER_S = 30.0
_BLOCK_S = (0.02, 1.0)
_SILENCE_S = 3.0
_BRIDGE_RANGE = 0.0025  # V/V: 500 mmHg at the usual sensitivity
_TIMEOUT = -200284
_TERMINALS = {
    "differential": "DIFF",
    "rse": "RSE",
    "nrse": "NRSE",
    "pseudo-differential": "PSEUDO_DIFF",
}
_DELAY_SAMPLES = {"9237": 40 + 5 / 512}  # from NI, for when the driver does not say


@dataclass(frozen=True)
class Card:
    name: str
    product: str
    inputs: Sequence[str]


def cards() -> list[Card]:
    """List the NI cards that have analog inputs."""
    with explained():
        devices = [Device(name) for name in System.local().devices.device_names]
        found = [Card(d.name, d.product_type, d.ai_physical_chans.channel_names) for d in devices]
    return [card for card in found if card.inputs]


class Nidaq:
    speed = 1.0

    def __init__(self, settings: NidaqSettings, channels: tuple[RigChannel, ...]) -> None:
        self._settings, self._channels = settings, channels
        self._inputs = [settings.input_name(c.input, i) for i, c in enumerate(channels)]
        self._task: Any = None
        self._clock = SampleClock(0.0)
        self.output = NiOutput(settings) if settings.cuff_outputs else None

    def open(self) -> Sequence[Channel]:
        if self.output:
            self.output.vent()  # a crash may have left it at any level
        with explained():
            self._task = task = nidaqmx.Task()
            added = [
                self._add(c, name) for c, name in zip(self._channels, self._inputs, strict=True)
            ]
            if task.number_of_channels != len(added):
                raise WorkstationError("Each channel's input must be one NI input, not a range.")
            continuous = constants.AcquisitionType.CONTINUOUS
            task.timing.cfg_samp_clk_timing(self._settings.rate_hz, sample_mode=continuous)
            rate_hz = float(task.timing.samp_clk_rate)
            if rate_hz > MAX_RATE_HZ * 1.05:
                raise WorkstationError(
                    f"The card chose {rate_hz:g} Hz; the limit is {MAX_RATE_HZ}."
                )
            task.in_stream.input_buf_size = 1024 * int(_BUFFER_S * rate_hz / 1024 + 1)
            lags_s = np.array([self._lag_s(i, x, rate_hz) for i, x in enumerate(added)])
            self._reader = AnalogMultiChannelReader(task.in_stream)
            task.start()
        self._clock = self._clock if self._clock.rate_hz else SampleClock(rate_hz)
        self._clock.start()
        if self.output:
            self.output.follow(self._task)
        starts_s = (lags_s - lags_s.min()).tolist()
        return [c.raw_at(rate_hz, s) for c, s in zip(self._channels, starts_s, strict=True)]

    def read(self) -> list[Block | Event]:
        least, most = (max(round(s * self._clock.rate_hz), 1) for s in _BLOCK_S)
        with explained():
            waiting = self._task.in_stream.avail_samp_per_chan
            values = self._taken(min(waiting, most)) if waiting >= least else None
        if values is not None and values.size:
            return [self._clock.placed(values)]
        if self._clock.silent_s > _SILENCE_S + 2 / self._clock.rate_hz:
            raise WorkstationError("The NI card has stopped sending samples.")
        return []

    def close(self) -> None:
        if self.output:
            with suppress(WorkstationError):  # the recorder tries again, and raises the alarm
                self.output.vent()
        task, self._task = self._task, None
        if task is not None:
            with suppress(errors.Error):
                task.close()

    def _taken(self, count: int) -> Any:
        buffer = np.empty((len(self._channels), count))
        try:
            count = self._reader.read_many_sample(buffer, count, timeout=0)
        except errors.DaqReadError as error:
            if error.error_code != _TIMEOUT:
                raise
            count = error.samps_per_chan_read
        # A short read is packed channel after channel, not at the rows' places.
        return buffer.ravel()[: len(buffer) * count].reshape(len(buffer), count)

    def _add(self, channel: RigChannel, name: str) -> Any:
        settings, inputs = self._settings, self._task.ai_channels
        if channel.bridge:
            return inputs.add_ai_bridge_chan(
                name,
                min_val=-_BRIDGE_RANGE,
                max_val=_BRIDGE_RANGE,
                units=constants.BridgeUnits.VOLTS_PER_VOLT,
                voltage_excit_val=settings.excitation_v,
                nominal_bridge_resistance=settings.bridge_ohms,
            )
        terminal = constants.TerminalConfiguration[
            _TERMINALS[channel.terminal or settings.terminal]
        ]
        range_v = channel.range_v or settings.range_v
        return inputs.add_ai_voltage_chan(
            name, terminal_config=terminal, min_val=-range_v, max_val=range_v
        )

    def _lag_s(self, index: int, added: Any, rate_hz: float) -> float:
        """When this input's sample was taken: late by a multiplexer's turn, early by a filter."""
        names = [name.partition("/")[0].casefold() for name in self._inputs]
        card = Device(self._inputs[index].partition("/")[0])
        if not card.ai_simultaneous_sampling_supported:
            timing = self._task.timing[card.name] if len(set(names)) > 1 else self._task.timing
            with suppress(errors.DaqError):  # a module with no convert clock has none to report
                return names[:index].count(names[index]) / float(timing.ai_conv_rate)
        with suppress(errors.DaqError):
            in_seconds = added.ai_filter_delay_units == constants.DigitalWidthUnits.SECONDS
            return -float(added.ai_filter_delay) / (1 if in_seconds else rate_hz)
        known = (samples for model, samples in _DELAY_SAMPLES.items() if model in card.product_type)
        return -next(known, 0.0) / rate_hz
