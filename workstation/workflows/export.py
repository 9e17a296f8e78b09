"""A session's results in a form that other programs read."""

import csv
import math
from pathlib import Path

from workstation.model.errors import WorkstationError
from workstation.storage.files import hdf5_at, new_file
from workstation.storage.session import Session
from workstation.workflows.importing import require_other_file
from workstation.workflows.sources import is_session

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def export(source: Path, target: Path, *, force: bool) -> None:
    """The kind of file is told by `target`'s ending."""
    if (suffix := target.suffix.lower()) not in (".h5", ".csv"):
        raise WorkstationError(f"Cannot export as '{suffix}'. End the name in .h5 or .csv.")
    require_other_file(source, target, replace=force)
    if not is_session(source):
        raise WorkstationError(f"{source} is not a session. Import or analyze it first.")
    with Session(source) as session, new_file(target, replace=force) as scratch:
        if suffix == ".csv":
            _write_beats(session, scratch)
        else:
            with hdf5_at(scratch, copy_of=source):
                pass


def _write_beats(session: Session, path: Path) -> None:
    if not (analyses := session.analyses()):
        raise WorkstationError(f"{session.path} has no beats yet. Run: workstation analyze")
    beats = analyses[-1].beats
    names = [item.name for item in beats.fields]
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow([*names, "stroke_volume_unit"])
        columns = ([_cell(value) for value in beats[name].tolist()] for name in names)
        writer.writerows([*row, analyses[-1].volume_unit] for row in zip(*columns, strict=True))


def _cell(value: float | str) -> str:
    if isinstance(value, str):
        return f"'{value}" if value.startswith(_FORMULA_STARTS) else value
    return "" if math.isnan(value) else f"{value:.10g}"
