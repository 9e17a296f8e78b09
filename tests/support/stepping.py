"""A rig's real devices, stepped in place of their threads, on a clock that may be made up."""

import time
from types import SimpleNamespace

import numpy as np
import serial

from tests.support.running import wait_until
from workstation.devices import port
from workstation.devices.rig import checked_rig
from workstation.dsp.tape import Tape
from workstation.model.block import Block
from workstation.model.clock_table import Tick, new_clocks
from workstation.recording.sources import source_for


class Stepped:
    """Keeps every sample, event and knot that it has read."""

    def __init__(self, rig):
        self.source = source_for(checked_rig(rig) if isinstance(rig, dict) else rig)
        self.events, self.clocks = [], new_clocks()
        try:
            self.step()
            self.channels = self.source.opened()
        except BaseException:
            self.close()
            raise
        self.tapes = [Tape() for _ in self.channels]

    def step(self):
        for each in self.source.supervised:
            each.step()

    def read(self):
        self.step()
        for item in (items := self.source.read()):
            if isinstance(item, Block):
                for index, values in item.rows():
                    self.tapes[index].write(item.start, values)
            elif isinstance(item, Tick):
                self.clocks[item.clock].add(item.knot)
            else:
                self.events.append(item)
        return items

    def until(self, condition):
        return wait_until(condition, lambda: (self.read(), time.sleep(0.002)))

    def told(self, words):
        return self.until(lambda: [x.text for x in self.events if words in x.text])[0]

    def values(self, index=0):
        return self.tapes[index].read(0, self.tapes[index].stop)

    def close(self):
        for each in self.source.supervised:
            each.device.close()


class MadeUpTime:
    """Replaces the computer's clock. Sleeping moves it on."""

    def __init__(self, patch):
        self.now_s = 1000.0
        patch.setattr(time, "monotonic", lambda: self.now_s)
        patch.setattr(time, "perf_counter", lambda: self.now_s)

    def run(self, duration_s, step_s, each):
        for _ in range(round(duration_s / step_s)):
            self.now_s += step_s
            each()


class Usb:
    """Serial adapters for made-up time, in which a pseudo-terminal's own delays would be hours."""

    def __init__(self, patch):
        self.plugged = {}
        patch.setattr(port.list_ports, "comports", self._listed)
        patch.setattr(serial, "serial_for_url", lambda name, *_, **__: _Link(self, name))

    def _listed(self):
        return [
            SimpleNamespace(
                device=name,
                description="",
                vid=0x1A86,
                pid=0x7523,
                serial_number=x.number,
                location=x.socket,
            )
            for name, x in self.plugged.items()
        ]


class _Link:
    def __init__(self, usb, name):
        self._usb, self._name, self._board = usb, name, None

    def open(self):
        if not (board := self._usb.plugged.get(self._name)):
            raise serial.SerialException("No such file")
        self._board, self._plugging = board, board.plugging
        board.lines(at_once=True)  # what it sent before is lost

    def read(self, _):
        if (
            self._usb.plugged.get(self._name) is not self._board
            or self._board.plugging != self._plugging
        ):
            raise serial.SerialException("gone")
        return self._board.lines()

    def close(self):
        pass


class MadeUpBoard:
    """Prints `values(true time)` by a clock that is `ppm` fast, on average `jitter_s` late."""

    def __init__(
        self,
        clock,
        rate_hz,
        values,
        *,
        ppm=0.0,
        jitter_s=0.0,
        counter=True,
        socket="1-1",
        number=None,
    ):
        self._clock, self._values, self._counter, self._jitter_s = clock, values, counter, jitter_s
        self.rate_hz, self.socket, self.number = rate_hz * (1 + ppm / 1e6), socket, number
        self.plugging, self.stalled_until_s, self._read_at_s = 0, 0.0, None
        self._random = np.random.default_rng(abs(round(ppm)))
        self._delays = None
        self.reset()

    def reset(self, after_s=0.0):
        """Count from 0 again, once it has started."""
        self.began_s, self._sent = self._clock.now_s + after_s, 0

    def be_late(self, delay_s, for_s, ramp_s=0.0):
        """Deliver every line `delay_s` late, from now and for `for_s`, and then catch up.

        The delay comes on over the first `ramp_s` of that time, and goes over the last.
        """
        now_s, ramp_s = self._clock.now_s, max(ramp_s, 1e-6)
        times_s = [now_s, now_s + ramp_s, now_s + for_s - ramp_s, now_s + for_s]
        self._delays = times_s, [0, delay_s, delay_s, 0]

    def lose(self):
        """Drop every line that is due and has not been read."""
        self.lines(at_once=True)

    def lines(self, at_once=False):
        now_s = self._clock.now_s
        if not at_once and (now_s < self.stalled_until_s or now_s == self._read_at_s):
            return b""
        self._read_at_s = now_s
        late_s = 0 if at_once else self._random.exponential(self._jitter_s or 1e-12)
        if self._delays and not at_once:
            late_s += np.interp(now_s, *self._delays)
        counts = np.arange(self._sent, int((now_s - late_s - self.began_s) * self.rate_hz))
        self._sent += len(counts)
        columns = [x.tolist() for x in self._values(self.began_s + counts / self.rate_hz)]
        rows = zip(*([counts.tolist()] if self._counter else []), *columns, strict=True)
        return "".join(",".join(map(str, row)) + "\n" for row in rows).encode()


def serial_rig(*devices, species="swine"):
    """A rig of one or two boards, each given as its port, rate, counter and channels."""
    rig = {"species": species, "channels": []}
    for number, (name, rate_hz, counter, channels) in enumerate(devices, 1):
        settings = {"port": name, "rate_hz": rate_hz, "counter": counter, "baud": 2_000_000}
        rig["device" if number == 1 else "second_device"] = {"kind": "serial-lines", **settings}
        for place, channel in enumerate(channels):
            site = channel if channel in ("radial", "femoral") else ""
            rig["channels"].append(
                {"name": channel, "site": site, "input": place, "device": number}
            )
    return rig
