"""Lists what this computer can record from."""

from dataclasses import dataclass

from workstation.devices.kinds import device_type, kind_names
from workstation.model.errors import WorkstationError


@dataclass(frozen=True)
class Found:
    kind: str
    where: str
    """A port or a card's name; empty where none was found."""
    what: str


def available_devices() -> list[Found]:
    """Ask every kind. One that fails is listed with its failure."""
    found = []
    for kind in kind_names():
        try:
            places = device_type(kind).find() or {"": device_type(kind).title}
        except Exception as error:
            places = {"": str(error) if isinstance(error, WorkstationError) else repr(error)}
        found += [Found(kind, str(where), str(what)) for where, what in places.items()]
    return found
