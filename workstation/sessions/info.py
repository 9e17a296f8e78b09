"""What a file holds, as plain data for printing."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from workstation.model.beat import known
from workstation.model.recording import Recording, Samples
from workstation.sessions.opening import is_session, open_recording
from workstation.storage.hdf5.analyses import StoredAnalysis
from workstation.storage.hdf5.layout import PIECE
from workstation.storage.hdf5.session import StoredSession

_MEDIANS = (
    *("rate_bpm", "systolic_mmhg", "diastolic_mmhg", "mean_mmhg"),
    *("ejection_s", "stroke_volume", "systolic_error_mmhg", "ejection_error_s"),
)


def describe(path: Path, rate_hz: float | None = None) -> dict[str, Any]:
    """For a session, `altered` names the signals that fail their checksums."""
    if not is_session(path):
        with open_recording(path, rate_hz) as recording:
            return {
                "path": str(path),
                "format": recording.format,
                **_about(recording),
                "analyses": [],
            }
    with StoredSession(path) as session:
        return {
            "path": str(path),
            **{
                key: session.attributes.get(key) for key in ("format", "format_version", "software")
            },
            **_about(session.recording),
            "analyses": [summary(analysis) for analysis in session.analyses()],
            "altered": session.altered_signals(),
        }


def current_summary(path: Path) -> dict[str, Any] | None:
    with StoredSession(path) as session:
        analyses: Sequence[StoredAnalysis] = session.analyses()
        return summary(analyses[-1]) if analyses else None


def summary(analysis: StoredAnalysis) -> dict[str, Any]:
    beats, length = analysis.beats, len(analysis.trace)
    lengths_s = known(beats, "duration_s")
    columns = {name: known(beats, name) for name in _MEDIANS}
    return {
        "key": analysis.key,
        **asdict(analysis.provenance),
        "coverage": 1 - _missing(analysis.trace) / length if length else 0.0,
        "volume_unit": analysis.volume_unit,
        "beats": len(beats),
        "valid_beats": int(beats["valid"].sum()),
        "pressure_valid_beats": int(beats["pressure_valid"].sum()),
        "reasons": dict(Counter(filter(None, beats["reason"])).most_common()),
        "mean_rate_bpm": 60 / float(lengths_s.mean()) if len(lengths_s) else None,
        "medians": {name: float(np.median(x)) for name, x in columns.items() if len(x)},
    }


def _about(recording: Recording) -> dict[str, Any]:
    return {
        "started": recording.started,
        "duration_s": recording.duration_s,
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
