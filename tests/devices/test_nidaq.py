import threading
from datetime import UTC, datetime

import numpy as np
import pytest
from nidaqmx import constants

from tests.support.fake_nidaqmx import CONVERT_HZ, FakeDriver
from tests.support.running import refused, succeeded
from tests.support.stepping import MadeUpTime, Stepped
from workstation.devices.discovery import available_devices
from workstation.devices.rig import checked_rig
from workstation.live.record import record
from workstation.model.block import Block
from workstation.model.errors import WorkstationError
from workstation.recording.take import RecordOrder, Take
from workstation.storage.hdf5.session import StoredSession


@pytest.fixture
def driver(monkeypatch):
    return FakeDriver().install(monkeypatch)


def rig(*channels, **device):
    channels = channels or ({}, {"terminal": "rse", "range_v": 1})
    return checked_rig(
        {
            "species": "swine",
            "device": {"kind": "nidaq", "name": "Dev1", "rate_hz": 1000, **device},
            "channels": [{"name": f"line {i}", **own} for i, own in enumerate(channels)],
        }
    )


@pytest.fixture
def opened(driver):
    devices = []

    def opened(*channels, **settings):
        devices.append(Stepped(rig(*channels, **settings)))
        return devices[-1], devices[-1].channels

    yield opened
    for device in devices:
        device.close()
    assert driver.open_tasks == 0


def test_the_task_is_continuous_with_explicit_inputs_and_a_long_buffer(driver, opened):
    _, channels = opened()
    terminals = constants.TerminalConfiguration
    assert driver.channels == [
        {"name": "Dev1/ai0", "terminal": terminals.DIFF.value, "range": (-10, 10)},
        {"name": "Dev1/ai1", "terminal": terminals.RSE.value, "range": (-1, 1)},
    ]
    assert driver.is_running and driver.buffer >= 30_000
    assert driver.mode == constants.AcquisitionType.CONTINUOUS.value
    assert [channel.start_s for channel in channels] == [0, 1 / CONVERT_HZ]


def test_a_bridge_modules_own_rate_and_delay_are_used(driver, opened):
    _, (bridge, volts) = opened({"input": "Mod1/ai0", "bridge": True}, {"input": "Mod2/ai3"})
    assert driver.channels[0]["units"] == constants.BridgeUnits.VOLTS_PER_VOLT.value
    assert bridge.rate_hz == volts.rate_hz == pytest.approx(1612.9, abs=0.01)
    assert volts.start_s - bridge.start_s == pytest.approx(0.0248, abs=1e-4)
    assert bridge.calibrate(np.array([500e-6])) == pytest.approx(100)


def test_a_short_read_keeps_each_sample_in_its_channel(driver, opened):
    device, _ = opened()
    driver.waiting, driver.short_read = 100, 7
    device.read(), device.read()
    np.testing.assert_array_equal([device.values(0), device.values(1) - 1000], [np.arange(100)] * 2)


@pytest.mark.parametrize(
    ("call", "code", "words"),
    [
        ("ReadAnalogF64", -200279, "overran"),
        ("GetReadAttribute", -200361, "overran"),
        *(("ReadAnalogF64", x, "disconnected") for x in (-88705, -88708, -88709, -200045, -201003)),
        *(("ReadAnalogF64", code, "USB link failed") for code in (-50405, -50808)),
    ],
)
def test_after_a_failure_the_task_restarts_and_the_gap_is_as_long_as_the_outage(
    driver, opened, monkeypatch, call, code, words
):
    clock, (device, _) = MadeUpTime(monkeypatch), opened()
    clock.now_s, driver.waiting = 1000.5, 500
    device.read()
    driver.waiting, driver.failures = 100, {call: code, "StartTask": -200045}
    assert words in device.read()[0].text
    assert device.read() == []
    clock.now_s, driver.failures = 1003.0, {}
    assert "connected again" in device.read()[0].text
    clock.run(1, 0.1, lambda: (setattr(driver, "waiting", 100), device.read()))
    assert np.isnan(device.values()).sum() == 2500 and device.values()[3000] == 0
    assert driver.open_tasks == 1


