"""A port is the same port however its name is spelt, on a mock of Windows."""

import tomllib
from types import SimpleNamespace

import pytest
import serial

from tests.support.stepping import MadeUpBoard, MadeUpTime, Stepped, Usb, serial_rig
from workstation.devices import port
from workstation.devices.rig_text import rig_text

SPELLINGS = ["COM3", "com3", "Com3", r"\\.\COM3", r"\\.\com3", "//./COM3", "COM3:", " com 3 "]


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(port, "sys", SimpleNamespace(platform="win32"))


@pytest.mark.parametrize("name", SPELLINGS)
def test_another_board_on_the_same_port_is_not_taken_unasked(monkeypatch, windows, name):
    clock = MadeUpTime(monkeypatch)
    usb = Usb(monkeypatch)
    link_to = serial.serial_for_url
    monkeypatch.setattr(serial, "serial_for_url", lambda *_, **__: link_to("COM3"))
    usb.plugged["COM3"] = MadeUpBoard(clock, 100, lambda x: [0 * x + 1], socket="1-1")
    device = Stepped(serial_rig((name, 100, True, ["radial"])))
    clock.run(1, 0.1, device.read)
    usb.plugged["COM3"] = MadeUpBoard(clock, 100, lambda x: [0 * x + 2], socket="1-2")
    clock.run(2, 0.1, device.read)
    assert set(device.values()) == {1} and device.source.questions


def test_other_names_keep_their_case(monkeypatch, windows):
    assert port.listed_name("socket://Com3:23") == "socket://Com3:23"
    assert port.listed_name("com30") == "COM30"
    monkeypatch.setattr(port, "sys", SimpleNamespace(platform="linux"))
    assert [port.listed_name(x) for x in ("com3", "/dev/ttyusb0")] == ["com3", "/dev/ttyusb0"]


@pytest.mark.parametrize("typed", [r'"\\.\COM3"', r"'\\.\COM3'", r'"\\\\.\\COM3"'])
def test_a_rig_may_give_the_long_name_in_any_quotes(tmp_path, typed):
    (tmp_path / "rig.toml").write_text(f"port = {typed}\n")
    assert tomllib.loads(rig_text(tmp_path / "rig.toml")) == {"port": r"\\.\COM3"}
