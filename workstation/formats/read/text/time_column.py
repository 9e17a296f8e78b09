"""Knows a column of times by its heading or by what it holds, and places the rows by it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta

import numpy as np

from workstation.formats.read.source import MOST_SAMPLES, SLOWEST_HZ, InputFile, is_fillable
from workstation.formats.read.text.stamps import any_timing
from workstation.formats.read.text.timing import Timing, UnevenTime
from workstation.model.channel import MAX_RATE_HZ
from workstation.model.recording import Samples
from workstation.model.rigs.site_names import suggested_site

UNITS_S = {
    **dict.fromkeys(("s", "sec", "secs", "sek", "second", "seconds", "sekunden"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisec", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(
        ("us", "\u00b5s", "\u03bcs", "usec", "micros", "microsec", "microseconds"), 1e-6
    ),
    **dict.fromkeys(("ns", "nanos", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
}
TIME_NAME = re.compile(
    r"(t|(elapsed|real|relative|rel)?[ _.]*time[ _]?(stamp)?|elapsed|zeit|temps|tiempo|tempo|tijd)",
    re.IGNORECASE,
)
_TIME_WORD = re.compile(
    r"time|zeit|temps|tiempo|tempo\b|tijd|elapsed|clock|stamp|tick|epoch|unix|czas|\b(ts?|tid)\b"
    "|aika|\u0432\u0440\u0435\u043c\u044f|時間|时间|時刻|시간",
    re.IGNORECASE,
)
_DAY_S = 86400.0
_LONGEST_PLAIN_STEP_S = 0.05
"""A time column with no unit is in seconds up to this step. A longer one may be milliseconds."""
_UNIX, _LABVIEW = datetime(1970, 1, 1, tzinfo=UTC), datetime(1904, 1, 1, tzinfo=UTC)
_EXCEL = datetime(1899, 12, 30)  # noqa: DTZ001 (a spreadsheet's dates have no zone)
_DATED_S = ((1e9, 3e9, _UNIX), (3e9, 4.5e9, _LABVIEW))
_DATED_DAYS = ((3e4, 6e4, 0), (7.2e5, 7.6e5, 693_960))  # Excel's, and MATLAB's less Excel's


@dataclass(frozen=True)
class Placement:
    rate_hz: float
    start_s: float = 0.0
    gaps: list[tuple[int, int]] = field(default_factory=list)
    """The row that each comes before, and how many rows are missing."""
    started: str = ""

    def time_s(self, rows: Sequence[int]) -> list[float]:
        skipped = np.cumsum([0, *(count for _, count in self.gaps)])
        places = rows + skipped[np.searchsorted([row for row, _ in self.gaps], rows, "right")]
        return list((self.start_s + places / self.rate_hz).tolist())


class _Unusable(Exception):
    """Times that place no rows. The text gives the cause, and any way out but a given rate."""


def unit_s_of(name: str, unit: str) -> float | None:
    """The unit of time in a heading such as "time_ms", "Zeit in s" or "millis()"."""
    words = re.findall(r"[^\W\d_]+", re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", unit or name).lower())
    return next((UNITS_S[word] for word in reversed(words) if word in UNITS_S), None)


@np.errstate(all="ignore")
def holds_time(name: str, unit: str, values: Sequence[float], *, is_first: bool) -> bool:
    """Whether these numbers are times. Only a first column is judged by its values alone."""
    if unit and unit_s_of("", unit) is None:
        return False
    steps = np.diff(values)
    if TIME_NAME.fullmatch(name) and (
        len(values) < 20 or np.median(steps) or values[-1] > values[0]
    ):
        return True
    if not len(steps) or (steps < 0).mean() > 0.05 or not values[-1] > values[0]:
        return False
    if _TIME_WORD.search(name.replace("_", " ")) or (unit or name).lower() in UNITS_S:
        return bool((steps >= 0).all() or len(steps) > 20)
    step = np.median(steps)
    is_even = step > 0 and (np.abs(steps / step - 1) <= 0.51).mean() > 0.8 and (steps >= 0).all()
    is_dated = values[0] > 1e9 and values[-1] < 1.001 * values[0]
    if not name or is_dated:
        return bool(len(steps) > 2 and (is_even or is_dated) and is_first)
    is_plain_count = step == 1 and not unit_s_of(name, unit)
    return bool(
        is_first and is_even and len(steps) > 8 and not (is_plain_count or suggested_site(name))
    )


def placement(
    source: InputFile, times: Samples | None, unit_s: float | None, stated_hz: float | None = None
) -> Placement:
    """Place rows by their `times`, or else by the rate that the user gave or the file states."""
    given_hz = source.rate_hz or stated_hz
    if stated_hz and given_hz and abs(given_hz / stated_hz - 1) > 0.01:
        source.warn(f"it states {stated_hz:g} Hz, but the given {given_hz:g} Hz was used")
    if times is None:
        if not given_hz:
            raise source.bad("it has no time column. Give its sampling rate with --rate")
        return Placement(source.checked_rate(1 / given_hz))
    try:
        return _by_times(source, times, unit_s, given_hz)
    except _Unusable as error:
        if not source.rate_hz:
            raise source.bad(f"{error}. To take the rows as evenly spaced, give --rate") from None
        source.warn(f"its rows were taken as evenly spaced at {source.rate_hz:g} Hz: {error}")
        return Placement(source.rate_hz)


def _by_times(
    source: InputFile, times: Samples, unit_s: float | None, given_hz: float | None
) -> Placement:
    try:
        with np.errstate(all="raise", under="ignore"):
            timing = any_timing(times)
    except UnevenTime as error:
        time = times[error.row : error.row + 1][0]
        raise _Unusable(f"its time {error}, at sample {error.row + 1} ({time:g})") from None
    except (ArithmeticError, ValueError):
        raise _Unusable("its times are not possible ones") from None
    first = float(times[:1][0])
    unit_s = unit_s or _guessed_unit_s(timing, first, given_hz)
    rate_hz = timing.rate_hz(unit_s)
    if not SLOWEST_HZ <= rate_hz <= MAX_RATE_HZ:
        limits = f"{SLOWEST_HZ:g} to {MAX_RATE_HZ} Hz"
        raise _Unusable(f"its times give {rate_hz:g} Hz, and rates must be from {limits}")
    miss = abs(rate_hz / given_hz - 1) if given_hz else 0.0
    if source.rate_hz and miss > 0.1:
        raise _Unusable(f"its times give {rate_hz:g} Hz, and were not used")
    missing = sum(count for _, count in timing.gaps)
    if missing > MOST_SAMPLES or not is_fillable(missing, len(times)):
        row, count = max(timing.gaps, key=lambda gap: gap[1])
        days = count / rate_hz / _DAY_S
        raise _Unusable(f"its time leaps at sample {row + 1}, by {days:.3g} days. Split it there")
    if miss > 0.01:
        source.warn(f"its times give {rate_hz:g} Hz, and not {given_hz:g} Hz")
    is_stated = given_hz and miss <= 2 * timing.doubt
    rate_hz = source.rate_hz or (given_hz if given_hz and is_stated else rate_hz)
    if timing.stray:
        source.warn(
            f"its time stamps are uneven, by up to {timing.stray * unit_s:.2g} s, so its rows were "
            f"spaced evenly at {rate_hz:g} Hz. Gaps that were kept: {len(timing.gaps)}"
        )
    return _dated(Placement(rate_hz, first * unit_s, timing.gaps), unit_s)


def _guessed_unit_s(timing: Timing, first: float, given_hz: float | None) -> float:
    for unit_s in (1.0, 1e-3, 1e-6, 1e-9):
        step_s = timing.step * unit_s
        if _DATED_S[0][0] < first * unit_s < _DATED_S[-1][1] and (step_s < 100 or not given_hz):
            return unit_s
    if timing.step < 1e-5 and any(low < first < high for low, high, _ in _DATED_DAYS):
        return _DAY_S
    if given_hz:
        fitting_s = 1 / (timing.step * given_hz)
        units_s = (*UNITS_S.values(), _DAY_S, *([fitting_s] * (abs(timing.step - 1) < 1e-6)))
        return next((x for x in units_s if abs(x / fitting_s - 1) < 0.1), 1.0)
    if timing.step > _LONGEST_PLAIN_STEP_S:
        raise _Unusable(
            f"its time advances by {timing.step:g}, which could be seconds or milliseconds. Head "
            "the column 'time (s)' or 'time (ms)'"
        )
    return 1.0


def _dated(placed: Placement, unit_s: float) -> Placement:
    """Turn a start that counts from an epoch into a date."""
    start_s = placed.start_s
    epochs = [(a * _DAY_S, b * _DAY_S, _EXCEL, days) for a, b, days in _DATED_DAYS]
    for low_s, high_s, epoch, days in epochs if unit_s == _DAY_S else [(*x, 0) for x in _DATED_S]:
        if low_s < start_s < high_s:
            began = epoch + timedelta(seconds=round(start_s - days * _DAY_S, 3))
            return replace(placed, start_s=0.0, started=began.isoformat())
    return placed if abs(start_s) < _DATED_S[0][0] else replace(placed, start_s=0.0)
