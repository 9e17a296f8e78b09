"""A serial port whose every failure is one kind of error, and which is found again if it moves."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import serial
from serial.tools import list_ports

from workstation.model.errors import WorkstationError

if sys.platform == "win32":
    _FAILURES: tuple[type[Exception], ...] = (OSError, ValueError)
else:
    import termios

    _FAILURES = (OSError, ValueError, termios.error)

_MOST_A_READ = 1 << 18


class Port:
    """A serial port. `name` is a device, such as COM3, or a pyserial URL."""

    def __init__(self, name: str, baud: int) -> None:
        self.name = name
        self._baud = baud
        self._serial: serial.SerialBase | None = None
        self._identity: tuple[object, ...] | None = None

    def open(self) -> None:
        self._follow_identity()
        try:
            self._serial = serial.serial_for_url(self.name, self._baud, timeout=0, exclusive=True)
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

    def _follow_identity(self) -> None:
        """A replugged USB device may get another name; its vendor, product and number stay."""
        found = {p.device: (p.vid, p.pid, p.serial_number) for p in list_ports.comports() if p.vid}
        twins = [name for name, identity in found.items() if identity == self._identity]
        if self._identity is None:
            self._identity = found.get(self.name)
        elif self.name not in twins and len(twins) == 1:
            self.name = twins[0]


def serial_ports() -> dict[str, str]:
    """Each port's name with its description."""
    return {port.device: port.description for port in sorted(list_ports.comports())}


def ports_of_vendor(vendor_id: int) -> list[str]:
    return [port.device for port in sorted(list_ports.comports()) if port.vid == vendor_id]


def _advice(error: Exception) -> str:
    text = str(error)
    if "No such file" in text or "FileNotFoundError" in text:
        return f"there is no such port. Ports here: {', '.join(serial_ports()) or 'none'}."
    if "Permission denied" in text:
        return "permission denied. Add your user to the 'dialout' group, and log in again."
    if any(sign in text for sign in ("exclusively lock", "PermissionError", "busy")):
        return "another program is using it. Close that one (the Arduino Serial Monitor, perhaps)."
    return f"{text}."
