"""Dates and times of day, as tables spell them."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta

from workstation.model.clock import skipped_s

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?i:{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_DATE = rf"\d{{1,4}}(?:[-/.]\d\d?[-/.]|[-/. ]{_MONTH}[-/. ])\d{{1,4}}|{_MONTH} \d\d?,? \d{{4}}"
_CLOCK = re.compile(
    rf"\[?(?:(?P<date>{_DATE})(?:T|_|,? (?:- )?\s*)|(?P<days>\d{{1,4}}) days?,? )?"
    r"(?:(?P<h>\d{1,6}):)?(?P<m>\d\d?):(?P<s>\d\d(?:[.,]\d{1,12})?)(?::(?P<ticks>\d{1,6}))?"
    r"\s*(?:(?P<half>[AP]M)(?P<late>\.\d{1,9})?)?\s*(?P<zone>Z|[-+]\d\d:?\d\d)?"
    rf"(?: +(?P<after>{_DATE}))?\]?",
    re.IGNORECASE,
)
_DAY_S, _HOUR_S = 86400, 3600
_LONGEST_STEP_S = 60
"""From row to row. With a longer one, a jump of an hour is not put down to summer time."""


def is_date(cell: str) -> bool:
    return bool(re.fullmatch(_DATE, cell))


def clock_s(cell: str) -> float | None:
    """Seconds since midnight, or None for a cell that is not a time of day."""
    return _seconds(found) if (found := _CLOCK.fullmatch(cell)) else None


def has_hours(cell: str) -> bool:
    return bool((found := _CLOCK.fullmatch(cell)) and found["h"])


def date_in(cell: str) -> str:
    found = _CLOCK.fullmatch(cell)
    return (found["date"] or found["after"] or "") if found else cell * is_date(cell)


def moment(day: str, clock: str) -> str:
    """ISO 8601 of a date and a time of day; empty if one is none, or day and month could swap."""
    found, days = _CLOCK.fullmatch(clock), set(readings(day).values())
    if (
        not found
        or not found["h"]
        or len(days) != 1
        or (seconds := _seconds(found)) > _DAY_S - 1e-3
    ):
        return ""
    minutes, milliseconds = divmod(round(1000 * seconds), 60_000)
    time = f"{minutes // 60:02}:{minutes % 60:02}:{milliseconds / 1000:06.3f}"
    return f"{days.pop().isoformat()}T{time}{(found['zone'] or '').upper()}"


def moment_in(text: str) -> str:
    """The first date and time in a line of words, as `moment` gives it."""
    day = re.search(_DATE, text[:300])
    clocks = _CLOCK.finditer(text[:300].replace(day[0], " ")) if day else ()
    return next((moment(day[0], x[0].strip()) for x in clocks if day), "")


def readings(text: str) -> dict[tuple[int, int, int], date]:
    """The days that a date may mean, by the places of its year, month and day."""
    orders = [(0, 1, 2), (2, 1, 0)] + [(2, 0, 1)] * ("." not in text)
    parts = re.findall(r"\d+", text)
    if (month := re.search(_MONTH, text)) and len(parts) == 2:
        year, day = parts if len(parts[0]) == 4 else parts[::-1]
        number = _MONTHS.index(month[0][:3].lower()) + 1
        parts = [f"20{year}" if len(year) == 2 else year, str(number), day]
    found = {}
    for order in orders:
        with suppress(ValueError, IndexError):
            if len(parts[order[0]]) == 4:
                found[order] = date(*(int(parts[place]) for place in order))
    return found


class RunningClock:
    """Turns a column's cells into seconds that run on, past midnight and from day to day."""

    def __init__(self, sample: Sequence[str]) -> None:
        """`sample` is the column's first cells. "10:00:00:04" is in hundredths if all are so."""
        widths = {len(x["ticks"]) for x in _matches(sample) if x["ticks"]}
        self._tick_s = 10.0 ** -max(widths) if len(widths) == 1 and widths != {1} else 1e-3
        self._day, self._added_s = "", 0.0
        self._latest_s: float | None = None

    def seconds(self, cell: str, day: str) -> float | None:
        """`day` is the row's date, if another column has it. None for a cell that is no time."""
        if not (found := _CLOCK.fullmatch(cell)):
            return None
        if (day := found["date"] or found["after"] or day) != self._day:
            old, new = readings(self._day), readings(day)
            steps = [(new[order] - old[order]).days for order in old.keys() & new.keys()]
            self._added_s += _DAY_S * min(steps, key=lambda days: (days < 0, abs(days)), default=0)
            self._day = day
        time_s = _seconds(found, self._tick_s) - _zone_s(found["zone"]) + self._added_s
        back_s = 0.0 if self._latest_s is None else self._latest_s - time_s
        # Midnight, noon on a clock with no AM, and the hour on one with none or in autumn.
        for turn_s in (_HOUR_S, _DAY_S / 2, _DAY_S) if back_s > 60 else ():
            if turn_s * (0.55 if turn_s == _DAY_S else 0.98) < back_s <= turn_s:
                self._added_s, time_s = self._added_s + turn_s, time_s + turn_s
        if not found["zone"] and 0 < -back_s - _HOUR_S <= _LONGEST_STEP_S:
            summer_s = self._summer_time_s(_seconds(found, self._tick_s), -back_s)
            self._added_s -= summer_s
            time_s -= summer_s
        self._latest_s = time_s
        return time_s

    def _summer_time_s(self, of_day_s: float, step_s: float) -> float:
        """Find how much of a step to this time of day was the change to summer time."""
        days = readings(self._day).values()
        midnights = (datetime.combine(day, datetime.min.time()) for day in days)
        moments = (midnight + timedelta(seconds=of_day_s) for midnight in midnights)
        return max((skipped_s(moment, step_s) for moment in moments), default=0)


def _matches(cells: Iterable[str]) -> Iterable[re.Match[str]]:
    return filter(None, map(_CLOCK.fullmatch, cells))


def _seconds(found: re.Match[str], tick_s: float | None = None) -> float:
    hours, ticks = int(found["h"] or 0), found["ticks"] or "0"
    if found["half"]:
        hours = hours % 12 + 12 * (found["half"].upper() == "PM")
    seconds = float(found["s"].replace(",", ".")) + float(found["late"] or 0)
    seconds += int(ticks) * (tick_s or 10.0 ** -len(ticks))
    return _DAY_S * int(found["days"] or 0) + _HOUR_S * hours + 60 * int(found["m"]) + seconds


def _zone_s(zone: str | None) -> float:
    if not zone or len(zone) == 1:
        return 0.0
    return float(f"{zone[0]}1") * (_HOUR_S * int(zone[1:3]) + 60 * int(zone[-2:]))
