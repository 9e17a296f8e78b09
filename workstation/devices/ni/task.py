"""National Instruments analog inputs: one hardware-timed, continuous task."""

import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import nidaqmx
import numpy as np
from nidaqmx import constants, errors
from nidaqmx.stream_readers import AnalogMultiChannelReader
from nidaqmx.system import Device, System

from workstation.devices.ni.errors import explained, noted
from workstation.devices.ni.output import NiOutput
from workstation.devices.ni.settings import NidaqSettings
from workstation.model.channel import MAX_RATE_HZ
from workstation.model.errors import WorkstationError
from workstation.plugin_api.devices import Block, RigChannel, Stream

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
# For when the driver does not say. NI gives this delay for the 9237, and about this for the others.
_DELAY_SAMPLES = 40 + 5 / 512
_DELTA_SIGMA = ("9218", "9225", "9227", "9229", "9234", "9235", "9236", "9237", "9238", "9239")
_UNDELAYED = ("9215", "9219", "9220", "9222", "9223")
_SLOW_HZ = {"9219": 100.0}


def cards() -> dict[str, str]:
    """Describe the NI cards that have analog inputs, by name."""
    with explained():
        devices = [Device(name) for name in System.local().devices.device_names]
        found = [(x, x.ai_physical_chans.channel_names) for x in devices]
        return {x.name: f"{x.product_type}: {own[0]} to {own[-1]}" for x, own in found if own}


class InputTask:
    """It can be started again after it has been closed."""

    def __init__(
        self, settings: NidaqSettings, channels: Sequence[RigChannel], warnings: list[str]
    ) -> None:
        self._settings, self._channels, self._warnings = settings, channels, warnings
        self._inputs = [settings.input_name(c.input, i) for i, c in enumerate(channels)]
        self._cards = [name.partition("/")[0] for name in self._inputs]
        self._task: Any = None
        self._told: set[str] = set()

    def start(self, output: NiOutput | None) -> Stream:
        with explained(), noted(self._warn):
            self._task = task = nidaqmx.Task()
            added = [
                self._add(c, name) for c, name in zip(self._channels, self._inputs, strict=True)
            ]
            if task.number_of_channels != len(added):
                raise WorkstationError("Each channel's input must be one NI input, not a range.")
            continuous = constants.AcquisitionType.CONTINUOUS
            task.timing.cfg_samp_clk_timing(self._settings.rate_hz, sample_mode=continuous)
            self._rate_hz = rate_hz = float(task.timing.samp_clk_rate)
            if rate_hz > MAX_RATE_HZ * 1.05:
                raise WorkstationError(
                    f"The card chose {rate_hz:g} Hz; the limit is {MAX_RATE_HZ}."
                )
            for index, each in enumerate(added):
                self._check_speed(index, each)
            task.in_stream.input_buf_size = 1024 * int(_BUFFER_S * rate_hz / 1024 + 1)
            lags_s = np.array([self._lag_s(i, x, rate_hz) for i, x in enumerate(added)])
            used = map(Device, dict.fromkeys(self._cards))
            numbers = [_stated(card, "serial_num") for card in used]
            identity = ", ".join(f"NI card {number:X}" for number in numbers if number)
            self._reader = AnalogMultiChannelReader(task.in_stream)
            task.start()
        self._next, self._heard_at = 0, time.monotonic()
        if output:
            output.follow(task)
        starts_s, delay_s = (lags_s - lags_s.min()).tolist(), -float(lags_s.min())
        return Stream(rate_hz=rate_hz, starts_s=starts_s, delay_s=delay_s, identity=identity)

    def read(self) -> list[Block]:
        least, most = (max(round(s * self._rate_hz), 1) for s in _BLOCK_S)
        with explained(), noted(self._warn):
            waiting = self._task.in_stream.avail_samp_per_chan
            values = self._taken(min(waiting, most)) if waiting >= least else None
        if values is not None and values.size:
            block = Block(self._next, values)
            self._next, self._heard_at = block.stop, time.monotonic()
            return [block]
        if time.monotonic() - self._heard_at > _SILENCE_S + 2 / self._rate_hz:
            raise WorkstationError("The NI card has stopped sending samples.")
        return []

    def close(self, output: NiOutput | None) -> None:
        if output:
            with suppress(WorkstationError):  # the recorder tries again, and raises the alarm
                output.vent()
        task, self._task = self._task, None
        if task is not None:
            with suppress(errors.Error):
                task.close()

    def _warn(self, text: str) -> None:
        if text not in self._told:
            self._told.add(text)
            self._warnings.append(text)

    def _check_speed(self, index: int, added: Any) -> None:
        """A slow module in a fast chassis repeats its samples, and the driver says nothing."""
        card, channel = Device(self._cards[index]), self._channels[index]
        known = (hz for model, hz in _SLOW_HZ.items() if model in card.product_type)
        if most_hz := next(known, 0.0):
            with suppress(errors.Error):  # otherwise it converts only twice a second
                added.ai_adc_timing_mode = constants.ADCTimingMode.HIGH_SPEED
        most_hz = most_hz or _stated(card, "ai_max_single_chan_rate")
        if most_hz and self._rate_hz > 1.01 * most_hz:
            text = (
                f"The {card.product_type} gives {channel.name} at most {most_hz:g} new samples a "
                "second, and repeats them."
            )
            if channel.site:
                raise WorkstationError(f"{text} Lower the rate to that, or use another module.")
            self._warn(text)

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
        if any(model in card.product_type for model in _DELTA_SIGMA):
            return -_DELAY_SAMPLES / rate_hz
        if len(set(names)) > 1 and not any(model in card.product_type for model in _UNDELAYED):
            self._warn(f"The {card.product_type} may delay its inputs against the other modules.")
        return 0.0


def _stated(card: Device, name: str) -> Any:
    """A property that not every card has; 0 where it is missing."""
    with suppress(errors.Error):
        return getattr(card, name)
    return 0
