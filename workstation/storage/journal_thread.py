"""Takes entries without ever waiting, and gets them onto the disk four times a second."""

import math
import shutil
import threading
from collections import defaultdict, deque
from contextlib import suppress
from pathlib import Path

from workstation.model.block import Block, merged
from workstation.model.errors import file_error
from workstation.model.results import Update, joined
from workstation.storage.entries import AnalysisUpdate, Closing, Entry, Opening, encode
from workstation.storage.journal import JournalWriter, Record

SYNC_EVERY_S = 0.25


class JournalThread:
    """While the disk refuses, entries wait in memory and `trouble` says why."""

    def __init__(self, path: Path, opening: Opening) -> None:
        self._path = path
        self._channels = opening.channels
        try:
            self._writer = JournalWriter(path)
        except OSError as error:
            raise file_error("write", path, error) from error
        try:
            self._writer.append([encode(opening)] * 2)
        except OSError as error:
            self._writer.close()
            path.unlink()
            raise file_error("write", path, error) from error
        self._arrived: deque[Entry] = deque()
        self._unsaved: deque[tuple[list[Record], float]] = deque()
        self.saved_until_s = 0.0
        self.trouble = ""
        self.disk_left_s = math.inf
        """An estimate for the user. Recording goes on whatever it says."""
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="journal")
        self._thread.start()

    def add(self, entry: Entry) -> None:
        self._arrived.append(entry)

    def close(self) -> None:
        """Afterwards `trouble` is empty if every entry is on disk."""
        self.add(Closing())
        self._stopping.set()
        self._thread.join()
        self._save()
        self._writer.close()

    def _run(self) -> None:
        while not self._stopping.wait(SYNC_EVERY_S):
            self._save()
            with suppress(OSError):
                self.disk_left_s = self._room_s(shutil.disk_usage(self._path.parent).free)

    def _room_s(self, free_bytes: int) -> float:
        """Finishing needs room beside the journal for a raw and a calibrated copy of it."""
        least_bytes_s = sum(8 * channel.rate_hz for channel in self._channels)
        bytes_s = max(least_bytes_s, self._writer.size / (self.saved_until_s + 10))
        return max(free_bytes - 2 * self._writer.size, 0) / (3 * bytes_s)

    def _save(self) -> None:
        if arrived := [self._arrived.popleft() for _ in range(len(self._arrived))]:
            batch = _compacted(arrived)
            ends_s = [self._end_s(entry) for entry in batch if isinstance(entry, Block)]
            self._unsaved.append(([encode(entry) for entry in batch], max(ends_s, default=0.0)))
        try:
            while self._unsaved:
                self._writer.append(self._unsaved[0][0])
                self.saved_until_s = max(self.saved_until_s, self._unsaved.popleft()[1])
        except OSError as error:
            self.trouble = str(file_error("write", self._path, error))
        else:
            self.trouble = ""

    def _end_s(self, block: Block) -> float:
        channel = self._channels[block.first_channel]
        return channel.start_s + block.stop / channel.rate_hz


def _compacted(arrived: list[Entry]) -> list[Entry]:
    """The same content in fewer records, with a `Closing` still last."""
    updates: dict[int, list[Update]] = defaultdict(list)
    for entry in arrived:
        if isinstance(entry, AnalysisUpdate):
            updates[entry.number].append(entry.update)
    return [
        *merged(entry for entry in arrived if isinstance(entry, Block)),
        *(entry for entry in arrived if not isinstance(entry, Block | AnalysisUpdate | Closing)),
        *(AnalysisUpdate(number, joined(run)) for number, run in updates.items()),
        *(entry for entry in arrived if isinstance(entry, Closing)),
    ]
