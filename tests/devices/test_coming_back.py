"""Which device is taken back, that waiting for one holds nothing up, and a user's own device."""

import re
import socket
import threading
import time
from pathlib import Path

import numpy as np
import pytest

from tests.support.running import Cable, succeeded, wait_until
from tests.support.stepping import MadeUpBoard, MadeUpTime, Stepped, Usb, serial_rig
from workstation.devices.boards import serial_lines
from workstation.devices.boards.serial_lines import SerialLines
from workstation.devices.port import Port
from workstation.devices.rig import checked_rig
from workstation.live.session import LiveSession
from workstation.model.errors import WorkstationError
from workstation.recording.messages import Saved
from workstation.recording.take import RecordOrder
from workstation.storage.hdf5.session import StoredSession

MANUAL = (Path(__file__).parents[2] / "docs" / "plugins.md").read_text("utf-8")


@pytest.fixture
def replugged(monkeypatch):
    """Unplugs our board, whose values are 1, and lets `then` plug things in. A twin's are 2."""

    def replugged(then, number=None, twin_number=None, twin_was_there=True):
        clock, usb = MadeUpTime(monkeypatch), Usb(monkeypatch)
        ours = MadeUpBoard(clock, 100, lambda x: [0 * x + 1], socket="1-1", number=number)
        twin = MadeUpBoard(clock, 100, lambda x: [0 * x + 2], socket="1-2", number=twin_number)
        usb.plugged = {"COM3": ours} | ({"COM4": twin} if twin_was_there else {})
        device = Stepped(serial_rig(("COM3", 100, True, ["radial"])))
        (go := lambda: clock.run(2, 0.05, device.read))()
        usb.plugged = {}
        go()
        usb.plugged, before = then(ours, twin), device.tapes[0].stop
        go()
        return (
            device,
            go,
            lambda: {*device.values()[before:][np.isfinite(device.values()[before:])]},
        )

    return replugged


def moved(board):
    board.socket = "1-3"
    return board


@pytest.mark.parametrize(
    ("then", "options", "taken"),
    [
        (lambda ours, twin: {"COM4": twin}, {}, set()),
        (lambda ours, twin: {"COM3": twin}, {}, set()),
        (lambda ours, twin: {"COM3": twin, "COM9": ours}, {}, {1}),
        (lambda ours, twin: {"COM3": twin}, {"number": "A", "twin_number": "B"}, set()),
        (lambda ours, twin: {"COM3": twin}, {"number": "0001", "twin_number": "0001"}, set()),
        (lambda ours, twin: {"COM3": twin, "COM9": moved(ours)}, {"number": "A"}, {1}),
    ],
)
def test_a_twin_adapter_is_never_taken_for_ours(replugged, then, options, taken):
    device, _, since = replugged(then, **options)
    assert since() == taken and not device.source.questions


@pytest.mark.parametrize("is_same", [True, False])
def test_where_it_cannot_be_told_the_user_is_asked_once(replugged, is_same):
    device, go, since = replugged(lambda ours, _: {"COM7": moved(ours)}, twin_was_there=False)
    [question] = device.source.questions
    assert "COM7" in question and not since()
    device.source.answer(question, is_same=is_same)
    go()
    assert since() == ({1} if is_same else set()) and not device.source.questions


def test_other_lines_on_the_same_port_are_asked_about(cable):
    device = Stepped(cable.rig())
    cable.send("0,1,2\n1,1,2\n")
    device.until(lambda: device.tapes[0].stop)
    cable.unplug(), device.told("disconnected")
    cable.plug(), device.told("connected again")
    cable.send("2,7,7,7\n3,7,7,7\n4,7,7,7\n")
    device.told("not as they were")
    assert device.values().tolist() == [1, 1] and device.source.questions


def test_a_dead_network_link_is_made_anew(monkeypatch):
    monkeypatch.setattr(serial_lines, "_DEAD_LINK_S", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as server:
        device = Stepped(
            serial_rig((f"socket://127.0.0.1:{server.getsockname()[1]}", 100, True, ["a"]))
        )
        device.told("stopped sending"), device.told("connected again")
        device.close()


def test_a_write_that_nobody_takes_comes_to_an_end(tmp_path):
    (port := Port(str((cable := Cable(tmp_path)).port), 9600)).open()
    with pytest.raises(WorkstationError):
        port.write(bytes(1 << 20))
    port.close(), cable.unplug()


@pytest.fixture
def hanging(monkeypatch):
    """Once it is cleared, opening a serial device hangs until the test is over."""
    (goes := threading.Event()).set()
    monkeypatch.setattr(
        SerialLines, "open", lambda x, real=SerialLines.open: goes.wait() and real(x)
    )
    yield goes
    goes.set()


def test_stop_does_not_wait_for_a_device_that_is_reconnecting_or_opening(cable, tmp_path, hanging):
    order, news = RecordOrder(tmp_path / "s.h5"), []
    session = LiveSession(checked_rig(cable.rig(("count",))), isolated=False, at_once=order)

    def until(condition):
        return wait_until(condition, lambda: news.extend(session.poll(0.01)))

    until(lambda: session.recorder.take)
    cable.send("0,1\n1,2\n")
    until(lambda: session.timeline.end_s)
    hanging.clear(), cable.unplug()
    until(lambda: any("disconnected" in getattr(x, "text", "") for x in news))
    time.sleep(0.6)
    session.recorder.stop()
    assert until(lambda: [x for x in news if isinstance(x, Saved)])[0].outcome.path == order.path
    session.close()
    session = LiveSession(session.rig, isolated=False, at_once=RecordOrder(tmp_path / "t.h5"))
    session.recorder.stop()
    until(lambda: any("before the device had opened" in getattr(x, "text", "") for x in news))


@pytest.mark.parametrize("as_package", [False, True])
def test_the_manuals_device_is_one_file(home, tmp_path, monkeypatch, as_package):
    [code] = (x for x in re.findall(r"```python\n(.*?)```", MANUAL, re.S) if "(Device[" in x)
    (home / "plugins" / "devices").mkdir()
    (home / "plugins" / "devices" / "broken.py").write_text("1 / 0")
    (home / ("mine.py" if as_package else "plugins/devices/sine.py")).write_text(code)
    if as_package:
        (about := home / "mine-1.dist-info").mkdir()
        (about / "METADATA").write_text("Name: mine\nVersion: 1\n")
        (about / "entry_points.txt").write_text("[workstation.devices]\nsine = mine:Sine")
        monkeypatch.setenv("PYTHONPATH", str(home))
    rig = 'species = "rat"\n[device]\nkind = "sine"\nhz = 5\n[[channels]]\nname = "a"\ngain = 2.0'
    (tmp_path / "rig.toml").write_text(rig)
    succeeded("record", "--rig", tmp_path / "rig.toml", "-o", tmp_path / "s.h5", "--duration", 0.4)
    with StoredSession(tmp_path / "s.h5") as session:
        wanted = 2 * np.sin(2 * np.pi * 5 * np.arange(400) / 1000)
        np.testing.assert_allclose(session.recording.samples[0][:], wanted, atol=1e-9)
    if not as_package:
        with pytest.raises(WorkstationError, match="'broken' cannot be loaded: ZeroDivision"):
            checked_rig({"species": "rat", "device": {"kind": "broken"}})
