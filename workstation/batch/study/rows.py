"""One session's rows of a study, and the table that those of all its sessions make."""

import json
from pathlib import Path

from workstation.model.recording import WHOLE, fact_text
from workstation.model.sheet import WARNING, Cell, Sheet
from workstation.sessions.review import Review
from workstation.sessions.tables import long, wide
from workstation.sessions.tables.released import Rank
from workstation.sessions.tables.row_warnings import sentences

Rows = list[dict[str, Cell]]
PROBLEM = "Problem"
_GROUP = "Group"
_RANKS = "_ranks"
"""A cell of each wide row, with the rank of each of its columns. `joined` takes it out."""


def session_rows(review: Review, table: str, period_s: float, *, for_people: bool) -> Rows:
    """Tabulate an analysed session. In a wide table, each row has all its doubts as its problem."""
    if table == long.LONG:
        sheet = long.long_sheet(review, WHOLE, period_s)
        rows = [dict(zip(sheet.header, row, strict=True)) for row in sheet.rows]
        return rows or [{PROBLEM: sentences(["It has no results.", *review.doubts()])}]
    whole = _wide_sheet(review, table, period_s)
    sheet = whole.for_people() if for_people else whole
    about = _about(review, for_people=for_people)
    ranks = dict(zip(whole.header, whole.ranks, strict=True))
    doubts = review.doubts()
    rows = []
    for cells, shortfall in zip(sheet.rows, whole.shortfalls, strict=True):
        row = about | dict(zip(sheet.header, cells, strict=True))
        if table != "doses":
            del row[WARNING]
        rows.append(row | {PROBLEM: sentences([*doubts, shortfall]), _RANKS: json.dumps(ranks)})
    return rows or [about | {PROBLEM: sentences([f"It has no {table}.", *doubts])}]


def joined(found: dict[Path, Rows], *, is_long: bool, for_people: bool) -> Sheet:
    """Make one sheet. Stroke volumes in mL and in arbitrary units have different headings."""
    if is_long:
        header = list(long.HEADER)
        rows = [_as_long(path, row) for path, own in found.items() for row in own]
    else:
        rows = [{"File": str(path), **row} for path, own in found.items() for row in own]
        ranks: dict[str, int] = {_GROUP: Rank.COVERAGE}
        for text in {str(row.pop(_RANKS, "{}")) for row in rows}:
            ranks |= json.loads(text)
        header = list(dict.fromkeys(["File", PROBLEM, *(key for row in rows for key in row)]))
        if not for_people:
            header.sort(key=lambda key: (ranks.get(key, Rank.BEATS), key == _GROUP))
    cells = [[row.get(key, "") for key in header] for row in rows]
    return Sheet("Study", header, cells, list(enumerate(header)))


def _wide_sheet(review: Review, table: str, period_s: float) -> wide.WideSheet:
    timeline = review.analysed()
    match table:
        case "periods":
            return wide.period_sheet(timeline, WHOLE, period_s)
        case "intervals":
            return wide.interval_sheet(timeline, WHOLE)
        case "doses":
            return wide.dose_sheet(timeline, WHOLE, period_s)
    return wide.whole_sheet(timeline)


def _about(review: Review, *, for_people: bool) -> dict[str, Cell]:
    assert review.analysis  # it was analysed if it had none
    subject = review.notes.subject
    about: dict[str, Cell] = {
        "Animal": fact_text(subject, "id"),
        _GROUP: fact_text(subject, "group"),
        "Species": str(subject.get("species", "")),
        "Estimator": review.analysis.provenance.estimator,
    }
    if for_people:
        about |= {"Weight (kg)": subject.get("weight_kg", ""), "Date": review.timeline.started[:10]}
    return about


def _as_long(path: Path, row: dict[str, Cell]) -> dict[str, Cell]:
    warning = sentences(str(row.get(key, "")) for key in (PROBLEM, "warning"))
    return row | {"file": str(path), "warning": warning}
