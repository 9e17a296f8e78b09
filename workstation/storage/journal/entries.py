"""What a recording's journal holds, and each entry's bytes. Times are on the session's clock."""

import json
import struct
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from enum import IntEnum
from typing import Any, TypeVar

import numpy as np

from workstation.model.annotations.audit import Change
from workstation.model.annotations.notes import Edit, SubjectFacts
from workstation.model.block import Block
from workstation.model.calibration import Calibration
from workstation.model.channel import Channel
from workstation.model.clock_table import Knot, Tick
from workstation.model.recipe import Recipe
from workstation.model.recording import Event, Subject
from workstation.model.results.analysis import Fault, ModelRecord, Provenance, Update
from workstation.model.results.beat import Beat
from workstation.model.results.heading import Heading, NewRows
from workstation.model.results.released import heading_from_plain
from workstation.storage.journal.edit_forms import edit_as_plain, edit_from_plain, single_edit
from workstation.storage.journal.records import Record


@dataclass(frozen=True, kw_only=True)
class Opening:
    """The first entry. Nothing else can be read without it."""

    session_id: str
    started: str
    software: str
    subject: Subject
    channels: Sequence[Channel]
    rig: str
    """As TOML."""
    recipes: Sequence[Recipe] = ()
    time_zone: str = ""
    """An IANA name, or empty where unknown."""


@dataclass(frozen=True)
class AnalysisStart:
    number: int
    provenance: Provenance


@dataclass(frozen=True)
class AnalysisUpdate:
    number: int
    update: Update


@dataclass(frozen=True)
class Arranged:
    """How the window is arranged from now on."""

    layout: str
    """A `ChartLayout`, as JSON."""


@dataclass(frozen=True)
class Started:
    """When the first sample was taken, in ISO 8601, where the recording began before any came."""

    started: str


@dataclass(frozen=True)
class Closing:
    """The recording was stopped on purpose."""

    end_s: float | None = None
    """When, if that was long after its last sample."""


Entry = (
    Opening
    | Block
    | Event
    | Edit
    | Calibration
    | Closing
    | AnalysisStart
    | AnalysisUpdate
    | Heading
    | NewRows
    | Arranged
    | Tick
    | Started
)


class _Kind(IntEnum):
    OPENING = 1
    SAMPLES = 2
    EVENT = 3
    ANALYSIS_START = 4
    ANALYSIS_UPDATE = 5
    CLOSING = 6
    CALIBRATION = 7
    EVENT_EDIT = 8  # until version 2
    HEADING = 9
    ROWS = 10
    SUBJECT_EDIT = 11  # until version 2
    ARRANGED = 12
    TICK = 13
    STARTED = 14
    EDIT = 15


_SAMPLES_HEAD = struct.Struct("<IIq")  # first channel, channels, first sample
_UPDATE_HEAD = struct.Struct("<IIq")  # analysis, trace samples, first sample
_FLOAT = np.dtype("<f8")
RowT = TypeVar("RowT")


_PLAIN: dict[type[Entry], _Kind] = {
    Opening: _Kind.OPENING,
    Event: _Kind.EVENT,
    Calibration: _Kind.CALIBRATION,
    AnalysisStart: _Kind.ANALYSIS_START,
    Heading: _Kind.HEADING,
    NewRows: _Kind.ROWS,
    Arranged: _Kind.ARRANGED,
    Tick: _Kind.TICK,
    Started: _Kind.STARTED,
}
"""The entries that are stored as JSON alone."""

_FROM_PLAIN: dict[_Kind, Callable[[Any], Entry]] = {
    _Kind.OPENING: lambda x: Opening(
        **x
        | {"channels": [_made(Channel, each) for each in x["channels"]]}
        | {"recipes": [Recipe(**each) for each in x.get("recipes", ())]}
    ),
    _Kind.EVENT: lambda x: Event(**x),
    _Kind.EDIT: edit_from_plain,
    _Kind.EVENT_EDIT: lambda x: single_edit(
        ["Event", x["old"]], x["new"] and ["Event", x["new"]], x["change"]
    ),
    _Kind.CALIBRATION: lambda x: Calibration(**x),
    _Kind.ANALYSIS_START: lambda x: AnalysisStart(x["number"], _made(Provenance, x["provenance"])),
    _Kind.HEADING: heading_from_plain,
    _Kind.ROWS: lambda x: NewRows(**x),
    _Kind.SUBJECT_EDIT: lambda x: Edit((), (SubjectFacts.of(x["subject"]),), Change(**x["change"])),
    _Kind.ARRANGED: lambda x: Arranged(**x),
    _Kind.TICK: lambda x: Tick(x["clock"], Knot(**x["knot"])),
    _Kind.STARTED: lambda x: Started(**x),
}


def encode(entry: Entry) -> Record:
    match entry:
        case Block(start, values, first_channel):
            head = _SAMPLES_HEAD.pack(first_channel, len(values), start)
            return Record(_Kind.SAMPLES, head + values.astype(_FLOAT, copy=False).tobytes())
        case AnalysisUpdate(number, update):
            head = _UPDATE_HEAD.pack(number, len(update.trace), update.trace_start)
            rows = _as_json([update.beats, update.models, update.faults])
            return Record(
                _Kind.ANALYSIS_UPDATE, head + update.trace.astype(_FLOAT).tobytes() + rows
            )
        case Edit():
            return Record(_Kind.EDIT, _as_json(edit_as_plain(entry)), is_vital=True)
        case Closing():
            return Record(_Kind.CLOSING, _as_json(entry))
    is_vital = not isinstance(entry, NewRows | Tick)
    return Record(_PLAIN[type(entry)], _as_json(entry), is_vital)


def is_bulk(record: Record) -> bool:
    """Whether it holds samples or results, as nearly all of a journal does."""
    return record.kind in (_Kind.SAMPLES, _Kind.ANALYSIS_UPDATE, _Kind.ROWS)


def decode(record: Record) -> Entry:
    payload = record.payload
    match kind := _Kind(record.kind):
        case _Kind.SAMPLES:
            first_channel, count, start = _SAMPLES_HEAD.unpack_from(payload)
            values = np.frombuffer(payload, _FLOAT, offset=_SAMPLES_HEAD.size)
            return Block(start, values.reshape(count, -1), first_channel)
        case _Kind.ANALYSIS_UPDATE:
            return _decoded_update(payload)
        case _Kind.CLOSING:
            return Closing(**json.loads(payload or b"{}"))
    return _FROM_PLAIN[kind](json.loads(payload))


def _decoded_update(payload: bytes) -> AnalysisUpdate:
    number, count, start = _UPDATE_HEAD.unpack_from(payload)
    beats, models, faults = json.loads(payload[_UPDATE_HEAD.size + count * _FLOAT.itemsize :])
    update = Update(
        trace_start=start,
        trace=np.frombuffer(payload, _FLOAT, count, _UPDATE_HEAD.size),
        beats=tuple(_made(Beat, beat) for beat in beats),
        models=tuple(_made(ModelRecord, model) for model in models),
        faults=tuple(_made(Fault, fault) for fault in faults),
    )
    return AnalysisUpdate(number, update)


def _made(row_type: type[RowT], stored: dict[str, Any]) -> RowT:
    """Pass over any field that a later release has added, so that it needs no new version."""
    names = row_type.__annotations__
    return row_type(**{name: value for name, value in stored.items() if name in names})


def _as_json(value: Any) -> bytes:
    def plain(part: Any) -> Any:
        return part.tolist() if isinstance(part, np.ndarray) else asdict(part)

    return json.dumps(value, default=plain, separators=(",", ":")).encode()
