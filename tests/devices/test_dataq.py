import threading
import time

import numpy as np
import pytest

from tests.support.running import wait_until
from workstation.devices.rig import checked_rig
from workstation.model.block import Block
from workstation.model.errors import WorkstationError
from workstation.recording.devices import device_for

VOLTS = 10 / 32768


class Instrument(threading.Thread):
    """Echoes commands while idle. It streams zeros in its first run, and then only what is sent."""

    def __init__(self, cable, model, shares_rate):
        super().__init__(daemon=True)
        self.cable, self.model, self.shares_rate = cable, model, shares_rate
        self.heard, self.is_on, self._began, self._sent = [], True, None, 0

    def run(self):
        unread = b""
        while self.is_on:
            *commands, unread = (unread + self.cable.received()).split(b"\r")
            for command in map(bytes.decode, commands):
                self._obey(command)
            if self._began and self.heard.count("start") == 1:
                inputs = 1 if self.shares_rate else sum(x.startswith("slist") for x in self.heard)
                due = 2 * inputs * int(1000 * (time.monotonic() - self._began))
                self.cable.offer(bytes(due - self._sent))
                self._sent = due
            time.sleep(0.002)

    def _obey(self, command):
        self.heard.append(command)
        self._began = time.monotonic() if command == "start" else None
        answer = {"info 1": f" {self.model}", "info 9": " 60000000"}.get(command, "")
        self.cable.offer(b"" if self._began else f"{command}{answer}\r".encode())


@pytest.fixture
def opened(cable):
    made = []

    def opened(model="2108", inputs=(0, 3), rate_hz=250, shares_rate=False):
        channels = [{"name": f"line {number}", "input": number} for number in inputs]
        settings = {"kind": "dataq", "port": str(cable.port), "rate_hz": rate_hz}
        device = device_for(
            checked_rig({"species": "swine", "device": settings, "channels": channels})
        )
        made.append((device, instrument := Instrument(cable, model, shares_rate)))
        instrument.start()
        channels = device.open()
        wait_until(lambda: instrument.heard[-1] == "start")
        return device, channels, instrument

    yield opened
    for device, instrument in made:
        instrument.is_on = False
        instrument.join()
        device.close()


def collected(device, done):
    items = []
    wait_until(lambda: items.extend(device.read()) or done(items))
    return items


def counts(items):
    return np.hstack([np.empty((2, 0)), *(x.values for x in items if isinstance(x, Block))]) / VOLTS


def test_a_di_2108_is_set_up_and_its_words_are_split_among_the_inputs(cable, opened):
    device, channels, instrument = opened()
    assert instrument.heard[:6] == [
        "stop",
        "info 1",
        "info 9",
        "encode 0",
        "slist 0 0",
        "slist 1 3",
    ]
    assert instrument.heard[-4:] == ["dec 4", "srate 60000", "ps 0", "start"]
    assert (channels[0].rate_hz, channels[0].raw_unit) == (250, "V")
    words = np.array([[1, -32768], [32767, 0x7473], [5, 6]], "<i2")  # 0x7473 is "st"
    items = []
    for byte in words.tobytes():
        cable.send(bytes([byte]))
        items += device.read()
    items += collected(device, lambda more: counts(items + more).shape[1] == 3)
    np.testing.assert_array_equal(counts(items), words.T)


def test_a_di_1100_has_its_digital_bits_cleared_and_reports_its_lowest_rate(cable, opened):
    device, channels, _ = opened("1100")
    assert channels[0].rate_hz == pytest.approx(915.5, abs=0.1)
    cable.send(np.array([0b10011, -16], "<i2").tobytes())
    assert counts(collected(device, bool)).ravel().tolist() == [16, -16]


def test_a_rate_that_is_shared_among_the_inputs_is_noticed_and_made_up_for(opened):
    _, channels, instrument = opened("1110", inputs=range(8), rate_hz=1000, shares_rate=True)
    assert (channels[0].rate_hz, instrument.heard[-3]) == (1000, "srate 7500")


def test_an_overflow_stores_none_of_its_marker_and_restarts_after_a_gap(cable, opened):
    device, _, instrument = opened()
    cable.send(np.array([7, 8, 9], "<i2").tobytes() + b"stop 01")
    items = collected(device, lambda items: len(items) == 3)
    assert counts(items).ravel().tolist() == [7, 8]
    assert "overran" in items[1].text and "connected again" in items[2].text
    wait_until(lambda: instrument.heard.count("start") == 3)
    cable.send(np.array([1, 2], "<i2").tobytes())
    [block] = collected(device, bool)
    assert block.start > 10 and counts([block]).ravel().tolist() == [1, 2]


def test_silence_is_a_fault(opened):
    assert "stopped sending" in collected(opened()[0], bool)[0].text


@pytest.mark.parametrize(
    ("options", "words"),
    [({"model": "2008"}, "is a DI-2008, not"), ({"model": "1100", "inputs": (5,)}, "0 to 3")],
)
def test_what_the_device_cannot_do_is_named(opened, options, words):
    with pytest.raises(WorkstationError, match=words):
        opened(**options)
