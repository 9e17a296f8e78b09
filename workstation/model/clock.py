"""Times as users read them.

`started` is always an ISO 8601 text, and `time_zone` an IANA name. Either is empty where unknown.
"""

from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

_ROUNDING_S = 1e-6
"""Added before digits are cut off, so that 0.3 s does not show as 0.299."""
_BEYOND_THE_CALENDAR = (ValueError, OverflowError, OSError)


def moment_after(started: str, time_s: float, time_zone: str = "") -> datetime | None:
    """Find what the clocks showed `time_s` after `started`; None if that is unknown.

    With no `time_zone` they are this computer's, provided that it would have shown the same start.
    A recording from elsewhere keeps the offset that it began with.
    """
    try:
        began = datetime.fromisoformat(started)
        elapsed = timedelta(seconds=time_s)
        unchanged = began + elapsed
    except _BEYOND_THE_CALENDAR:
        return None
    zone = _zone_named(time_zone)
    with suppress(*_BEYOND_THE_CALENDAR):
        instant = began.replace(tzinfo=began.tzinfo or zone).astimezone(UTC)
        if zone or instant.astimezone().replace(tzinfo=began.tzinfo) == began:
            return (instant + elapsed).astimezone(zone)
    return unchanged


def time_of_day(started: str, time_s: float, decimals: int = 0, time_zone: str = "") -> str:
    """Format the moment `time_s` after `started` as 14:02:07; or else ""."""
    if not (moment := moment_after(started, time_s + _ROUNDING_S, time_zone)):
        return ""
    return moment.time().isoformat("microseconds")[: 9 + decimals if decimals else 8]


def date_and_time(started: str, time_s: float, time_zone: str = "") -> str:
    """Format the moment `time_s` after `started` as 2025-03-30 14:02:07; or else ""."""
    if not (moment := moment_after(started, time_s + _ROUNDING_S, time_zone)):
        return ""
    return moment.replace(tzinfo=None).isoformat(" ", "seconds")


def moment_ago(seconds: float) -> datetime:
    """Find what this computer's clock showed some seconds ago, with the offset that it had then."""
    return (datetime.now(UTC) - timedelta(seconds=seconds)).astimezone()


def local_time_zone(now: datetime) -> str:
    """Name this computer's time zone; empty if no name is found that has the offset of `now`."""
    with suppress(Exception):  # no setting of the computer's may keep a recording from starting
        import tzlocal

        name = tzlocal.get_localzone_name()
        if now.astimezone(ZoneInfo(name)).utcoffset() == now.utcoffset():
            return name
    return ""


def skipped_s(reading: datetime, step_s: float) -> float:
    """Find how much of a step up to `reading` was this computer's clock being put forward."""
    with suppress(*_BEYOND_THE_CALENDAR):
        before = reading - timedelta(seconds=step_s)
        return max(round(step_s - (reading.timestamp() - before.timestamp())), 0)
    return 0


@lru_cache(maxsize=8)
def _zone_named(name: str) -> ZoneInfo | None:
    with suppress(KeyError, ValueError, OSError):
        return ZoneInfo(name)
    return None


def before_recording(text: str) -> str:
    """Add the time of day to the text of what can only be stored at a later recording's start."""
    now = datetime.now().astimezone()
    return f"{text} (at {now:%H:%M:%S on %Y-%m-%d}, before this recording)"


def later(started: str, by_s: float) -> str:
    """Move a start on by some seconds. It has an offset only if `started` has one."""
    if not (moment := moment_after(started, by_s)):
        return ""
    if not datetime.fromisoformat(started).tzinfo:
        moment = moment.replace(tzinfo=None)
    return moment.isoformat()


def seconds_of_day(started: str) -> float | None:
    """How long after midnight `started`, an ISO 8601 text, was; None if it is not one."""
    with suppress(ValueError):
        at = datetime.fromisoformat(started)
        return 3600 * at.hour + 60 * at.minute + at.second + at.microsecond / 1e6
    return None


def clock_text(time_s: float, decimals: int = 0) -> str:
    """Format a time as 01:12:40, or 12:40 in the first hour. Part seconds are cut off."""
    size_s = round(abs(time_s), decimals) if decimals else int(abs(time_s) + _ROUNDING_S)
    minutes, seconds = divmod(size_s, 60)
    hours, minutes = divmod(int(minutes), 60)
    text = f"{minutes:02d}:{seconds:0{decimals + 3 if decimals else 2}.{decimals}f}"
    sign = "\u2212" if time_s < 0 and size_s else ""
    return f"{sign}{hours:02d}:{text}" if hours else f"{sign}{text}"
