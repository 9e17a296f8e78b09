"""What a file holds, as plain data for printing."""

import math
from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from workstation.model.recording import Recording, Samples
from workstation.model.results.beat import known
from workstation.sessions.opened import OpenSession, is_session
from workstation.sessions.opening import open_recording
from workstation.sessions.tables.quantities import measured_quantities
from workstation.storage.hdf5.layout import PIECE
from workstation.storage.hdf5.measured import EditedRows
from workstation.storage.retimed import on_true_time

_MEDIANS = (
    *("rate_bpm", "systolic_mmhg", "diastolic_mmhg", "mean_mmhg"),
    *("ejection_s", "stroke_volume", "systolic_error_mmhg", "ejection_error_s"),
)


def describe(path: Path, rate_hz: float | None = None, part: str = "") -> dict[str, Any]:
    """Describe any file. For a session, `altered` names the signals that fail their checksums."""
    if not is_session(path):
        with open_recording(path, rate_hz, part=part) as recording:
            return {
                "path": str(path),
                "format": recording.format,
                **_about(recording),
                "analyses": [],
            }
    with OpenSession(path) as session:
        attributes = session.stored.attributes
        return {
            "path": str(path),
            **{key: attributes.get(key) for key in ("format", "format_version", "software")},
            **_about(session.as_recorded),
            "calculated": {recipe.name: str(recipe) for recipe in session.notes.recipes},
            "analyses": [summary(session, key) for key in session.analyses],
            "altered": session.stored.altered_signals(),
            "is_saved": session.is_saved,
        }


def current_summary(path: Path) -> dict[str, Any] | None:
    with OpenSession(path) as session:
        return next((summary(session, key) for key in reversed(session.analyses)), None)


def summary(session: OpenSession, key: str) -> dict[str, Any]:
    edited = session.analyses[key]
    analysis, beats = edited.analysis, edited.rows(0, len(edited))
    length = 0 if edited.is_stale else len(analysis.trace)
    lengths_s = known(beats, "duration_s")
    columns = {name: known(beats, name) for name in _MEDIANS}
    return {
        "key": analysis.key,
        **asdict(analysis.provenance),
        "coverage": 1 - _missing(analysis.trace) / length if length else 0.0,
        "volume_unit": edited.volume_unit,
        "stale": edited.is_stale,
        "beats": len(beats),
        "valid_beats": int(beats["valid"].sum()),
        "pressure_valid_beats": int(beats["pressure_valid"].sum()),
        "reasons": dict(Counter(filter(None, beats["reason"])).most_common()),
        "mean_rate_bpm": 60 / float(lengths_s.mean()) if len(lengths_s) else None,
        "medians": {name: float(np.median(x)) for name, x in columns.items() if len(x)},
        "measured": {name: _measured(table) for name, table in session.tables[key].items()},
    }


def _measured(table: EditedRows) -> dict[str, Any]:
    rows, quantities = table.rows(0, len(table)), measured_quantities(table.heading)
    return {
        **{key: getattr(table.heading, key) for key in ("site", "measure", "version")},
        "rows": len(rows),
        "valid_rows": int(rows["valid"].sum()),
        "reasons": dict(Counter(filter(None, rows["reason"])).most_common()),
        "results": {
            x.column.name: {"title": x.column.title, "value": x.pooled(rows), "unit": x.unit}
            for x in quantities
        },
    }


def _about(recording: Recording) -> dict[str, Any]:
    return {
        "started": recording.started,
        "duration_s": on_true_time(recording).duration_s,
        "subject": {key: _printable(value) for key, value in recording.subject.items()},
        "channels": [
            {
                **{
                    key: getattr(channel, key)
                    for key in ("name", "unit", "site", "rate_hz", "start_s")
                },
                **({"name": channel.label, "unique_name": channel.name} if channel.label else {}),
                "samples": len(samples),
                "missing": _missing(samples),
            }
            for channel, samples in zip(recording.channels, recording.samples, strict=True)
        ],
        "events": [asdict(event) for event in recording.events],
        "warnings": list(recording.warnings),
    }


def _printable(value: object) -> object:
    is_number = isinstance(value, int | float) and math.isfinite(value)
    return value if is_number else str(value)


def _missing(samples: Samples) -> int:
    starts = range(0, len(samples), PIECE)
    return sum(int(np.isnan(samples[start : start + PIECE]).sum()) for start in starts)
