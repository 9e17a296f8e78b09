"""Checks the edits that a script asks for, as the window's forms check those that are typed."""

import math
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real

from workstation.model.annotations.kinds import EXCLUDED
from workstation.model.annotations.notes import Edit
from workstation.model.errors import WorkstationError, unknown
from workstation.model.recording import USERS_KINDS, Event, Subject
from workstation.model.results.volume import checked_text
from workstation.model.species import species_named
from workstation.sessions.editing import cycle_edits
from workstation.sessions.editing.cycles import cycle_at, heartbeat_at
from workstation.sessions.review import Review

_STRETCHES = ("interval", EXCLUDED)


def checked_event(review: Review, event: Event) -> Event:
    """Give an event as it is to be stored, or say what is wrong with it."""
    if event.kind not in USERS_KINDS:
        raise unknown("kind", event.kind, USERS_KINDS)
    if not isinstance(event.text, str):
        raise WorkstationError(f"text must be text, not {event.text!r}.")
    duration_s = _number(event.duration_s, "duration_s")
    if duration_s < 0 or (not duration_s and event.kind in _STRETCHES):
        raise WorkstationError(f"The duration_s of this {event.kind} event must be more than 0.")
    time_s = _number(event.time_s, "time_s")
    _require_inside(review, time_s, time_s + duration_s)
    return replace(
        event,
        time_s=time_s,
        duration_s=duration_s,
        text=checked_text(event.kind, event.text),
        channel=event.channel and _named(event.channel, review.timeline.excludable),
    )


def rejection(review: Review, time_s: float, channel: str) -> Edit | None:
    """Reject the heartbeat at a moment, or one channel's cycle. None if that has been done."""
    timeline = review.analysed()
    time_s = _number(time_s, "time_s")
    _require_inside(review, time_s, time_s)
    if channel:
        cycle = cycle_at(timeline.outputs[_named(channel, list(timeline.outputs))], time_s)
    else:
        cycle = heartbeat_at(timeline, time_s)
    if not cycle:
        raise WorkstationError(f"{channel or review.path} has no beat at {time_s:g} s.")
    return cycle_edits.rejection(timeline, cycle, everywhere=not channel)


def merged_subject(subject: Subject, facts: Mapping[str, object]) -> Subject:
    merged = dict(subject)
    for key, value in facts.items():
        if value is None or value == "":
            merged.pop(key, None)
        elif key == "weight_kg":
            merged[key] = _weight_kg(value)
        elif isinstance(value, str):
            merged[key] = value
        else:
            merged[key] = _number(value, key, "text or a number")
    species = species_named(str(facts["species"])) if "species" in facts else None
    if facts.get("weight_kg") and "species" in merged:
        species = species or species_named(str(merged["species"]))
        if not species.could_weigh(weight_kg := float(merged["weight_kg"])):
            raise WorkstationError(f"A {species.name} cannot weigh {weight_kg:g} kg.")
    return merged


def _weight_kg(value: object) -> float:
    """Read a weight, which a script may have taken from a table as text."""
    try:
        return _number(float(value) if isinstance(value, str) else value, "weight_kg")
    except ValueError:
        raise WorkstationError(f"weight_kg must be a number, not {value!r}.") from None


def _number(value: object, name: str, wanted: str = "a number") -> float:
    if isinstance(value, Real) and math.isfinite(value):
        return float(value)
    raise WorkstationError(f"{name} must be {wanted}, not {value!r}.")


def _require_inside(review: Review, start_s: float, stop_s: float) -> None:
    timeline = review.timeline
    if stop_s < min(timeline.start_s, 0) or start_s > timeline.end_s:
        raise WorkstationError(
            f"{start_s:g} s is not in the session, which runs from {timeline.start_s:g} to "
            f"{timeline.end_s:g} s."
        )


def _named(name: str, known: list[str]) -> str:
    """Letter case matters only where it tells two channels apart."""
    alike = [each for each in known if each.casefold() == str(name).casefold()]
    if name not in known and len(alike) != 1:
        raise unknown("channel", name, known)
    return name if name in known else alike[0]
