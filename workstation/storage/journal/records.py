"""An append-only file of checked records. Damage to one costs that record and no other."""

import os
import struct
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from workstation.model.errors import WorkstationError
from workstation.storage.files import sync_folder

VERSION = 2  # version 1 is the same, less some fields of beats and of their provenance
_MARK = b"\x89AWJ"
_HEAD = struct.Struct("<4sHHQII")  # mark, version, kind, sequence, length, the payload's CRC-32
_HEAD_CRC = struct.Struct("<I")
_HEAD_SIZE = _HEAD.size + _HEAD_CRC.size
_SEARCH_BYTES, _COPY_BYTES = 1 << 16, 1 << 22

Growth = Callable[[], int | None]
"""Waits until a journal that is being written has more, and gives its size; None at its end."""


@dataclass(frozen=True)
class Record:
    kind: int
    payload: bytes


def is_journal(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_MARK)) == _MARK


class JournalWriter:
    """Creates the file, or if it may `resume`, adds to it. Nothing is ever written over."""

    def __init__(self, path: Path, *, resume: bool = False) -> None:
        self.path = path
        earlier = JournalReader(path) if resume and path.exists() else None
        self._sequence = sum(1 for _ in earlier) + earlier.lost_records if earlier else 0
        self._file = path.open("r+b" if earlier else "x+b", buffering=0)
        self.size = earlier.size if earlier else 0
        """Bytes that are safely on disk."""
        self._is_doubted = False
        sync_folder(path.parent)

    def append(self, records: Sequence[Record]) -> None:
        """Append records, and return once they are on disk. After an `OSError`, try it again."""
        data = b"".join(_framed(r, number) for number, r in enumerate(records, self._sequence))
        try:
            self._require_file()
            self._file.seek(self.size)
            self._write(data)
            os.fsync(self._file.fileno())
        except OSError:
            self._is_doubted = True
            raise
        self._sequence += len(records)
        self.size += len(data)

    def continue_from(self, other: "JournalWriter") -> None:
        """Begin as a copy of it. `EOFError` means that it, and not this one, has failed."""
        while self.size < other.size:
            if not (data := other._read(self.size, min(other.size - self.size, _COPY_BYTES))):
                raise EOFError
            self._write(data)
            self.size += len(data)
        self._sequence = other._sequence

    def close(self) -> None:
        with suppress(OSError):
            self._file.close()

    def _require_file(self) -> None:
        """Open the path anew after any doubt: a handle does not survive its disk's absence."""
        named = self.path.stat()  # writes to a deleted file succeed, and save nothing
        with suppress(OSError):
            if not self._is_doubted and os.path.samestat(named, os.fstat(self._file.fileno())):
                return
        file = self.path.open("r+b", buffering=0)
        self.close()
        # A disk may forget its last writes. The reader then counts those records as lost.
        self._file, self.size, self._is_doubted = file, min(self.size, named.st_size), False

    def _read(self, position: int, count: int) -> bytes:
        """Read by the handle, which outlives the name, or else by the name. Empty if neither."""
        with suppress(OSError, ValueError):
            self._file.seek(position)
            return self._file.read(count)
        with suppress(OSError), self.path.open("rb") as file:
            file.seek(position)
            return file.read(count)
        return b""

    def _write(self, data: bytes) -> None:
        rest = memoryview(data)
        while rest:
            rest = rest[self._file.write(rest) :]


def _framed(record: Record, sequence: int) -> bytes:
    payload = record.payload
    head = _HEAD.pack(_MARK, VERSION, record.kind, sequence, len(payload), zlib.crc32(payload))
    return head + _HEAD_CRC.pack(zlib.crc32(head)) + payload


class JournalReader:
    """Iterating gives every sound record; afterwards the attributes say what was not."""

    def __init__(self, path: Path, position: int = 0, grown: Growth | None = None) -> None:
        self._path, self._grown = path, grown
        self.size = 0 if grown else path.stat().st_size
        self.position = position
        self.lost_records = 0
        """Missing from between sound ones."""
        self.tail_bytes = 0
        """After the last sound record: a write that was cut off, or damage."""

    def __iter__(self) -> Iterator[Record]:
        expected = sound_until = 0
        with self._path.open("rb") as file:
            while self.position < self.size or self._has_grown():
                found = self._read_one(file)
                if found and found[0] >= expected:
                    self.lost_records += found[0] - expected
                    expected = found[0] + 1
                    self.position = sound_until = file.tell()
                    yield found[1]
                else:
                    self.position = self._next_mark(file, self.position + 1)
        self.tail_bytes = self.size - sound_until

    def _has_grown(self) -> bool:
        self.size = (self._grown() if self._grown else None) or self.size
        return self.position < self.size

    def _read_one(self, file: BinaryIO) -> tuple[int, Record] | None:
        file.seek(self.position)
        head = file.read(_HEAD_SIZE)
        if head[_HEAD.size :] != _HEAD_CRC.pack(zlib.crc32(head[: _HEAD.size])):
            return None
        mark, version, kind, sequence, length, crc = _HEAD.unpack_from(head)
        if mark != _MARK or length > self.size - file.tell():
            return None
        if version > VERSION:
            raise WorkstationError(
                f"{self._path} was written by a newer release. Update Aortic Workstation."
            )
        payload = file.read(length)
        return (sequence, Record(kind, payload)) if zlib.crc32(payload) == crc else None

    def _next_mark(self, file: BinaryIO, start: int) -> int:
        for position in range(start, self.size, _SEARCH_BYTES):
            file.seek(position)
            if (found := file.read(_SEARCH_BYTES + len(_MARK) - 1).find(_MARK)) >= 0:
                return position + found
        return self.size
