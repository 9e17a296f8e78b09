"""Where samples come from: any readable file, or the device that a rig names."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from workstation.devices.device import Device
from workstation.devices.port import serial_ports
from workstation.devices.replay import Replay
from workstation.devices.rig import ReplaySettings, Rig, SerialLinesSettings, SimulatorSettings
from workstation.devices.serial_lines import SerialLines
from workstation.devices.simulator import Simulator
from workstation.devices.supervised import Supervised
from workstation.formats.table import open_table
from workstation.model.errors import WorkstationError
from workstation.model.recording import Recording
from workstation.model.species import SPECIES
from workstation.storage.finishing import journal_of
from workstation.storage.session import Session, is_hdf5


def is_session(path: Path) -> bool:
    if not path.exists() and journal_of(path).exists():
        raise WorkstationError(
            f"{path} is unfinished. Unless it is being recorded, run: workstation recover {path}"
        )
    return is_hdf5(path)


@contextmanager
def open_recording(path: Path, rate_hz: float | None = None) -> Iterator[Recording]:
    """The format is told from the content. `rate_hz` is for a file that does not state one."""
    if is_session(path):
        with Session(path) as session:
            yield session.recording
    else:
        with open_table(path, rate_hz) as recording:
            yield recording


def device_for(rig: Rig) -> Device:
    match rig.device:
        case SimulatorSettings():
            return Simulator(rig.device, rig.channels, rig.species)
        case ReplaySettings(file=file, rate_hz=rate_hz, speed=speed):
            return Replay(partial(open_recording, file, rate_hz), rig.channels, speed)
        case SerialLinesSettings():
            return Supervised(SerialLines(rig.device, rig.channels))


def available_devices() -> list[tuple[str, str, str]]:
    """The kind, the place and a description of each."""
    ports = [("serial-lines", name, what) for name, what in serial_ports().items()]
    return [
        *(ports or [("serial-lines", "", "No serial port was found")]),
        ("replay", "", "Any session or table"),
        ("simulator", "", f"A simulated {', '.join(SPECIES)}"),
    ]
