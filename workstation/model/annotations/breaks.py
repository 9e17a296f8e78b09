"""Stretches that were left unrecorded on purpose, as against gaps that a fault made."""

from collections.abc import Iterable

from workstation.model.recording import Event, Span

PAUSE_EVENT = "pause"
PAUSED, RESUMED = "Paused", "Resumed"
BREAK = "A break in the recording"
"""The start of the text of a gap that is one."""


def is_break(event: Event) -> bool:
    return event.kind == "gap" and event.text.startswith(BREAK)


def is_loss(event: Event) -> bool:
    """Whether it is a gap that nobody meant."""
    return event.kind == "gap" and not is_break(event)


def pauses_in(events: Iterable[Event], end_s: float) -> list[Span]:
    """Pair each pause with its resumption. One that has none lasts until `end_s`."""
    spans: list[Span] = []
    for event in (event for event in events if event.kind == PAUSE_EVENT):
        if event.text == PAUSED:
            spans.append((event.time_s, end_s))
        elif spans:
            spans[-1] = spans[-1][0], event.time_s
    return spans
