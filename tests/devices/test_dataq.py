from contextlib import ExitStack

import numpy as np
import pytest

from tests.support.dataq import Instrument
from tests.support.running import wait_until
from tests.support.stepping import Stepped
from workstation.model.errors import WorkstationError

VOLTS = 10 / 32768


@pytest.fixture
def opened(cable):
    def opened(model="2108", inputs=(0, 3), rate_hz=250, **options):
        channels = [{"name": f"line {number}", "input": number} for number in inputs]
        settings = {"kind": "dataq", "port": str(cable.port), "rate_hz": rate_hz}
        instrument = stack.enter_context(Instrument(cable, model, **options))
        device = Stepped({"species": "swine", "device": settings, "channels": channels})
        stack.callback(device.close)
        wait_until(lambda: instrument.heard[-1] == "start")
        return device, instrument

    with ExitStack() as stack:
        yield opened


def counts(device, at_least):
    device.until(lambda: np.isfinite(device.values()).sum() >= at_least)
    return np.array([device.values(0), device.values(1)]) / VOLTS


def test_a_di_2108_is_set_up_and_its_words_are_split_among_the_inputs(cable, opened):
    device, instrument = opened()
    assert {"encode 0", "slist 0 0", "slist 1 3"} < {*instrument.heard}
    assert instrument.heard[-4:] == ["dec 4", "srate 60000", "ps 0", "start"]
    assert (device.channels[0].rate_hz, device.channels[0].raw_unit) == (instrument.rate_hz, "V")
    words = np.array([[1, -32768], [32767, 0x7473], [5, 6]], "<i2")  # 0x7473 is "st"
    for byte in words.tobytes():
        cable.send(bytes([byte]))
        device.read()
    np.testing.assert_array_equal(counts(device, 3), words.T)
    assert instrument.rate_hz == 250 and not device.events


def test_a_di_1100_has_its_digital_bits_cleared_and_old_firmware_is_named(cable, opened):
    device, _ = opened("1100", firmware="65")
    assert device.channels[0].rate_hz == pytest.approx(915.5, abs=0.1)
    cable.send(np.array([0b10011, -16], "<i2").tobytes())
    assert counts(device, 1).ravel().tolist() == [16, -16]
    assert "firmware 1.01" in device.events[0].text


def test_a_di_1100_is_never_run_faster_than_it_can(opened):
    device, instrument = opened("1100", inputs=(0,), rate_hz=100_000)
    assert (device.channels[0].rate_hz, instrument.settings["srate"]) == (40_000, 1500)


def test_a_rate_that_is_shared_among_the_inputs_is_noticed_and_made_up_for(opened):
    device, instrument = opened("1110", inputs=range(8), rate_hz=1000, shares_rate=True)
    assert (device.channels[0].rate_hz, instrument.settings["srate"]) == (1000, 7500)


def test_an_overflow_stores_none_of_its_marker_and_restarts_after_a_gap(cable, opened):
    device, instrument = opened()
    cable.send(np.array([7, 8, 9], "<i2").tobytes() + b"stop 01")
    device.told("overran"), device.told("connected again")
    wait_until(lambda: instrument.heard.count("start") == 3)
    cable.send(np.array([1, 2], "<i2").tobytes())
    found = counts(device, 2)
    assert found.shape[1] > 10 and found[np.isfinite(found)].tolist() == [7, 1, 8, 2]


def test_silence_is_a_fault(opened):
    assert "DATAQ" in opened()[0].told("stopped sending")


@pytest.mark.parametrize(
    ("options", "words"),
    [({"model": "2008"}, "is a DI-2008, not"), ({"model": "1100", "inputs": (5,)}, "0 to 3")],
)
def test_what_the_device_cannot_do_is_named(opened, options, words):
    with pytest.raises(WorkstationError, match=words):
        opened(**options)
