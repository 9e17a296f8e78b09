"""An alarm in a session's events: logged when it begins, and again with its length at its end."""

import math
from dataclasses import replace

from workstation.model.recording import Event

ALARM_EVENT = "alarm"
STILL_ON_S = math.inf
"""The length of an alarm that has not ended. A stored session never has it."""


def is_on(event: Event) -> bool:
    return event.kind == ALARM_EVENT and event.duration_s == STILL_ON_S


def beginning_of(event: Event) -> Event | None:
    """Return the earlier event that this one replaces, if this is the end of an alarm."""
    if event.kind != ALARM_EVENT or is_on(event):
        return None
    return replace(event, duration_s=STILL_ON_S)
