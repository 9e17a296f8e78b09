"""Reads one real device on a thread of its own, and takes it back when it has been lost."""

import sys
import threading
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from workstation.model.block import Block
from workstation.model.channel import MAX_RATE_HZ
from workstation.model.errors import WorkstationError
from workstation.plugin_api.devices import Device, NotSure, Stream
from workstation.runtime.log import logged

RECONNECTED = "The device is connected again."
_POLL_S, _RETRY_S, _ASKED_RETRY_S = 0.004, 0.5, 3.0
_CLOSING_S = 2.0
_UNWATCHED_S = 0.1


def now_s() -> float:
    """The computer's clock. Windows' monotonic one moves in steps of 16 ms."""
    return time.perf_counter() if sys.platform == "win32" else time.monotonic()


@dataclass(frozen=True)
class Arrival:
    block: Block
    at_s: float
    """When its last sample was taken at the latest, by `now_s`."""
    is_first: bool = False
    """The device has been opened anew, and counts from 0 again."""
    was_watched: bool = True
    """False if nothing was read for a while before it, so that it may hold old samples."""


@dataclass(frozen=True)
class Remark:
    kind: str
    text: str


class Supervised:
    """Nothing here waits for the device. What it has sent collects in `heard`."""

    def __init__(self, device: Device[Any]) -> None:
        self.device = device
        self.heard: deque[Arrival | Remark] = deque()
        self.stream: Stream | None = None
        """None until it has first opened."""
        self.failure = ""
        """Why it could not be opened the first time."""
        self.question = ""
        """What the user must answer before it is taken back."""
        self._declined = self._identity = self._offered = ""
        self._is_open = self._is_first = self._is_confirmed = False
        self._retry_at = self._read_at = -np.inf
        self._ending = threading.Event()
        self._thread = threading.Thread(target=self._run, name="device", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        """A device that hangs is left behind."""
        self._ending.set()
        if self._thread.is_alive():
            self._thread.join(_CLOSING_S)

    def answer(self, question: str, *, is_same: bool) -> None:
        if question and question == self.question:
            self._declined, self._is_confirmed, self.question = (
                "" if is_same else question,
                is_same,
                "",
            )
            self._retry_at = -np.inf

    def step(self) -> bool:
        """Open or read the device once, and say whether samples came. The thread does only this."""
        try:
            if self._is_open:
                return self._read()
            if now_s() >= self._retry_at and not self.failure:
                self._open()
        except Exception as error:
            self._lose(error)
        finally:
            while self.device.warnings:
                self.heard.append(Remark("warning", str(self.device.warnings.pop(0))))
        return False

    def _run(self) -> None:
        while not self._ending.wait(0.001 if self.step() else _POLL_S):
            pass
        self._close_device()

    def _open(self) -> None:
        if self._is_confirmed:
            self._is_confirmed, self._identity = False, self._offered or self._identity
            self.device.confirm()
        stream, self._offered = self.device.open(), ""
        if not 0 < stream.rate_hz <= 1.05 * MAX_RATE_HZ or len(stream.starts_s) not in (
            0,
            len(self.device.channels),
        ):
            raise ValueError(f"it opened as {stream}")
        if self.stream and stream.rate_hz != self.stream.rate_hz:
            raise WorkstationError("It came back at another rate.")
        if self.stream and stream.identity != self._identity:
            self._offered = stream.identity
            raise NotSure(
                f"{stream.identity} is where {self._identity} was. Is it wired to the same lines?"
            )
        if self.stream and not self.question:
            self.heard.append(Remark("device", RECONNECTED))
        self._is_first = bool(self.stream) and not stream.counts_on
        self._identity, self._is_open, self._read_at = stream.identity, True, now_s()
        self.stream = self.stream or stream

    def _read(self) -> bool:
        assert self.stream  # it is open
        blocks = self.device.read()
        before_s, self._read_at = self._read_at, now_s()
        for block in blocks:
            values = np.array(block.values, np.float64)
            if values.ndim != 2 or len(values) != len(self.device.channels) or block.start < 0:
                raise ValueError(
                    f"a block needs a row for each channel, and has the shape {values.shape}"
                )
            if values.size:
                if self.question:
                    self.question = ""
                    self.heard.append(Remark("device", RECONNECTED))
                at_s, was_watched = (
                    self._read_at - self.stream.delay_s,
                    self._read_at - before_s < _UNWATCHED_S,
                )
                self.heard.append(
                    Arrival(Block(int(block.start), values), at_s, self._is_first, was_watched)
                )
                self._is_first, self._declined = False, ""
        return bool(blocks)

    def _lose(self, error: Exception) -> None:
        text = str(error)
        if not isinstance(error, WorkstationError):
            text = f"{self.device.title} failed: {error!r}."
            logged(error)
        was_open, self._is_open = self._is_open, False
        self._close_device()
        self._retry_at = now_s() + (
            0 if was_open and self._read_at > self._retry_at + _RETRY_S else _RETRY_S
        )
        if not self.stream:
            self.failure = text
        elif isinstance(error, NotSure):
            self._retry_at += _ASKED_RETRY_S if was_open or self._offered else 0
            if text not in (self.question, self._declined):
                self.question = text
                self.heard.append(
                    Remark("device", f"{text} Nothing is recorded from it meanwhile.")
                )
        else:
            self.question = ""
            if was_open:
                self.heard.append(Remark("device", f"{text} Trying to reconnect."))

    def _close_device(self) -> None:
        with suppress(Exception):  # it is lost already, and that has been told
            self.device.close()
