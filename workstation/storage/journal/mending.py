"""Reads a recording from its journal, and fills what that lacks from its other journals."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from difflib import SequenceMatcher
from functools import reduce
from pathlib import Path

from workstation.model.block import Block
from workstation.model.clock_table import Tick
from workstation.model.errors import WorkstationError
from workstation.model.results.analysis import Fault
from workstation.model.results.heading import NewRows
from workstation.storage.journal.entries import (
    AnalysisUpdate,
    Closing,
    Entry,
    Opening,
    decode,
    is_bulk,
)
from workstation.storage.journal.records import JournalReader, Record

Others = Callable[[], Iterable[Path]]
"""Lists a recording's other journals. Their disks may be slow, so it is asked only at need."""


class _Survey:
    """One journal's state, and all its entries but samples and results."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.reader = JournalReader(path)
        self.opening: Opening | None = None
        self.is_closed = False
        self.ticks: list[Tick] = []
        self.facts: list[Record] = []
        self.unknown_count = 0
        """Sound records that cannot be understood."""
        found = [x for x in self.reader.located() if not is_bulk(x.record)]
        for each in sorted(found, key=lambda x: x.sequence):
            self._add(each.record)

    @property
    def is_damaged(self) -> bool:
        return self.reader.is_damaged or bool(self.unknown_count)

    @property
    def is_whole(self) -> bool:
        """Whether it has every entry from Record to Stop."""
        return self.is_closed and not (self.reader.lost_records or self.unknown_count)

    def _add(self, record: Record) -> None:
        try:
            entry = decode(record)
        except (ValueError, TypeError, KeyError):
            self.unknown_count += 1
            return
        match entry:
            case Opening():
                self.opening = entry
            case Closing():
                self.is_closed = True
                self.facts.append(record)
            case Tick():
                self.ticks.append(entry)
            case _:
                self.facts.append(record)


class MendedJournal:
    """All that is left of one recording. Iterating gives each entry once, in a usable order."""

    def __init__(self, path: Path, others: Others = tuple) -> None:
        self._own = _Survey(path)
        surveys = [self._own]
        for other in () if self._own.is_whole and self._own.opening else others():
            if other != path:
                with suppress(OSError, WorkstationError):
                    surveys.append(_Survey(other))
        openings = [survey.opening for survey in surveys if survey.opening]
        if not openings:
            raise WorkstationError(
                f"{path} cannot be read: every copy of its header, which names its channels and "
                "their rates, is missing or damaged. It was left as it is."
            )
        self.opening = openings[0]
        self._surveys = [self._own, *filter(self._is_of_this_recording, surveys[1:])]

    @property
    def is_whole(self) -> bool:
        """Whether one of the journals has every entry from Record to Stop."""
        return any(survey.is_whole for survey in self._surveys)

    @property
    def is_damaged(self) -> bool:
        """Whether its own journal has bytes or records that could not be read."""
        return self._own.is_damaged

    def remarks(self) -> list[str]:
        """Say what was wrong with the journals."""
        reader = self._own.reader
        is_closed = any(survey.is_closed for survey in self._surveys)
        remarks = []
        if not is_closed:
            remarks.append("The recording was cut off here, and recovered from its journal.")
        if lost := reader.lost_records + self._own.unknown_count:
            remarks.append(f"Damaged journal records were left out: {lost}.")
        elif reader.is_damaged:
            remarks.append("Damaged journal records were read from their repeats.")
        if reader.tail_bytes and not self._own.is_closed:
            remarks.append(f"The journal's last {reader.tail_bytes} bytes were not a whole record.")
        for survey in self._surveys[1:]:
            state = "also damaged" if survey.is_damaged else "sound"
            remarks.append(f"What it lacked was taken from {survey.path}, which is {state}.")
        return remarks

    def __iter__(self) -> Iterator[Entry]:
        yield from self.facts()
        if len(self._surveys) == 1:
            yield from map(decode, filter(is_bulk, JournalReader(self._own.path)))
        else:
            yield from _without_repeats(_in_order([survey.path for survey in self._surveys]))

    def facts(self) -> Iterator[Entry]:
        """Give all but samples and results: the clocks' knots, and then the rest in its order."""
        ticks = {(x.clock, x.knot.device_s): x for survey in self._surveys for x in survey.ticks}
        yield from (ticks[key] for key in sorted(ticks))
        yield from map(decode, reduce(_united, (survey.facts for survey in self._surveys)))

    def _is_of_this_recording(self, survey: _Survey) -> bool:
        return bool(survey.opening and survey.opening.session_id == self.opening.session_id)


def _united(first: list[Record], second: list[Record]) -> list[Record]:
    """Join two lists that are each one list with some of its records missing."""
    united: list[Record] = []
    matcher = SequenceMatcher(None, first, second, autojunk=False)
    for change, start, stop, other_start, other_stop in matcher.get_opcodes():
        united += first[start:stop]
        if change != "equal":
            united += second[other_start:other_stop]
    return united


def _in_order(paths: Sequence[Path]) -> Iterator[Entry]:
    """Read the samples and results of several journals, each signal and table from its start."""
    readers = [JournalReader(path) for path in paths]
    places = sorted(
        (_start_of(decode(found.record)), number, found.position)
        for number, reader in enumerate(readers)
        for found in reader.located()
        if is_bulk(found.record)
    )
    with ExitStack() as stack:
        files = [stack.enter_context(path.open("rb", buffering=0)) for path in paths]
        for _, number, position in places:
            if found := readers[number].read_at(files[number], position):
                yield decode(found.record)


def _start_of(entry: Entry) -> float:
    """Where an entry begins in its own signal or table. Others' places do not matter to it."""
    match entry:
        case Block():
            return entry.start
        case AnalysisUpdate():
            return entry.update.trace_start
        case NewRows() if len(entry.columns.get("time_s", ())):
            return float(entry.columns["time_s"][0])
    return -math.inf


def _without_repeats(entries: Iterable[Entry]) -> Iterator[Entry]:
    """Cut from each entry what earlier ones have given. Two journals batch them differently."""
    stops: dict[int, int] = defaultdict(int)
    last_rows_s: dict[str, float] = defaultdict(lambda: -math.inf)
    analyses: dict[int, _Given] = defaultdict(_Given)
    for entry in entries:
        match entry:
            case Block():
                for index, values in entry.rows():
                    new = Block(entry.start, values[None], index).between(stops[index], entry.stop)
                    if new.stop > new.start:
                        stops[index] = new.stop
                        yield new
            case AnalysisUpdate():
                yield analyses[entry.number].rest_of(entry)
            case NewRows() if (start_s := _start_of(entry)) == -math.inf:
                yield entry
            case NewRows() if start_s > last_rows_s[entry.name]:
                last_rows_s[entry.name] = start_s
                yield entry


class _Given:
    """What one analysis has given so far. Its trace's writer passes over repeats by itself."""

    def __init__(self) -> None:
        self._onset_s = -math.inf
        self._model_s = -math.inf
        self._faults: set[Fault] = set()

    def rest_of(self, entry: AnalysisUpdate) -> AnalysisUpdate:
        update = entry.update
        beats = tuple(x for x in update.beats if x.onset_s > self._onset_s)
        models = tuple(x for x in update.models if x.time_s > self._model_s)
        faults = tuple(x for x in update.faults if x not in self._faults)
        self._onset_s = max((x.onset_s for x in beats), default=self._onset_s)
        self._model_s = max((x.time_s for x in models), default=self._model_s)
        self._faults.update(faults)
        return replace(entry, update=replace(update, beats=beats, models=models, faults=faults))
