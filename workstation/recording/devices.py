"""Makes the device that a rig names."""

from functools import partial

from workstation.devices.dataq import Dataq
from workstation.devices.device import Device
from workstation.devices.joined import Joined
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
from workstation.sessions.opening import open_recording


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
