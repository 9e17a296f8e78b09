"""DATAQ DI-1100, DI-1110 and DI-2108, in their serial (CDC) mode."""

import math
import time
from collections.abc import Sequence

import numpy as np

from workstation.devices.port import Port, ports_of_vendor
from workstation.devices.rig import RigChannel
from workstation.devices.sample_clock import SampleClock
from workstation.devices.settings import DataqSettings
from workstation.model.block import Block
from workstation.model.channel import Channel
from workstation.model.errors import WorkstationError
from workstation.model.recording import Event

VENDOR_ID = 0x0683
_INPUT_COUNTS = {"1100": 4, "1110": 8, "2108": 8}
_DIVISORS = (375, 65535)
_MOST_DECIMATION = 512
_VOLTS_A_COUNT = 10 / 32768
_OVERFLOW = b"stop 01"
_PACKET_S, _ANSWER_S, _QUIET_S, _TRIAL_S, _SILENCE_S = 0.03, 2.0, 0.1, 0.8, 1.5


class Dataq:
    """A DATAQ device. Its stream has no framing, so after any doubt it is begun anew."""

    speed = 1.0

    def __init__(self, settings: DataqSettings, channels: tuple[RigChannel, ...]) -> None:
        self._settings, self._channels = settings, channels
        self._inputs = [c.input if isinstance(c.input, int) else i for i, c in enumerate(channels)]
        self._port = Port(settings.port, 115200)
        self._clock = SampleClock(0.0)
        self._sharing = 1 if len(channels) == 1 else 0
        """Among how many inputs the device shares its rate; 0 until that has been measured."""
        self._model = ""
        self._unread = b""

    def open(self) -> Sequence[Channel]:
        self._port.name = self._port.name or _only_port()
        self._port.open()
        self._stop()
        self._model, dividend = self._ask("info 1"), self._ask("info 9")
        if self._model not in _INPUT_COUNTS or not dividend.isdigit():
            known = ", ".join(f"DI-{model}" for model in _INPUT_COUNTS)
            raise WorkstationError(f"{self._port.name} is a DI-{self._model}, not one of: {known}.")
        if max(self._inputs) >= (count := _INPUT_COUNTS[self._model]):
            raise WorkstationError(f"A DI-{self._model} has inputs 0 to {count - 1} only.")
        if len(set(self._inputs)) < len(self._inputs):
            raise WorkstationError("Two channels have the same DATAQ input; change one.")
        self._ask("encode 0")
        for position, number in enumerate(self._inputs):
            self._ask(f"slist {position} {number}")
        self._sharing = self._sharing or self._measure_sharing(int(dividend))
        rate_hz = self._start(int(dividend) / self._sharing, self._settings.rate_hz)
        self._clock = self._clock if self._clock.rate_hz else SampleClock(rate_hz)
        self._clock.start()
        return [channel.raw_at(rate_hz) for channel in self._channels]

    def read(self) -> list[Block | Event]:
        self._unread += self._port.read()
        sound, marker, _ = self._unread.partition(_OVERFLOW)
        # The end of what has come may be the start of the marker, which is no sample.
        held = 0 if marker else max(n for n in range(7) if sound.endswith(_OVERFLOW[:n]))
        size = 2 * len(self._inputs)
        if count := (len(sound) - held) // size:
            words = np.frombuffer(sound, "<i2", count * size // 2).reshape(count, -1).T.copy()
            self._unread = self._unread[count * size :]
            if self._model == "1100":
                words[0] &= ~3  # its digital inputs
            return [self._clock.placed(words * _VOLTS_A_COUNT)]
        if marker:
            raise WorkstationError("The DATAQ's buffer overran, and samples were lost.")
        if self._clock.silent_s > _SILENCE_S + 8 / self._clock.rate_hz:
            raise WorkstationError("The DATAQ has stopped sending samples.")
        return []

    def close(self) -> None:
        try:
            self._port.write(b"stop\r")
        except WorkstationError:
            pass  # it is gone already
        finally:
            self._port.close()

    def _start(self, dividend: float, wanted_hz: float) -> float:
        """Start sampling, and return the rate that could be set."""
        decimation = math.ceil(dividend / wanted_hz / _DIVISORS[1]) if self._model == "2108" else 1
        decimation = min(decimation, _MOST_DECIMATION)
        divisor = int(np.clip(round(dividend / wanted_hz / decimation), *_DIVISORS))
        if self._model == "2108":
            self._ask(f"dec {decimation}")
        self._ask(f"srate {divisor}")
        rate_hz = dividend / (divisor * decimation)
        packet_bytes = 2 * len(self._inputs) * rate_hz * _PACKET_S
        self._ask(f"ps {int(np.clip(math.log2(packet_bytes / 16), 0, 7))}")
        self._unread = b""
        self._port.write(b"start\r")
        return rate_hz

    def _measure_sharing(self, dividend: int) -> int:
        """Whether the rate is each input's or all of theirs is not documented. A trial shows."""
        count, rate_hz = len(self._inputs), self._start(dividend, 1000)
        time.sleep(_QUIET_S)
        self._port.read()
        began, received = time.monotonic(), 0
        while (elapsed_s := time.monotonic() - began) < _TRIAL_S:
            received += len(self._port.read())
            time.sleep(0.01)
        self._stop()
        if not received:
            raise WorkstationError(f"The DATAQ on {self._port.name} sent no samples.")
        return 1 if received / 2 / elapsed_s / rate_hz > math.sqrt(count) else count

    def _stop(self) -> None:
        self._port.write(b"stop\r")
        deadline = time.monotonic() + _ANSWER_S
        time.sleep(_QUIET_S)
        while self._port.read() and time.monotonic() < deadline:
            time.sleep(_QUIET_S)

    def _ask(self, command: str) -> str:
        """Send a command, and return what follows its echo."""
        self._port.write(command.encode() + b"\r")
        heard, deadline = "", time.monotonic() + _ANSWER_S
        while "\r" not in (answer := heard.partition(command)[2]):
            if time.monotonic() > deadline:
                raise WorkstationError(
                    f"{self._port.name} did not answer '{command}'. Is it a DATAQ in CDC mode?"
                )
            time.sleep(0.002)
            heard += self._port.read().decode("ascii", errors="replace")
        return answer.partition("\r")[0].strip(" \0")


def _only_port() -> str:
    if len(ports := ports_of_vendor(VENDOR_ID)) != 1:
        found = f"{len(ports)} DATAQs were found, so set device.port" if ports else ""
        raise WorkstationError(f"{found or 'No DATAQ was found. Plug it in, in CDC mode'}.")
    return ports[0]
