"""What a file holds, as plain data for printing."""

import math
from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from workstation.model.edited.output import Output
from workstation.model.recording import Recording, Samples
from workstation.model.results.columns import VALID, usable
from workstation.model.results.pooling import Periods
from workstation.model.table import Table
from workstation.sessions.opened import is_session
from workstation.sessions.opening import open_recording
from workstation.sessions.review import Review
from workstation.storage.hdf5.layout import PIECE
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
    with Review(path) as review:
        session = review.session
        attributes = session.stored.attributes
        in_use = review.current
        keys = sorted(session.analyses, key=lambda key: key == in_use)
        return {
            "path": str(path),
            **{key: attributes.get(key) for key in ("format", "format_version", "software")},
            **_about(session.as_recorded),
            "calculated": {recipe.name: str(recipe) for recipe in session.notes.recipes},
            "doubts": review.doubts(),
            "analyses": [summary(review, key) for key in keys],
            "altered": session.stored.altered_signals(),
            "is_saved": session.is_saved,
        }


def current_summary(path: Path) -> dict[str, Any] | None:
    with Review(path) as review:
        return summary(review, review.current) if review.current else None


def summary(review: Review, key: str) -> dict[str, Any]:
    """Describe one analysis, which `review` then shows."""
    review.show(key)
    analysis = review.session.analyses[key]
    beats = analysis.beats.rows()
    trace = analysis.stored.trace
    length = 0 if analysis.is_stale else len(trace)
    heading = analysis.beats.heading
    columns = {x.name: usable(x, beats) for x in (*heading.columns, *heading.details)}
    known = {name: x[np.isfinite(x)] for name, x in columns.items() if np.isfinite(x).any()}
    rate_bpm = _results(analysis.beats, beats)["rate_bpm"]["value"]
    return {
        "key": key,
        "is_in_use": key == review.notes.key_in_use,
        **asdict(analysis.provenance),
        "coverage": 1 - _missing(trace) / length if length else 0.0,
        "volume_unit": analysis.beats.volume_unit,
        "stale": analysis.is_stale,
        "doubts": review.doubts(),
        "beats": len(beats),
        "valid_beats": int(beats["valid"].sum()),
        "pressure_valid_beats": int(beats["pressure_valid"].sum()),
        "reasons": dict(Counter(filter(None, beats["reason"])).most_common()),
        "mean_rate_bpm": rate_bpm if math.isfinite(rate_bpm) else None,
        "medians": {name: float(np.median(known[name])) for name in _MEDIANS if name in known},
        "cardiac_outputs": [asdict(x) for x in analysis.beats.checked_outputs],
        "measured": {name: _measured(review, x) for name, x in analysis.measured.items()},
    }


def _measured(review: Review, output: Output) -> dict[str, Any]:
    rows = output.rows()
    whole_s = review.timeline.start_s, review.timeline.end_s
    covered = Periods(rows, output.heading.ends_s(rows), [whole_s]).pool_flag(VALID).covered
    return {
        **{key: getattr(output.heading, key) for key in ("site", "measure", "version")},
        "rows": len(rows),
        "valid_rows": int(rows["valid"].sum()),
        "covered": float(covered[0]),
        "reasons": dict(Counter(filter(None, rows["reason"])).most_common()),
        "results": _results(output, rows),
    }


def _results(output: Output, rows: Table[Any]) -> dict[str, dict[str, Any]]:
    return {
        x.name: {
            "title": x.title,
            "value": x.pool(usable(x, rows), rows["duration_s"]),
            "unit": x.unit or "",
        }
        for x in output.heading.columns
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