def test_a_card_that_falls_silent_is_restarted_but_another_card_is_asked_about(
    driver, opened, monkeypatch
):
    clock, (device, _) = MadeUpTime(monkeypatch), opened()
    clock.now_s, driver.serial_number = clock.now_s + 10, 0x99
    assert "stopped sending" in device.read()[0].text
    clock.run(2, 0.5, device.read)
    [question] = device.source.questions
    assert "NI card 99 is where NI card 1A2B was" in question and not driver.is_running
    device.source.answer(question, is_same=True)
    assert "connected again" in device.read()[0].text


def test_every_delta_sigma_module_has_its_delay_and_an_unknown_one_is_named(opened):
    device, (slow, quick, _) = opened(*({"input": f"Mod{n}/ai0"} for n in (3, 2, 5)))
    assert quick.start_s - slow.start_s == pytest.approx(0.04, abs=1e-4)
    assert "9251 may delay" in device.told("may delay")


def test_a_module_that_would_repeat_its_samples_is_refused_or_named(driver, opened):
    with pytest.raises(WorkstationError, match=r"9219 .* at most 100 new samples"):
        opened({"input": "Mod4/ai0", "site": "radial"})
    assert constants.ADCTimingMode.HIGH_SPEED.value in driver.channels[0].values()
    assert "at most 400" in opened({"input": "Mod6/ai0"})[0].told("9217")


@pytest.mark.parametrize("call", ["StartTask", "GetReadAttribute"])
def test_the_drivers_warning_becomes_one_event(driver, opened, call):
    driver.failures[call] = 200012
    device, _ = opened()
    device.read(), device.read()
    assert ["converter" in x.text for x in device.events] == [True]


@pytest.mark.parametrize(
    ("failures", "channel", "words"),
    [
        ({"StartTask": -50103}, {}, "Another program"),
        ({"StartTask": -200022}, {}, "Another program"),
        ({}, {"input": "Dev9/ai0"}, "no such NI device.*-200220"),
        ({}, {"input": 7}, "no such NI device.*-200170"),
        ({"CreateAIVoltageChan": -200077}, {}, "own words. Possible Values: RSE"),
    ],
)
def test_a_card_that_cannot_start_says_why(driver, opened, failures, channel, words):
    driver.failures = failures
    with pytest.raises(WorkstationError, match=words):
        opened(channel)


def test_cards_with_analog_inputs_are_discovered(driver):
    found = {each.where: each.what for each in available_devices() if each.kind == "nidaq"}
    assert list(found) == ["Dev1", "Mod1", "Mod2"]
    assert found["Dev1"] == "USB-6211: Dev1/ai0 to Dev1/ai3"


def test_a_session_keeps_the_skew_and_calls_uncalibrated_volts_volts(driver, tmp_path):
    def supply(*_):
        driver.waiting = 64

    order = RecordOrder(tmp_path / "s.h5", duration_s=0.5)
    with StoredSession(
        record(rig({"gain": 100}, {}), order, threading.Event(), supply).path
    ) as session:
        pressure, volts = session.recording.channels
        assert (pressure.unit, volts.unit, volts.start_s) == ("mmHg", "V", 1 / CONVERT_HZ)
        np.testing.assert_array_equal(session.recording.samples[0][:], 100 * np.arange(500))
        np.testing.assert_array_equal(session.recording.samples[1][:], 1000 + np.arange(500))


def test_a_take_that_begins_between_two_channels_samples_keeps_both_in_place(driver, tmp_path):
    device = Stepped(rig())
    take = Take(RecordOrder(tmp_path / "s.h5"), rig(), device.channels, 0.01002, datetime.now(UTC))
    take.add_samples(Block(0, np.array([np.arange(50.0), np.arange(50.0)])))
    device.close()
    with StoredSession(take.finish().path) as session:
        recording = session.recording
        for lag_s, channel, samples in zip(
            (0, 5e-5), recording.channels, recording.samples, strict=True
        ):
            assert 0.01002 + channel.start_s == pytest.approx(samples[:1][0] / 1000 + lag_s)


def test_with_no_driver_the_list_says_what_to_install(tmp_path):
    assert "Install NI-DAQmx" in succeeded("devices")
    (tmp_path / "rig.toml").write_text(rig().as_toml())
    assert "Install NI-DAQmx" in refused(
        "record", "--rig", tmp_path / "rig.toml", "-o", tmp_path / "s.h5"
    )
