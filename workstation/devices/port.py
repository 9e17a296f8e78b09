"""A serial port whose failures are one kind of error, and which is never mistaken for another."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

import serial
from serial.tools import list_ports

from workstation.model.errors import WorkstationError
from workstation.plugin_api.devices import NotSure

if sys.platform == "win32":
    _FAILURES: tuple[type[Exception], ...] = (OSError, ValueError)
else:
    import termios

    _FAILURES = (OSError, ValueError, termios.error)

DATAQ_VENDOR = 0x0683
_MOST_A_READ = 1 << 18
_WRITE_S = 1.0
_WINDOWS_PORT = re.compile(r"(?:[\\/]+[.?][\\/]+)?COM\s*0*(\d+)\s*:?", re.IGNORECASE)


class _Usb(NamedTuple):
    vendor: int | None
    product: int | None
    number: str | None
    """Cheap adapters have none, or all have the same."""
    location: str | None
    """The socket that it is plugged into."""


class Port:
    """A serial port. `name` is a device, such as COM3, or a pyserial URL."""

    def __init__(self, name: str, baud: int) -> None:
        self.name = listed_name(name)
        self._baud = baud
        self._serial: serial.SerialBase | None = None
        self._usb: _Usb | None = None
        self._others: set[_Usb] = set()
        """The USB devices that were there beside it, and so are not it."""
        self._offered: tuple[str, _Usb] | None = None

    @property
    def is_remote(self) -> bool:
        return self.name.startswith(("socket://", "rfc2217://"))

    def confirm(self) -> None:
        """Take the device that the last `NotSure` asked about for this port's own."""
        if self._offered:
            self.name, self._usb, self._offered = self._offered[0], None, None

    def open(self) -> None:
        self._follow()
        try:
            self._serial = serial.serial_for_url(
                self.name, self._baud, timeout=0, exclusive=True, do_not_open=True
            )
            if not self.name.startswith("rfc2217://"):  # which has no such setting
                self._serial.write_timeout = _WRITE_S
            self._serial.open()
        except _FAILURES as error:
            raise WorkstationError(f"Cannot open {self.name}: {_advice(error)}") from error
        if sys.platform == "win32" and isinstance(self._serial, serial.Serial):
            self._serial.set_buffer_size(rx_size=1 << 20)

    def read(self) -> bytes:
        """Read all that waits. It has no timeout, which would drop its bytes on an unplug."""
        data = bytearray()
        try:
            with self._in_use() as port:
                while len(data) < _MOST_A_READ and (more := port.read(_MOST_A_READ)):
                    data += more
        except WorkstationError:
            if not data:  # otherwise the next call meets the failure again
                raise
        return bytes(data)

    def write(self, data: bytes) -> None:
        with self._in_use() as port:
            port.write(data)

    def close(self) -> None:
        port, self._serial = self._serial, None
        if port:
            with suppress(*_FAILURES):
                port.close()

    @contextmanager
    def _in_use(self) -> Iterator[serial.SerialBase]:
        try:
            if self._serial is None:
                raise OSError("the port is closed")
            yield self._serial
        except _FAILURES as error:
            raise WorkstationError(f"{self.name} was disconnected.") from error

    def _follow(self) -> None:
        """Find the USB device that was first opened, under whatever name it has now."""
        found = {
            listed_name(p.device): _Usb(p.vid, p.pid, p.serial_number, p.location)
            for p in list_ports.comports()
            if p.vid
        }
        if not (own := self._usb):
            self._usb = found.pop(self.name, None) or found.pop(os.path.realpath(self.name), None)
            self._others = set(found.values())
            return
        alike = {name: x for name, x in found.items() if x[:3] == own[:3]}
        is_unique = own.number and len(alike) == 1 and all(x[:3] != own[:3] for x in self._others)
        sure = [name for name, x in alike.items() if is_unique or (own.location and x == own)]
        if len(sure) == 1:
            self.name, self._usb = sure[0], alike[sure[0]]
            return
        new = [(name, x) for name, x in alike.items() if x not in self._others or not x.location]
        if not new:
            raise WorkstationError(f"{self.name} is not plugged in.")
        self._offered = next((pair for pair in new if pair[0] == self.name), new[0])
        raise NotSure(
            f"A device like the one that was on {self.name} is on {self._offered[0]}, and cannot "
            "be told from another of its kind. Is it the same one?"
        )


def listed_name(name: str) -> str:
    """The one spelling by which a port is compared. Windows takes many for each COM port."""
    name = name.strip()
    if sys.platform == "win32" and (match := _WINDOWS_PORT.fullmatch(name)):
        return f"COM{match[1]}"
    return name


def serial_ports() -> dict[str, str]:
    """Each port's name with its description."""
    return {listed_name(x.device): x.description for x in sorted(list_ports.comports())}


def ports_of_vendor(vendor_id: int) -> list[str]:
    return [listed_name(x.device) for x in sorted(list_ports.comports()) if x.vid == vendor_id]


def _advice(error: Exception) -> str:
    text = str(error)
    if "No such file" in text or "FileNotFoundError" in text:
        return f"there is no such port. Ports here: {', '.join(serial_ports()) or 'none'}."
    if "Permission denied" in text:
        return "permission denied. Add your user to the 'dialout' group, and log in again."
    if any(sign in text for sign in ("exclusively lock", "PermissionError", "busy")):
        return "another program is using it. Close that one (the Arduino Serial Monitor, perhaps)."
    return f"{text}."
