"""DATAQ DI-1100, DI-1110 and DI-2108, in their serial (CDC) mode."""

import math
import time
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from pydantic import Field

from workstation.devices.port import DATAQ_VENDOR, Port, ports_of_vendor
from workstation.model.errors import WorkstationError
from workstation.plugin_api.devices import Block, Device, DeviceSettings, RateHz, RigChannel, Stream

_INPUT_COUNTS = {"1100": 4, "1110": 8, "2108": 8}
_LEAST_DIVISORS, _MOST_DIVISOR = {"1100": 1500, "1110": 375, "2108": 375}, 65535
_MOST_DECIMATION = 512
_SOUND_FIRMWARE = 135
_VOLTS_A_COUNT = 10 / 32768
_OVERFLOW = b"stop 01"
_PACKET_S, _ANSWER_S, _QUIET_S, _TRIAL_S, _SILENCE_S = 0.03, 2.0, 0.1, 0.8, 1.5


class DataqSettings(DeviceSettings):
    port: str = Field(default="", description="Leave it empty if only one is plugged in")
    rate_hz: RateHz = Field(default=1000, description="The nearest that it can do is used")


class Dataq(Device[DataqSettings]):
    """A DATAQ device. Its stream has no framing, so after any doubt it is begun anew."""

    title, Settings, place_key = "DATAQ", DataqSettings, "port"

    def __init__(self, settings: DataqSettings, channels: Sequence[RigChannel]) -> None:
        super().__init__(settings, channels)
        for channel in channels:
            if channel.input not in (None, *range(8)):
                raise ValueError(f"'{channel.name}': a DATAQ input is a number from 0 to 7")
        self._inputs = [c.input if isinstance(c.input, int) else i for i, c in enumerate(channels)]
        self._port = Port(settings.port, 115200)
        self._sharing = 1 if len(channels) == 1 else 0
        """Among how many inputs the device shares its rate; 0 until that has been measured."""
        self._model = ""
        self._unread = b""

    @classmethod
    def find(cls) -> dict[str, str]:
        if not (ports := ports_of_vendor(DATAQ_VENDOR)):
            raise WorkstationError("No DATAQ in CDC mode was found")
        return dict.fromkeys(ports, "DATAQ")

    def confirm(self) -> None:
        self._port.confirm()

    def open(self) -> Stream:
        self._port.name = self._port.name or _only_port()
        self._port.open()
        self._stop()
        is_first = not self._model
        self._model, dividend = self._ask("info 1"), self._ask("info 9")
        if self._model not in _INPUT_COUNTS or not dividend.isdigit():
            known = ", ".join(f"DI-{model}" for model in _INPUT_COUNTS)
            raise WorkstationError(f"{self._port.name} is a DI-{self._model}, not one of: {known}.")
        if max(self._inputs) >= (count := _INPUT_COUNTS[self._model]):
            raise WorkstationError(f"A DI-{self._model} has inputs 0 to {count - 1} only.")
        if len(set(self._inputs)) < len(self._inputs):
            raise WorkstationError("Two channels have the same DATAQ input; change one.")
        if is_first:
            self._check_firmware()
        identity = f"DI-{self._model} {self._try('info 6')}".strip()
        self._ask("encode 0")
        for position, number in enumerate(self._inputs):
            self._ask(f"slist {position} {number}")
        self._try("deca 1")  # another program may have left it dividing the rate
        self._sharing = self._sharing or self._measure_sharing(int(dividend))
        self._rate_hz = self._start(int(dividend) / self._sharing, self.settings.rate_hz)
        self._next, self._heard_at = 0, time.monotonic()
        return Stream(rate_hz=self._rate_hz, identity=identity)

    def read(self) -> list[Block]:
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
            self._next, self._heard_at = self._next + count, time.monotonic()
            return [Block(self._next - count, words * _VOLTS_A_COUNT)]
        if marker:
            raise WorkstationError("The DATAQ's buffer overran, and samples were lost.")
        if time.monotonic() - self._heard_at > _SILENCE_S + 8 / self._rate_hz:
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
        decimation = math.ceil(dividend / wanted_hz / _MOST_DIVISOR) if self._model == "2108" else 1
        decimation = min(decimation, _MOST_DECIMATION)
        divisor = int(
            np.clip(
                round(dividend / wanted_hz / decimation),
                _LEAST_DIVISORS[self._model],
                _MOST_DIVISOR,
            )
        )
        (self._ask if self._model == "2108" else self._try)(f"dec {decimation}")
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

    def _check_firmware(self) -> None:
        with suppress(ValueError):
            if (version := int(self._try("info 2"), 16)) < _SOUND_FIRMWARE:
                self.warnings.append(
                    f"The DATAQ has firmware {version / 100:.2f}. Before 1.35 its samples may be "
                    "garbled: check them, and update it."
                )

    def _try(self, command: str) -> str:
        """Send a command that some models may not know."""
        with suppress(WorkstationError):
            return self._ask(command, 3 * _QUIET_S)
        return ""

    def _ask(self, command: str, patience_s: float = _ANSWER_S) -> str:
        """Send a command, and return what follows its echo."""
        self._port.write(command.encode() + b"\r")
        heard, deadline = "", time.monotonic() + patience_s
        while "\r" not in (answer := heard.partition(command)[2]):
            if time.monotonic() > deadline:
                raise WorkstationError(
                    f"{self._port.name} did not answer '{command}'. Is it a DATAQ in CDC mode?"
                )
            time.sleep(0.002)
            heard += self._port.read().decode("ascii", errors="replace")
        return answer.partition("\r")[0].strip(" \0")


def _only_port() -> str:
    if len(ports := ports_of_vendor(DATAQ_VENDOR)) != 1:
        found = f"{len(ports)} DATAQs were found, so set device.port" if ports else ""
        raise WorkstationError(f"{found or 'No DATAQ was found. Plug it in, in CDC mode'}.")
    return ports[0]
