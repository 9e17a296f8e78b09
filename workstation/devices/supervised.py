"""Watches over real hardware: reconnects it, and checks its rate against the computer's clock."""

import time
from collections.abc import Sequence

from workstation.devices.device import Device
from workstation.model.block import Block
from workstation.model.channel import Channel
from workstation.model.errors import WorkstationError
from workstation.model.recording import Event

RECONNECTED = "The device is connected again."
_RETRY_S = 0.5
_JUDGED_OVER_S = 10.0
_RATE_TOLERANCE = 0.03


class Supervised:
    """A device that is never lost: while the real one is, it gives no samples."""

    speed = 1.0

    def __init__(self, device: Device) -> None:
        self._device = device
        self.output = getattr(device, "output", None)
        self._rate_hz = 1.0
        self._newest_s = 0.0
        self._retry_at: float | None = None
        self._mark: tuple[float, float] | None = None
        self._heard_at = 0.0
        self._has_warned = False

    def open(self) -> Sequence[Channel]:
        channels = self._device.open()
        self._rate_hz = channels[0].rate_hz
        return channels

    def close(self) -> None:
        self._device.close()

    def read(self) -> list[Block | Event]:
        """A device's own events are passed on, and its failures become events."""
        if self._retry_at is not None:
            return self._reconnect() if time.monotonic() >= self._retry_at else []
        try:
            items = self._device.read()
        except WorkstationError as error:
            self._device.close()
            self._retry_at = time.monotonic()
            return [self._event("device", f"{error} Trying to reconnect.")]
        if blocks := [item for item in items if isinstance(item, Block)]:
            self._newest_s = blocks[-1].stop / self._rate_hz
            items += self._judge_rate(time.monotonic())
        return items

    def _reconnect(self) -> list[Block | Event]:
        try:
            if self._device.open()[0].rate_hz != self._rate_hz:
                raise WorkstationError("It came back at another rate.")
        except WorkstationError:
            self._device.close()
            self._retry_at = time.monotonic() + _RETRY_S
            return []
        self._retry_at = None
        away_s = time.monotonic() - self._heard_at if self._heard_at else 0.0
        return [self._event("device", RECONNECTED, away_s)]

    def _judge_rate(self, now: float) -> list[Event]:
        """A wrong rate scales every time and heart rate, and nothing in the signal shows it."""
        paused, self._heard_at = now - self._heard_at > 1 + 2 / self._rate_hz, now
        if self._mark is None or paused:
            self._mark = (now, self._newest_s)
        elapsed_s = now - self._mark[0]
        if self._has_warned or elapsed_s < _JUDGED_OVER_S:
            return []
        share, self._mark = (self._newest_s - self._mark[1]) / elapsed_s, None
        if abs(share - 1) <= _RATE_TOLERANCE:
            return []
        self._has_warned = True
        text = (
            f"The device sends {share * self._rate_hz:.0f} samples a second, not the "
            f"{self._rate_hz:g} in the rig. Times and heart rates are wrong until they agree."
        )
        return [self._event("warning", text)]

    def _event(self, kind: str, text: str, after_s: float = 0.0) -> Event:
        return Event(time_s=self._newest_s + after_s, kind=kind, text=text)
