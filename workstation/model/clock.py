"""Times as users read them."""

from contextlib import suppress
from datetime import datetime, timedelta


def time_of_day(started: str, time_s: float, decimals: int = 0) -> str:
    """Format the moment `time_s` after `started`, an ISO 8601 text, as 14:02:07; or else ""."""
    with suppress(ValueError, OverflowError):
        moment = datetime.fromisoformat(started) + timedelta(seconds=time_s + 1e-6)
        return moment.time().isoformat("microseconds")[: 9 + decimals if decimals else 8]
    return ""


def before_recording(text: str) -> str:
    """Add the time of day to the text of what can only be stored at a later recording's start."""
    now = datetime.now().astimezone()
    return f"{text} (at {now:%H:%M:%S on %Y-%m-%d}, before this recording)"


def later(started: str, by_s: float) -> str:
    """Move an ISO 8601 text on by some seconds. Any other text gives ""."""
    with suppress(ValueError, OverflowError):
        return (datetime.fromisoformat(started) + timedelta(seconds=by_s)).isoformat()
    return ""


def seconds_of_day(started: str) -> float | None:
    """How long after midnight `started`, an ISO 8601 text, was; None if it is not one."""
    with suppress(ValueError):
        at = datetime.fromisoformat(started)
        return 3600 * at.hour + 60 * at.minute + at.second + at.microsecond / 1e6
    return None


def clock_text(time_s: float, decimals: int = 0) -> str:
    """Format a time as 01:12:40, or 12:40 in the first hour. Part seconds are cut off."""
    size_s = round(abs(time_s), decimals) if decimals else int(abs(time_s) + 1e-6)
    minutes, seconds = divmod(size_s, 60)
    hours, minutes = divmod(int(minutes), 60)
    text = f"{minutes:02d}:{seconds:0{decimals + 3 if decimals else 2}.{decimals}f}"
    sign = "\u2212" if time_s < 0 and size_s else ""
    return f"{sign}{hours:02d}:{text}" if hours else f"{sign}{text}"
