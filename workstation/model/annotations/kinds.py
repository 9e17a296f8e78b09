"""The kinds of event that decide what a session's results are worth."""

from workstation.model.recording import Event, Span
from workstation.model.table import Table

EXCLUDED = "excluded"
GAP = "gap"
WARNING = "warning"
RECOVERY = "recovery"
ESTIMATOR_FAILURE = "analysis failure"
MEASURING_FAILURE = "measuring failure"


def of_kind(events: Table[Event], *kinds: str) -> Table[Event]:
    """Select the events of some kinds."""
    is_chosen = events["kind"] == kinds[0]
    for kind in kinds[1:]:
        is_chosen |= events["kind"] == kind
    return events.where(is_chosen)


def spans_of(events: Table[Event], kind: str, channels: frozenset[str]) -> list[Span]:
    """List the stretches of one kind that name one of `channels`, or no channel at all."""
    return [
        (event.time_s, event.time_s + event.duration_s)
        for event in of_kind(events, kind)
        if not event.channel or event.channel in channels
    ]
