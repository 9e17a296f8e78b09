"""Who changed what in a session, and when."""

import getpass
from dataclasses import dataclass
from datetime import datetime
from typing import Self

from workstation.model.recording import SUBJECT_TITLES, Event, Subject, fact_text
from workstation.model.table import column


@dataclass(frozen=True, kw_only=True)
class Change:
    time_s: float = column("s", "The moment in the recording that it concerns", 0.0)
    when: str = column("", "When it was made, in ISO 8601", "")
    who: str = column("", "The computer's user", "")
    what: str = column("", "What was changed, with its value before", "")

    @classmethod
    def now(cls, what: str, time_s: float = 0.0) -> Self:
        try:
            who = getpass.getuser()
        except (OSError, KeyError, ImportError):
            who = "unknown"
        when = datetime.now().astimezone().isoformat(timespec="seconds")
        return cls(time_s=time_s, when=when, who=who, what=what)


@dataclass(frozen=True)
class Amendment:
    """An event that was rewritten, or with no `new` removed, during the recording."""

    old: Event
    new: Event | None
    change: Change

    @classmethod
    def of(cls, old: Event, new: Event | None) -> Self:
        return cls(old, new, Change.now(event_change(old, new), old.time_s))


@dataclass(frozen=True)
class SubjectChange:
    """What is known of the animal from now on, during the recording."""

    subject: Subject
    change: Change

    @classmethod
    def of(cls, old: Subject, new: Subject, time_s: float) -> Self:
        return cls(new, Change.now(subject_change(old, new), time_s))


def subject_change(old: Subject, new: Subject) -> str:
    def shown(subject: Subject, key: str) -> str:
        if not (text := fact_text(subject, key)):
            return "none"
        return f"'{text}'" if isinstance(subject[key], str) else text

    parts = (
        f"{SUBJECT_TITLES.get(key, key)} from {shown(old, key)} to {shown(new, key)}"
        for key in {**old, **new}
        if old.get(key, "") != new.get(key, "")
    )
    return f"Changed {'; '.join(parts)}"


def event_change(old: Event | None, new: Event | None) -> str:
    before, after = (
        f"the {x.kind} '{x.text}' at {x.time_s:.3f} s" if x else "" for x in (old, new)
    )
    if old and new and old.duration_s != new.duration_s:
        after += f", lasting {new.duration_s:g} s and not {old.duration_s:g} s"
    if old and new:
        return f"Changed {before} to {after}"
    return f"Added {after}" if new else f"Removed {before}"
