"""Keeps a study from counting one recording, or parts of it, as two animals."""

import json
from collections import defaultdict
from dataclasses import asdict, dataclass
from pathlib import Path

from workstation.batch.study.rows import PROBLEM, Rows
from workstation.model.errors import WorkstationError
from workstation.model.recording import fact_text
from workstation.model.sheet import Cell
from workstation.sessions import lineage
from workstation.sessions.opened import OpenSession

_ORIGIN = "_origin"


@dataclass(frozen=True, kw_only=True)
class _Origin:
    """Where a file's samples came from, and how much has been done to them."""

    animal: str
    samples_sha256: str
    whole_sha256: str
    """Empty for a part that an earlier release cut."""
    whole_name: str
    """Empty unless it is a part."""
    started: str
    channels: list[str]
    file: str
    """The same for a plain copy, and for no other file."""
    work: list[int]
    """Of files with the same samples, the one in which this is greatest is counted."""

    def may_be_the_animal_of(self, other: "_Origin") -> bool:
        """Two different IDs are the user's word that there are two animals."""
        return not self.animal or not other.animal or self.animal == other.animal

    def is_set_up_like(self, other: "_Origin") -> bool:
        return self.started == other.started and self.channels == other.channels


@dataclass(frozen=True)
class _Verdict:
    path: Path
    problem: str
    is_left_out: bool


def origin_of(session: OpenSession, *, is_new: bool = False) -> dict[str, Cell]:
    """Make the cell for each of its rows that `count_each_animal_once` reads and removes.

    A session `is_new` if the study made it, from another system's file.
    """
    recording = session.recording
    analyses = len(session.analyses)
    work = [bool(analyses), len(session.notes.audit), analyses]
    origin = _Origin(
        animal=fact_text(recording.subject, "id"),
        samples_sha256=lineage.samples_sha256(session),
        whole_sha256=lineage.whole_sha256(session),
        whole_name=lineage.whole_name(session),
        started=recording.started,
        channels=[channel.name for channel in recording.channels],
        file=repr((session.stored.identities[0], list(session.analyses))),
        work=[False, 0, analyses] if is_new else work,
    )
    return {_ORIGIN: json.dumps(asdict(origin))}


def count_each_animal_once(found: dict[Path, Rows]) -> list[str]:
    """Leave out or mark the rows of files that repeat an animal, and return warnings."""
    counted = {}
    for path, rows in found.items():
        if _ORIGIN in rows[0]:
            counted[path] = _Origin(**json.loads(str(rows[0][_ORIGIN])))
        found[path] = [{key: row[key] for key in row if key != _ORIGIN} for row in rows]
    warnings = []
    for rule in (_parts_beside_their_whole, _copies, _parts_of_one_whole):
        for verdict in rule(counted):
            path = verdict.path
            warnings.append(f"{path}: {verdict.problem}")
            if verdict.is_left_out:
                found[path] = [{PROBLEM: verdict.problem}]
                del counted[path]
            else:
                found[path] = [_marked(row, verdict.problem) for row in found[path]]
    return warnings


def _marked(row: dict[str, Cell], problem: str) -> dict[str, Cell]:
    return row | {PROBLEM: f"{problem} {row.get(PROBLEM, '')}".strip()}


def _parts_beside_their_whole(origins: dict[Path, _Origin]) -> list[_Verdict]:
    """Leave out each part whose whole is there."""
    parts = [path for path in origins if origins[path].whole_name]
    wholes = [path for path in origins if not origins[path].whole_name]
    wholes.sort(key=lambda path: origins[path].work, reverse=True)
    verdicts = []
    for part in parts:
        for whole in wholes:
            if _is_cut_from(part, whole, origins):
                problem = f"It is a part of {whole}, so it was left out."
                verdicts.append(_Verdict(part, problem, is_left_out=True))
                break
    return verdicts


def _is_cut_from(part: Path, whole: Path, origins: dict[Path, _Origin]) -> bool:
    """Ask the part which its whole is. Where it does not say, compare their samples."""
    inner = origins[part]
    outer = origins[whole]
    if not inner.may_be_the_animal_of(outer):
        return False
    if inner.whole_sha256:
        return inner.whole_sha256 == outer.samples_sha256
    if not inner.is_set_up_like(outer):
        return False
    try:
        with OpenSession(whole) as whole_session, OpenSession(part) as part_session:
            return lineage.holds(whole_session, part_session)
    except WorkstationError:  # the whole may be another system's file
        return bool(inner.started) or Path(inner.whole_name).stem == whole.stem


def _copies(origins: dict[Path, _Origin]) -> list[_Verdict]:
    """Of files with the same samples, keep the one with most work in it.

    A copy that a user made outside the product may be a second opinion, so it is only marked.
    """
    alike = defaultdict(list)
    for path, origin in origins.items():
        alike[origin.animal, origin.samples_sha256].append(path)
    verdicts = []
    for paths in alike.values():
        best = max(paths, key=lambda path: origins[path].work)
        paths.remove(best)
        for path in paths:
            if origins[path].file == origins[best].file:
                problem = f"It is a copy of {best}: count only one of them."
                verdicts.append(_Verdict(path, problem, is_left_out=False))
            else:
                problem = f"It is the same recording as {best}, so it was left out."
                verdicts.append(_Verdict(path, problem, is_left_out=True))
    return verdicts


def _parts_of_one_whole(origins: dict[Path, _Origin]) -> list[_Verdict]:
    """Mark the parts that were cut from one session."""
    parts = {path: origin for path, origin in origins.items() if origin.whole_name}
    verdicts = []
    for path, origin in parts.items():
        others = [str(other) for other in parts if _are_siblings(origin, parts[other])]
        if others:
            problem = (
                f"It is the same animal as {', '.join(others)}: each is a part of "
                f"{origin.whole_name}. Count them as one."
            )
            verdicts.append(_Verdict(path, problem, is_left_out=False))
    return verdicts


def _are_siblings(one: _Origin, other: _Origin) -> bool:
    """Say whether two are different parts of one whole."""
    if one.samples_sha256 == other.samples_sha256 or not one.may_be_the_animal_of(other):
        return False
    if one.whole_sha256 and other.whole_sha256:
        return one.whole_sha256 == other.whole_sha256
    return one.is_set_up_like(other) and (bool(one.started) or one.whole_name == other.whole_name)
