"""An append-only file of checked records. Damage to one costs that record and no other."""

import errno
import os
import struct
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import BinaryIO, NamedTuple

from workstation.model.errors import WorkstationError
from workstation.storage.files import sync_folder

VERSION = 3
"""Versions 1 and 2 are framed alike. They lack some kinds of record, and some fields of others."""
_MARK = b"\x89AWJ"
_HEAD = struct.Struct("<4sHHQII")  # mark, version, kind, sequence, length, the payload's CRC-32
_HEAD_CRC = struct.Struct("<I")
_HEAD_SIZE = _HEAD.size + _HEAD_CRC.size
_SEARCH_BYTES, _COPY_BYTES = 1 << 16, 1 << 22
_SECTOR_BYTES = 4096
_REPEAT_AFTER_BYTES = (0, 8 << 10, 64 << 10, 1 << 20)
"""A vital record is written again this far on, beyond a bad sector, cluster or flash page.

A repeat keeps its sequence number, so every release's reader passes over one that it has had.
"""

Growth = Callable[[], int | None]
"""Waits until a journal that is being written has more, and gives its size; None at its end."""


@dataclass(frozen=True)
class Record:
    kind: int
    payload: bytes
    is_vital: bool = field(default=False, compare=False)
    """Whether its loss would cost more than a moment of the recording. Readers do not know."""


class Located(NamedTuple):
    """A sound record in its file."""

    record: Record
    sequence: int
    position: int
    stop: int


class JournalWriter:
    """Creates the file, or if it may `resume`, adds to it. Nothing is ever written over."""

    def __init__(self, path: Path, *, resume: bool = False) -> None:
        self.path = path
        earlier = JournalReader(path) if resume and path.exists() else None
        self.sequence = sum(1 for _ in earlier) + earlier.lost_records if earlier else 0
        """The next record's number. Readers take any that are skipped for lost records."""
        self._repeats: list[tuple[int, bytes]] = []
        """Where each repeat falls due, and its bytes."""
        self._file = path.open("r+b" if earlier else "x+b", buffering=0)
        self.size = earlier.size if earlier else 0
        """Bytes that are safely on disk."""
        self._is_doubted = False
        sync_folder(path.parent)

    def append(self, records: Sequence[Record]) -> None:
        """Append records, and return once they are on disk. After an `OSError`, try it again."""
        data = bytearray()
        repeats = list(self._repeats)
        for number, record in enumerate(records, self.sequence):
            data += (framed := _framed(record, number))
            end = self.size + len(data)
            if record.is_vital:
                repeats += [(end + distance, framed) for distance in _REPEAT_AFTER_BYTES]
            data += b"".join(repeat for due, repeat in repeats if due <= end)
            repeats = [(due, repeat) for due, repeat in repeats if due > end]
        try:
            self._require_file()
            self._file.seek(self.size)
            self._write(data)
            os.fsync(self._file.fileno())
        except OSError:
            self._is_doubted = True
            raise
        self._repeats = repeats
        self.sequence += len(records)
        self.size += len(data)

    def continue_from(self, other: "JournalWriter") -> None:
        """Begin as a copy of it. `EOFError` means that it, and not this one, has failed."""
        while self.size < other.size:
            if not (data := other._read(self.size, min(other.size - self.size, _COPY_BYTES))):
                raise EOFError
            self._write(data)
            if self._read(self.size, len(data)) != data:
                raise OSError(errno.EIO, "It did not read back as written")
            self.size += len(data)
        self._repeats = list(other._repeats)
        self.sequence = other.sequence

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

    def _write(self, data: bytes | bytearray) -> None:
        rest = memoryview(data)
        while rest:
            rest = rest[self._file.write(rest) :]


def _framed(record: Record, sequence: int) -> bytes:
    payload = record.payload
    head = _HEAD.pack(_MARK, VERSION, record.kind, sequence, len(payload), zlib.crc32(payload))
    return head + _HEAD_CRC.pack(zlib.crc32(head)) + payload


