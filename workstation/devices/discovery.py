"""Lists what this computer can record from."""

from dataclasses import dataclass

from workstation.devices.dataq import VENDOR_ID
from workstation.devices.port import ports_of_vendor, serial_ports
from workstation.model.errors import WorkstationError
from workstation.model.species import SPECIES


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
