"""An edit as JSON, in the journal of a recording and in that of a review alike."""

from dataclasses import asdict
from typing import Any, get_args

from workstation.model.annotations.audit import Change
from workstation.model.annotations.notes import Edit, Row
from workstation.model.results.released import BeatEdit

_ROWS = {row_type.__name__: row_type for row_type in get_args(Row)}


def edit_as_plain(edit: Edit) -> dict[str, Any]:
    return {
        "removed": [[type(row).__name__, asdict(row)] for row in edit.removed],
        "added": [[type(row).__name__, asdict(row)] for row in edit.added],
        "change": asdict(edit.change),
    }


def edit_from_plain(stored: dict[str, Any]) -> Edit:
    return Edit(_rows(stored["removed"]), _rows(stored["added"]), Change(**stored["change"]))


def single_edit(old: Any, new: Any, change: dict[str, Any]) -> Edit:
    """Read an edit of versions 1 and 2. Each row is its type's name and its fields, or None."""
    return Edit(_rows([old] if old else []), _rows([new] if new else []), Change(**change))


def _rows(stored: list[Any]) -> tuple[Row, ...]:
    rows: list[Row] = []
    for kind, values in stored:
        if kind == BeatEdit.__name__:
            rows += BeatEdit(**values).cycle_edits()
        else:
            rows.append(_ROWS[kind](**values))
    return tuple(rows)
