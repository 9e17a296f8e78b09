"""Takes entries without ever waiting, and gets them onto the disk four times a second."""

import errno
import math
import shutil
import threading
import time
from collections import defaultdict, deque
from contextlib import suppress
from pathlib import Path

from workstation.model.block import Block, merged
from workstation.model.errors import file_error
from workstation.model.measured import NewRows
from workstation.model.results import Update, joined
from workstation.storage.files import scratch_files
from workstation.storage.journal.entries import AnalysisUpdate, Closing, Entry, Opening, encode
from workstation.storage.journal.records import JournalWriter, Record

SYNC_EVERY_S = 0.25
_STALLED_S = 3.0


class JournalThread:
    """Writes a journal. While the disk refuses, entries wait in memory and `trouble` says why."""

    def __init__(self, path: Path, opening: Opening) -> None:
        self._channels = opening.channels
        self._essentials = [encode(opening)] * 2
        """All that is saved but samples and results, in case the disk is lost with the journal."""
        self._writer = _begun(path, self._essentials)
        self._arrived: deque[Entry] = deque()
        self._unsaved: deque[tuple[list[Entry], float]] = deque()
        self._writing = threading.Lock()
        self._failure = ""
        self._tried_at = time.monotonic()
        self.saved_until_s = 0.0
        self.disk_left_s = math.inf
        """An estimate for the user. Recording goes on whatever it says."""
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="journal")
        self._thread.start()

    @property
    def size(self) -> int:
        """Bytes that are safely on disk."""
        return self._writer.size

    @property
    def trouble(self) -> str:
        is_stalled = time.monotonic() - self._tried_at > _STALLED_S and self._thread.is_alive()
        return self._failure or (f"The disk of {self._writer.path} is not answering." * is_stalled)

    def add(self, entry: Entry) -> None:
        self._arrived.append(entry)

    def move(self, path: Path) -> bool:
        """Goes on at `path`, with a copy of all so far. False if that could not be read back.

        It waits for the copying, and leaves the old file. After a failure, nothing has changed.
        """
        with self._writing:
            old = self._writer
            try:
                new, is_whole = _begun(path, [], copy_of=old), True
            except EOFError:
                new, is_whole = _begun(path, self._essentials), False
            self._writer = new
            old.close()
        self._save()
        return is_whole

    def end(self) -> None:
        """Stop taking entries. `trouble` is then empty if every one is on disk."""
        self.add(Closing())
        self._stopping.set()
        self._thread.join()
        self._save()

    def close(self) -> None:
        self._writer.close()

    def _run(self) -> None:
        while not self._stopping.wait(SYNC_EVERY_S):
            self._save()
            with suppress(OSError):
                path = self._writer.path
                drafted = sum(x.stat().st_size for x in scratch_files(path.with_suffix("")))
                self.disk_left_s = self._room_s(shutil.disk_usage(path.parent).free + drafted)

    def _room_s(self, free_bytes: int) -> float:
        """Finishing needs room beside the journal for a raw and a calibrated copy of it."""
        least_bytes_s = sum(8 * channel.rate_hz for channel in self._channels)
        bytes_s = max(least_bytes_s, self._writer.size / (self.saved_until_s + 10))
        return max(free_bytes - 2 * self._writer.size, 0) / (3 * bytes_s)

    def _save(self) -> None:
        with self._writing:
            if arrived := [self._arrived.popleft() for _ in range(len(self._arrived))]:
                batch = _compacted(arrived)
                ends_s = [self._end_s(entry) for entry in batch if isinstance(entry, Block)]
                self._unsaved.append((batch, max(ends_s, default=0.0)))
            try:
                self._write_unsaved()
            except OSError as error:
                self._failure = str(file_error("write", self._writer.path, error))
            else:
                self._failure = ""
            self._tried_at = time.monotonic()

    def _write_unsaved(self) -> None:
        if not self._writer.path.exists():  # writes to a deleted file succeed, and save nothing
            raise OSError(errno.ENOENT, "gone")
        while self._unsaved:
            batch, end_s = self._unsaved[0]
            self._writer.append([encode(entry) for entry in batch])
            self._essentials += [
                encode(x) for x in batch if not isinstance(x, Block | AnalysisUpdate | NewRows)
            ]
            self.saved_until_s = max(self.saved_until_s, end_s)
            self._unsaved.popleft()

    def _end_s(self, block: Block) -> float:
        channel = self._channels[block.first_channel]
        return channel.start_s + block.stop / channel.rate_hz


def _begun(
    path: Path, records: list[Record], copy_of: JournalWriter | None = None
) -> JournalWriter:
    """A new journal, or no file at all."""
    try:
        writer = JournalWriter(path)
        try:
            if copy_of:
                writer.continue_from(copy_of)
            writer.append(records)
        except BaseException:
            writer.close()
            path.unlink()
            raise
    except OSError as error:
        raise file_error("write", path, error) from error
    return writer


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
