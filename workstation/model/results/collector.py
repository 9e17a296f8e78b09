"""Gathers what analysers give into outputs, whether in memory or in a file."""

from collections.abc import Callable, Container
from dataclasses import dataclass, field
from typing import Any, Generic, Protocol, TypeVar, assert_never

from workstation.model.recording import Span
from workstation.model.results.analysis import Provenance, Result, Update
from workstation.model.results.beat import Beat
from workstation.model.results.beat_heading import AORTIC_ESTIMATE, beat_heading
from workstation.model.results.heading import Columns, Heading, NewRows
from workstation.model.table import Table


class RowSource(Protocol):
    """Rows in the order of their times, in memory or on disk."""

    def __len__(self) -> int: ...

    def index_at(self, time_s: float) -> int:
        """Find the first row that begins at or after a time."""

    def rows(self, span: slice, names: Container[str] | None = None) -> Table[Any]:
        """Copy some rows. With `names`, the other columns may be left at their defaults."""


class RowSink(Protocol):
    def add(self, columns: Columns) -> None: ...


RowsT = TypeVar("RowsT", covariant=True)
SinkT = TypeVar("SinkT", bound=RowSink)


@dataclass(frozen=True)
class Unedited(Generic[RowsT]):
    """An output as its analyser gave it."""

    heading: Heading
    rows: RowsT
    judged_s: list[Span] = field(default_factory=list)
    """The stretches that the analyser has been through, whether or not it found cycles there."""
    warnings: list[str] = field(default_factory=list)
    """What users must know of all its rows."""
    inputs: dict[str, str] = field(default_factory=dict)
    """What it was made from, as `edited/inputs.py` describes that."""


class Collector(Generic[SinkT]):
    """Takes results as they come, and keeps each output's rows, warnings and judged stretches."""

    def __init__(self, open_rows: Callable[[Heading], SinkT]) -> None:
        """`open_rows` makes the place for an output's rows, or gives an earlier one to go on in."""
        self._open_rows = open_rows
        self._provenance: Provenance | None = None
        self._beginning: set[str] = set()
        """The outputs whose next results begin a new judged stretch."""
        self.outputs: dict[str, Unedited[SinkT]] = {}

    def add(self, result: Result) -> None:
        """Keep one result. Rows whose heading was lost are passed over."""
        match result:
            case Provenance():
                self._provenance = result
                self._begin(beat_heading(result))
            case Update():
                self._add_beats(result)
            case Heading():
                self._begin(result)
            case NewRows():
                self._add_rows(result)
            case _:
                assert_never(result)

    def _begin(self, heading: Heading) -> None:
        output = Unedited(heading, self._open_rows(heading))
        earlier = self.outputs.get(heading.name)
        if earlier and earlier.rows is output.rows:
            output.judged_s.extend(earlier.judged_s)
        self.outputs[heading.name] = output
        self._beginning.add(heading.name)

    def _add_beats(self, update: Update) -> None:
        if not (made := self._provenance):
            return
        if update.beats:
            self.outputs[AORTIC_ESTIMATE].rows.add(Table(Beat, update.beats).columns())
        stop = update.trace_start + len(update.trace)
        self._judge(AORTIC_ESTIMATE, made.start_s, made.time_at(stop))

    def _add_rows(self, new: NewRows) -> None:
        if not (output := self.outputs.get(new.name)):
            return
        if new.warning and new.warning not in output.warnings:
            output.warnings.append(new.warning)
        if new.columns and len(starts_s := new.columns["time_s"]):
            output.rows.add(new.columns)
            end_s = starts_s[-1] + new.columns["duration_s"][-1]
            self._judge(new.name, float(starts_s[0]), float(end_s))

    def _judge(self, name: str, start_s: float, stop_s: float) -> None:
        judged_s = self.outputs[name].judged_s
        if name not in self._beginning:
            judged_s[-1] = judged_s[-1][0], max(judged_s[-1][1], stop_s)
        elif stop_s > start_s:
            judged_s.append((start_s, stop_s))
            self._beginning.remove(name)
