"""Keeps a study from counting one recording as two animals."""

from collections import defaultdict
from pathlib import Path

from workstation.model.sheet import Cell
from workstation.sessions.opened import OpenSession

Rows = list[dict[str, Cell]]
_KEYS = _SAMPLES, _FILE, _RANK = "_samples", "_file", "_rank"


def origin_of(session: OpenSession, *, is_new: bool = False) -> dict[str, Cell]:
    """Cells for each of its rows, which `count_each_animal_once` reads and removes.

    A session `is_new` if the study made it, from another system's file.
    """
    animal = session.recording.subject.get("id", "")
    work = 0 if is_new else 10**6 * bool(session.analyses) + len(session.notes.audit)
    return {
        _SAMPLES: repr((animal, sorted(session.stored.raw_checksums()))),
        _FILE: repr((session.stored.identities[0], list(session.analyses))),
        _RANK: 1000 * work + len(session.analyses),
    }


def count_each_animal_once(found: dict[Path, Rows]) -> list[str]:
    """Of files with the same samples, keep the one with most work in it. Returns warnings.

    A copy that a user made outside the product may be a second opinion, so it is only marked.
    """
    origins = {path: {key: rows[0].get(key, "") for key in _KEYS} for path, rows in found.items()}
    alike, warnings = defaultdict(list), []
    for path, rows in found.items():
        found[path] = [{k: cell for k, cell in row.items() if k not in _KEYS} for row in rows]
        if origins[path][_SAMPLES]:
            alike[origins[path][_SAMPLES]].append(path)
    for paths in alike.values():
        best = max(paths, key=lambda path: float(origins[path][_RANK]))
        for path in (x for x in paths if x != best):
            if origins[path][_FILE] == origins[best][_FILE]:
                problem = f"It is a copy of {best}: count only one of them."
                found[path] = [row | {"Problem": problem} for row in found[path]]
            else:
                problem = f"It is the same recording as {best}, so it was left out."
                found[path] = [{"Problem": problem}]
            warnings.append(f"{path}: {problem}")
    return warnings
