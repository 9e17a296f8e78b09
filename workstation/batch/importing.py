"""Turns another system's file into a session, with its values and units unchanged."""

from pathlib import Path

from workstation.model.progress import Progress
from workstation.model.recording import Recording
from workstation.sessions.editing.saving import new_session
from workstation.sessions.opening import open_source
from workstation.sessions.writing.new_files import new_output
from workstation.sessions.writing.places import require_session_name


def import_file(
    source: Path,
    target: Path,
    *,
    rate_hz: float | None,
    force: bool,
    progress: Progress,
    part: str = "",
) -> list[str]:
    """Make the session `target`, and return warnings. A session is copied with its edits."""
    require_session_name(target)
    with (
        new_output(target, force=force, sources=[source], is_session=True) as output,
        open_source(source, rate_hz, lambda share: progress(0.8 * share), part) as (
            recording,
            original,
        ),
        new_session(output.scratch, source, recording, original, lambda x: progress(0.8 + 0.2 * x)),
    ):
        warnings = recording.warnings
    return [*warnings, *output.remarks]


def store_as(target: Path, recording: Recording, source: Path, progress: Progress) -> None:
    """Make the new session `target` from a recording that was read from `source`."""
    with (
        new_output(target, force=False, is_session=True) as output,
        new_session(output.scratch, source, recording, None, progress),
    ):
        pass
