"""Where samples come from: any readable file, or the device that a rig names."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from workstation.devices.dataq import VENDOR_ID, Dataq
from workstation.devices.device import Device
from workstation.devices.joined import Joined
from workstation.devices.port import ports_of_vendor, serial_ports
from workstation.devices.replay import Replay
from workstation.devices.rig import Rig, RigChannel
from workstation.devices.serial_lines import SerialLines
from workstation.devices.settings import (
    DataqSettings,
    DeviceSettings,
    NidaqSettings,
    ReplaySettings,
    SerialLinesSettings,
    SimulatorSettings,
)
from workstation.devices.supervised import Supervised
from workstation.formats.readers import open_file
from workstation.model.errors import WorkstationError
from workstation.model.progress import Progress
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
def open_recording(
    path: Path, rate_hz: float | None = None, progress: Progress = lambda _: None
) -> Iterator[Recording]:
    """The format is told from the content. `rate_hz` is for a file that does not state one."""
    if is_session(path):
        with Session(path) as session:
            yield session.recording
    else:
        with open_file(path, rate_hz, progress) as recording:
            yield recording


def device_for(rig: Rig) -> Device:
    devices = [_device(settings, channels, rig.species) for settings, channels in rig.devices()]
    return devices[0] if len(devices) == 1 else Joined(*devices)


def _device(settings: DeviceSettings, channels: tuple[RigChannel, ...], species: str) -> Device:
    """The simulator and NI's package are slow to import, so each waits until it is wanted."""
    match settings:
        case SimulatorSettings():
            from workstation.devices.simulator import Simulator

            return Simulator(settings, channels, species)
        case ReplaySettings(file=file, rate_hz=rate_hz, speed=speed):
            return Replay(partial(open_recording, file, rate_hz), channels, speed)
        case SerialLinesSettings():
            return Supervised(SerialLines(settings, channels))
        case DataqSettings():
            return Supervised(Dataq(settings, channels))
        case NidaqSettings():
            from workstation.devices.nidaq import Nidaq

            return Supervised(Nidaq(settings, channels))


@dataclass(frozen=True)
class Found:
    kind: str
    where: str
    """A port or a card's name; empty where none was found."""
    what: str


def available_devices() -> list[Found]:
    from workstation.devices.nidaq import cards

    try:
        ni = [
            Found("nidaq", c.name, f"{c.product}: {c.inputs[0]} to {c.inputs[-1]}") for c in cards()
        ]
    except WorkstationError as error:
        ni = [Found("nidaq", "", str(error))]
    dataqs = ports_of_vendor(VENDOR_ID)
    ports = [
        Found("dataq" if name in dataqs else "serial-lines", name, what)
        for name, what in serial_ports().items()
    ]
    return [
        *(ni or [Found("nidaq", "", "The NI driver is installed, and finds no card")]),
        *(ports or [Found("serial-lines", "", "No serial port was found")]),
        *([] if dataqs else [Found("dataq", "", "No DATAQ in CDC mode was found")]),
        Found("replay", "", "Any session or importable file"),
        Found("simulator", "", f"A simulated {', '.join(SPECIES)}"),
    ]
