"""The one adapter between today's outputs and the forms that earlier releases stored.

The headings of released CSV files are in `sessions/tables/released.py`.
"""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

from workstation.model.annotations.cycle_edits import (
    EVERY_TABLE,
    MOVED,
    REJECTED,
    RESTORED,
    CycleEdit,
)
from workstation.model.results.beat_heading import AORTIC_ESTIMATE, NOTCH, ONSET
from workstation.model.results.heading import SECOND, Heading
from workstation.model.table import column

_HEADING_KEYS = ("name", "channel", "site", "measure", "version", "begins")
_COLUMN_KEYS = ("name", "title", "unit", "definition", "pooled")
_UNDECLARED: dict[str, dict[str, Any]] = {
    "artery": {"start_title": "foot", "absent": "no pulse"},
    "ventricle": {"start_title": "end-diastole"},
    "ecg": {"start_title": "R", "lookahead_s": 1.3},
    "airway": {"cycle": "breath", "longest_s": 16.0},
    "vein": {"cycle": SECOND},
    "levels": {"cycle": SECOND},
}
"""What the built-in measures would have declared, had they been asked."""


def heading_from_plain(stored: Mapping[str, Any]) -> Heading:
    """Read a heading as any release stored it."""
    return Heading.from_plain({**_UNDECLARED.get(stored["measure"], {}), **stored})


def released_plain(heading: Heading) -> dict[str, Any]:
    """Give the part of a heading that earlier releases know. They refuse any more."""
    columns = [{key: asdict(x)[key] for key in _COLUMN_KEYS} for x in heading.columns]
    return {**{key: getattr(heading, key) for key in _HEADING_KEYS}, "columns": columns}


@dataclass(frozen=True, kw_only=True)
class BeatEdit:
    """An edit of an aortic beat, as `/beat_edits` has it."""

    onset_s: float = column("s", "The beat that began within a quarter beat of this")
    verdict: str = column("", "rejected, in every table; restored; or empty", "")
    new_onset_s: float = column("s", "Where its onset was moved to; NaN if it was not")
    new_notch_s: float = column("s", "Where its notch was moved to; NaN if it was not")
    lead_s: float = column("s", "The verdict is on the beat under way this long after onset_s")

    @classmethod
    def of(cls, edit: CycleEdit) -> "BeatEdit | None":
        """Put an edit in this form; None if earlier releases would mistake it."""
        blank = cls(onset_s=edit.time_s, lead_s=edit.lead_s)
        if (edit.action, edit.table) in ((REJECTED, EVERY_TABLE), (RESTORED, AORTIC_ESTIMATE)):
            return replace(blank, verdict=edit.action)
        if (edit.action, edit.table, edit.mark) == (MOVED, AORTIC_ESTIMATE, ONSET.name):
            return replace(blank, new_onset_s=edit.to_s)
        if (edit.action, edit.table, edit.mark) == (MOVED, AORTIC_ESTIMATE, NOTCH.name):
            return replace(blank, new_notch_s=edit.to_s)
        return None

    def cycle_edits(self) -> list[CycleEdit]:
        own = CycleEdit(time_s=self.onset_s, table=AORTIC_ESTIMATE)
        moves = ((ONSET.name, self.new_onset_s), (NOTCH.name, self.new_notch_s))
        edits = [replace(own, action=MOVED, mark=x, to_s=t) for x, t in moves if math.isfinite(t)]
        if self.verdict:
            edits.append(
                CycleEdit(
                    time_s=self.onset_s if math.isnan(self.new_onset_s) else self.new_onset_s,
                    action=self.verdict,
                    table=EVERY_TABLE if self.verdict == REJECTED else AORTIC_ESTIMATE,
                    lead_s=self.lead_s,
                )
            )
        return edits