class JournalReader:
    """Iterating gives every sound record once; afterwards the attributes say what was not.

    A record that only a repeat has saved comes late, where that repeat is.
    """

    def __init__(self, path: Path, position: int = 0, grown: Growth | None = None) -> None:
        self._path, self._grown = path, grown
        self.size = 0 if grown else path.stat().st_size
        self.position = position
        self.tail_bytes = 0
        """After the last sound record: a write that was cut off, or damage."""
        self._has_bad_bytes = False
        self._skipped: list[range] = []
        self._restored: set[int] = set()

    @property
    def lost_records(self) -> int:
        """How many are missing from between sound ones."""
        return sum(map(len, self._skipped)) - len(self._restored)

    @property
    def is_damaged(self) -> bool:
        """Whether anything is wrong before its tail, or the disk could not read some of it."""
        return self._has_bad_bytes or bool(self._skipped)

    def __iter__(self) -> Iterator[Record]:
        return (found.record for found in self.located())

    def located(self) -> Iterator[Located]:
        expected = 0
        sound_until = self.position
        with self._path.open("rb", buffering=0) as file:
            while self.position < self.size or self._has_grown():
                if not (found := self.read_at(file, self.position)):
                    self.position = self._next_mark(file, self.position + 1)
                    continue
                self._has_bad_bytes |= found.position > sound_until
                self.position = sound_until = found.stop
                if found.sequence > expected:
                    self._skipped.append(range(expected, found.sequence))
                if found.sequence >= expected:
                    expected = found.sequence + 1
                    yield found
                elif self._is_missing(found.sequence):
                    self._restored.add(found.sequence)
                    yield found
        self.tail_bytes = self.size - sound_until

    def read_at(self, file: BinaryIO, position: int) -> Located | None:
        """Read the record at a position of the open journal; None if there is no sound one."""
        head = self._read(file, position, _HEAD_SIZE)
        if head[_HEAD.size :] != _HEAD_CRC.pack(zlib.crc32(head[: _HEAD.size])):
            return None
        mark, version, kind, sequence, length, crc = _HEAD.unpack_from(head)
        stop = position + _HEAD_SIZE + length
        if mark != _MARK or stop > self.size:
            return None
        if version > VERSION:
            raise WorkstationError(
                f"{self._path} was written by a newer release. Update Aortic Workstation."
            )
        payload = self._read(file, position + _HEAD_SIZE, length)
        if zlib.crc32(payload) != crc:
            return None
        return Located(Record(kind, payload), sequence, position, stop)

    def _is_missing(self, sequence: int) -> bool:
        return sequence not in self._restored and any(sequence in x for x in self._skipped)

    def _has_grown(self) -> bool:
        self.size = (self._grown() if self._grown else None) or self.size
        return self.position < self.size

    def _next_mark(self, file: BinaryIO, start: int) -> int:
        for position in range(start, self.size, _SEARCH_BYTES):
            data = self._read(file, position, _SEARCH_BYTES + len(_MARK) - 1)
            if (found := data.find(_MARK)) >= 0:
                return position + found
        return self.size

    def _read(self, file: BinaryIO, position: int, count: int) -> bytes:
        """Read some bytes, with zeros for each sector that the disk cannot give."""
        try:
            file.seek(position)
            return file.read(count)
        except OSError:
            self._path.stat()  # a disk that has gone is no bad sector
            self._has_bad_bytes = True
        stop = min(position + count, self.size)
        first_edge = position - position % _SECTOR_BYTES + _SECTOR_BYTES
        edges = [position, *range(first_edge, stop, _SECTOR_BYTES), stop]
        if len(edges) == 2:
            return bytes(max(stop - position, 0))
        return b"".join(self._read(file, low, high - low) for low, high in pairwise(edges))
