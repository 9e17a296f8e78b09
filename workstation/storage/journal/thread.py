"""Takes entries without ever waiting, and gets them onto the disk four times a second."""

import math
import shutil
import threading
import time
from collections import defaultdict, deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from workstation.model.block import Block, merged
from workstation.model.clock_table import Tick
from workstation.model.errors import WorkstationError, file_error
from workstation.model.results.analysis import Update, joined
from workstation.storage.files import scratch_files
from workstation.storage.journal.entries import (
    AnalysisUpdate,
    Closing,
    Entry,
    Opening,
    encode,
    is_bulk,
)
from workstation.storage.journal.records import JournalWriter, Record

SYNC_EVERY_S = 0.25
_STALLED_S = 3.0
_ENDING_S = 10.0
_MOST_SPARE_BYTES = 256 << 20


class JournalThread:
    """Writes a journal. While the disk refuses, entries wait in memory and `trouble` says why."""

    def __init__(
        self, path: Path, opening: Opening, *, as_spare: Callable[[], None] | None = None
    ) -> None:
        """A spare is begun by its thread, once `as_spare` has returned, and lets little wait."""
        self._path = path
        self._channels = opening.channels
        self._as_spare = as_spare
        self._essentials = [encode(opening)]
        """All that is saved but samples and results, in case the disk is lost with the journal."""
        self._writer = None if as_spare else _begun(path, self._essentials)
        self._arrived: deque[Entry] = deque()
        self._unsaved: deque[tuple[list[Entry], float]] = deque()
        self._added_bytes = self._saved_bytes = 0
        self._has_dropped = False
        self._writing = threading.Lock()
        self._failure = ""
        self._tried_at = time.monotonic()
        self.saved_until_s = 0.0
        self.disk_left_s = math.inf
        """An estimate for the user. Recording goes on whatever it says."""
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="journal", daemon=True)
        self._thread.start()

    @property
    def size(self) -> int:
        """Bytes that are safely on disk."""
        return self._writer.size if self._writer else 0

    @property
    def is_stuck(self) -> bool:
        return time.monotonic() - self._tried_at > _STALLED_S and self._thread.is_alive()

    @property
    def trouble(self) -> str:
        return self._failure or (
            f"The disk of {self._path} is not answering." if self.is_stuck else ""
        )

    def add(self, entry: Entry) -> None:
        if isinstance(entry, Block):
            if self._as_spare and self._added_bytes - self._saved_bytes > _MOST_SPARE_BYTES:
                self._has_dropped = True
                return
            self._added_bytes += entry.values.nbytes
        self._arrived.append(entry)

    def move(self, path: Path) -> bool:
        """Go on at `path`, with a copy of all so far. False if that could not be read back.

        It waits for the copying, and leaves the old file. After a failure, nothing has changed.
        """
        if not (turn := self._writing).acquire(timeout=_STALLED_S):
            self._leave_stuck_thread(path)
            return False
        try:
            old = self._writer
            try:
                new, is_whole = _begun(path, [], copy_of=old), True
            except EOFError:
                new, is_whole = self._begun_anew(path), False
            self._writer, self._path = new, path
            if old:
                old.close()
        finally:
            turn.release()
        self._save()
        return is_whole

    def _leave_stuck_thread(self, path: Path) -> None:
        """Go on at `path` without a thread that a dead disk holds. It keeps its own writer."""
        self._writer, self._path = self._begun_anew(path), path
        self._writing, self._unsaved = threading.Lock(), deque(self._unsaved)
        self._save()
        self._thread = threading.Thread(target=self._run, name="journal", daemon=True)
        self._thread.start()

    def _begun_anew(self, path: Path) -> JournalWriter:
        """Begin a journal without the samples so far. Its numbers show that it lacks them."""
        writer = _begun(path, self._essentials)
        writer.sequence = max(writer.sequence, self._writer.sequence if self._writer else 0)
        return writer

    def end(self) -> None:
        """Stop taking entries. `trouble` is then empty if every one is on disk."""
        self._stopping.set()
        while self._thread.is_alive() and time.monotonic() - self._tried_at < _ENDING_S:
            self._thread.join(0.1)

    def close(self) -> None:
        if self._writer and not self.is_stuck:
            self._writer.close()

    def _run(self) -> None:
        while not self._stopping.wait(SYNC_EVERY_S) and threading.current_thread() is self._thread:
            self._save()
            with suppress(OSError):
                path = self._path
                drafted = sum(x.stat().st_size for x in scratch_files(path.with_suffix("")))
                self.disk_left_s = self._room_s(shutil.disk_usage(path.parent).free + drafted)
        self._save()

    def _room_s(self, free_bytes: int) -> float:
        """Finishing needs room beside the journal for a raw and a calibrated copy of it."""
        least_bytes_s = sum(8 * channel.rate_hz for channel in self._channels)
        bytes_s = max(least_bytes_s, self.size / (self.saved_until_s + 10))
        return max(free_bytes - 2 * self.size, 0) / (3 * bytes_s)

    def _save(self) -> None:
        with self._writing:
            if arrived := [self._arrived.popleft() for _ in range(len(self._arrived))]:
                batch = _compacted(arrived)
                ends_s = [self._end_s(entry) for entry in batch if isinstance(entry, Block)]
                self._unsaved.append((batch, max(ends_s, default=0.0)))
            try:
                self._write_unsaved()
            except OSError as error:
                self._failure = str(file_error("write", self._path, error))
            except WorkstationError as error:
                self._failure = str(error)
            else:
                self._failure = ""
            self._tried_at = time.monotonic()

    def _write_unsaved(self) -> None:
        if not self._writer:
            assert self._as_spare  # any other is begun at once
            self._as_spare()
            self._writer = _begun(self._path, self._essentials)
        if self._has_dropped:  # so that no reader takes it for whole
            self._has_dropped = False
            self._writer.sequence += 1
        self._path.stat()  # its loss is an alarm even while nothing is to be written
        writer, unsaved = self._writer, self._unsaved
        while unsaved:
            batch, end_s = unsaved[0]
            records = [encode(entry) for entry in batch]
            writer.append(records)
            if writer is not self._writer:  # it was left behind meanwhile
                return
            self._essentials += [x for x in records if not is_bulk(x)]
            self.saved_until_s = max(self.saved_until_s, end_s)
            self._saved_bytes += sum(x.values.nbytes for x in batch if isinstance(x, Block))
            unsaved.popleft()
            self._tried_at = time.monotonic()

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
        *(entry for entry in arrived if isinstance(entry, Tick)),
        *merged(entry for entry in arrived if isinstance(entry, Block)),
        *(
            entry
            for entry in arrived
            if not isinstance(entry, Tick | Block | AnalysisUpdate | Closing)
        ),
        *(AnalysisUpdate(number, joined(run)) for number, run in updates.items()),
        *(entry for entry in arrived if isinstance(entry, Closing)),
    ]
