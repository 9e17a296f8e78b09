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
    if not old:
        return f"Added {_event_text(new)}"
    if not new:
        return f"Removed {_event_text(old)}"
    text = f"Changed {_event_text(old)} to {_event_text(new)}"
    if old.duration_s != new.duration_s:
        text += f", lasting {new.duration_s:g} s and not {old.duration_s:g} s"
    return text


def _event_text(event: Event | None) -> str:
    if not event:
        return "nothing"
    whose = f" of {event.channel}" if event.channel else ""
    return f"the {event.kind} '{event.text}'{whose} at {event.time_s:.3f} s"
