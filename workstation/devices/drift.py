"""Follows one device's clock against the computer's, and says what time each sample was."""

import math
from collections import deque
from itertools import pairwise
from statistics import median

from workstation.model.clock_table import Knot

_WINDOW_S = 1.0
"""Each stretch of this length gives one point: its promptest arrival."""
_WINDOWS = 120
"""The line rests on this many points, which is short beside a resonator's warming."""
_KNOT_S = 2.0
"""The time between knots."""
_FIRST_SPAN_S = 2.0
"""The least span of points that shows a wrong rate."""
_SLOPE_SPAN_S = 8.0
"""The least span whose slope is better than none."""
_JUDGED_WINDOWS = 10
"""No word is said about the rate on fewer points."""
_MOST_DRIFT = 0.03
"""Beyond it, the rate is not this device's, and nothing is corrected."""
_NOTABLE_DRIFT = 0.001
"""More than any crystal's, so that it is worth an event."""
_LEEWAY_ALONE_S = 0.05
"""A lone device is left uncorrected within this error, so that its samples need no retiming."""
_LEEWAY_JOINED_S = 0.0003
"""The same for one of two, whose lines are compared."""
_MOST_SLEW = 0.002
"""The most seconds that steering adds to a second, so that no heart rate shows it."""
_STEERING = 0.6
"""The share of the error that each knot takes out."""
_GAP_S = 0.1
"""What follows a longer gap may have been placed by the computer's clock."""
_STRAY_S = 0.1
"""A point this far from the line is beyond jitter and drift, and is kept out of the fit."""
_STEP_S = 0.25
"""A smaller error is steered out within two minutes, and needs no step."""
_HOPELESS_S = 1.0
"""A larger error, which no step has explained, is not steered after."""
_PATIENCE_S = 30.0
"""A link seldom keeps one delay for this long. A count that stood still keeps it for good."""
_LEVEL_SLOPE = 0.003
"""Lags that change by fewer seconds in a second than this are level."""
_SURE_WINDOWS = 3
"""This many points in turn are no accident."""
_ALIKE_S = 0.05
"""Points that lie within this of each other have settled."""

_Point = tuple[float, float]
"""A time on the device's clock, and its lag: how much later on the computer's it arrived."""


class ClockFollower:
    """Makes a device's clock table from the times at which its samples arrive.

    Samples come late and never early, so the line under their lags is the clock's own error.
    Lags above the line are a slow link or a count that stood still, and only waiting tells which:
    the clock runs on as it was, and is stepped if they stay. Lags below it prove the clock late.

    Each knot is made before the samples that it governs, and is never revised. So the live
    window and any later analysis put a sample at the same time.
    """

    def __init__(self, rate_hz: float, first: Knot, *, is_alone: bool) -> None:
        self._rate_hz = rate_hz
        self._knot = first
        self._leeway_s = _LEEWAY_ALONE_S if is_alone else _LEEWAY_JOINED_S
        self.slope = 0.0
        """Seconds that the device falls behind in a second."""
        self._has_slope = False
        self.remarks: list[tuple[str, str]] = []
        """The kind and the text of each event that is due. The caller empties it."""
        self._points: deque[_Point] = deque(maxlen=_WINDOWS)
        self._strays: deque[_Point] = deque(maxlen=_WINDOWS)
        """The newest points, for as long as they have all been on one side of the line."""
        self._least: _Point | None = None
        self._window_at_s = 0.0
        self._newest_s = 0.0
        self._anchor: _Point | None = None
        """A point of the line; None while the samples do not come at about the stated rate."""
        self._bias_s = 0.0
        """How far from the line the clock is meant to run."""
        self._advanced_s = 0.0 if is_alone else math.inf
        """The most by which lateness can have put the clock forward.

        A lone device that was late from its start has all its samples rightly spaced.
        """
        self._has_moved = False
        """Whether the line has moved to where strays lay, and the clock has yet to follow."""
        self._told = ""
        self._rate_text = ""
        self._has_told_of_lateness = False

    def see(self, start_s: float, stop_s: float, arrived_s: float) -> list[Knot]:
        """Take a block's span on the device's clock and its arrival, and return any new knots."""
        point = stop_s, arrived_s - stop_s
        if (gap_s := start_s - self._newest_s) > _GAP_S:
            self._advanced_s += gap_s
            self._points.clear()
            self._least = None
            if self._anchor and self._excess_s(point) < -_STEP_S:
                self._move_to([point])  # at once, so that a long gap holds the step
        self._newest_s = stop_s
        if self._least and arrived_s - self._window_at_s >= _WINDOW_S:
            self._take(self._least)
            self._least = None
        if not self._least:
            self._window_at_s = arrived_s
        self._least = min(self._least or point, point, key=lambda each: each[1])
        reach_s = 0.1 + 4 / self._rate_hz
        if self._knot.device_s >= stop_s + reach_s:
            return []
        return self._next_knots(start_s, stop_s + reach_s)

    def _line_s(self, device_s: float) -> float:
        assert self._anchor
        return self._anchor[1] + self.slope * (device_s - self._anchor[0])

    def _excess_s(self, point: _Point) -> float:
        return point[1] - self._line_s(point[0])

    def _take(self, point: _Point) -> None:
        excess_s = self._excess_s(point) if self._anchor else 0.0
        if (
            self._strays
            and excess_s * math.copysign(1, self._excess_s(self._strays[-1])) <= _STRAY_S
        ):
            self._strays.clear()
            if self._has_told_of_lateness:
                self._has_told_of_lateness = False
                self.remarks.append(("clock", "The device's samples have caught up."))
        if abs(excess_s) > _STRAY_S:
            self._strays.append(point)
            self._weigh_strays()
        else:
            self._points.append(point)
            self._fit()

    def _weigh_strays(self) -> None:
        """Move the line to the strays, once they have shown that it is the line that is wrong."""
        strays = list(self._strays)
        if len(strays) < _SURE_WINDOWS:
            return
        newest = strays[-_SURE_WINDOWS:]
        excesses_s = [self._excess_s(point) for point in newest]
        is_settled = max(excesses_s) - min(excesses_s) < _ALIKE_S
        if min(excesses_s) > _STEP_S and (is_settled or self._has_slope):
            self._tell_of_lateness(min(excesses_s))
        if excesses_s[-1] < 0 and is_settled:
            self._move_to(newest)
        elif level := self._level_strays():
            self._move_to(level)
        elif self._is_another_rate(is_settled=is_settled):
            self._move_to(strays)

    def _level_strays(self) -> list[_Point]:
        """The strays of the last `_PATIENCE_S`, if they have been level for that long."""
        since_s = self._strays[-1][0] - _PATIENCE_S
        recent = [point for point in self._strays if point[0] >= since_s]
        if self._strays[0][0] > since_s or len(recent) < _SURE_WINDOWS:
            return []
        if abs(self._trend(recent)) > _LEVEL_SLOPE:
            return []
        floor_s = min(map(self._excess_s, recent))
        if self._excess_s(recent[0]) > floor_s + _ALIKE_S:  # they have begun to catch up
            return []
        return [x for x in recent if self._excess_s(x) < floor_s + _STRAY_S]

    def _is_another_rate(self, *, is_settled: bool) -> bool:
        """Whether the strays have gone on leaving the line for longer than it can be trusted."""
        is_doubtful = not self._has_slope and not is_settled
        if len(self._strays) < (_JUDGED_WINDOWS if is_doubtful else _WINDOWS):
            return False
        strays = list(self._strays)
        is_late = self._excess_s(strays[-1]) > 0
        return not is_late or self._trend(strays[-_JUDGED_WINDOWS:]) > _LEVEL_SLOPE

    def _trend(self, points: list[_Point]) -> float:
        """By how much more than the line's these lags grow in a second, jumps apart."""
        return median(_slope(*pair) for pair in pairwise(points)) - self.slope

    def _tell_of_lateness(self, late_s: float) -> None:
        if not self._has_told_of_lateness:
            self._has_told_of_lateness = True
            text = (
                f"The device's samples come {late_s:.1f} s late: its link is slow, or its count "
                "stood still. Their times are taken from the count meanwhile."
            )
            self.remarks.append(("warning", text))

    def _move_to(self, points: list[_Point]) -> None:
        self._points = deque(points, _WINDOWS)
        self._anchor = min(points, key=self._excess_s)
        self._strays.clear()
        self._has_moved = True
        self._has_told_of_lateness = False
        self._fit()

    def _fit(self) -> None:
        points = list(self._points)
        span_s = points[-1][0] - points[0][0]
        slope = self.slope
        anchor = min(points[-2:], key=lambda x: x[1] - self.slope * x[0])
        if span_s >= _FIRST_SPAN_S:
            under, slope = _line_under(points)
            if span_s >= _SLOPE_SPAN_S and abs(slope) <= _MOST_DRIFT:
                anchor = under
                self.slope = slope
                self._has_slope = True
        self._anchor = anchor if abs(slope) <= _MOST_DRIFT else None
        if len(points) >= _JUDGED_WINDOWS:
            self._judge(slope, is_sure=len(points) == _WINDOWS)

    @property
    def rate_warning(self) -> str:
        """The warning that the device's rate is not the rig's, for as long as that is so."""
        return self._rate_text if self._told == "warning" else ""

    def _judge(self, slope: float, *, is_sure: bool) -> None:
        true_hz = self._rate_hz / max(1 + slope, 1e-3)
        rate = f"{true_hz:.5g} samples a second, not the {self._rate_hz:g} in the rig"
        if abs(slope) > _MOST_DRIFT and self._told != "warning":
            self._told = "warning"
            text = f"The device sends {rate}. Times and heart rates are wrong until they agree."
            self.remarks.append(("warning", text))
            self._rate_text = text
        elif _NOTABLE_DRIFT < abs(slope) < 0.8 * _MOST_DRIFT and is_sure and self._told != "clock":
            self._told = "clock"
            self.remarks.append(("clock", f"The device sends {rate}. Its times are corrected."))
        elif abs(slope) < 0.8 * _MOST_DRIFT and self._told == "warning":
            self._told = ""

    def _next_knots(self, start_s: float, stop_s: float) -> list[Knot]:
        """Make the knots that govern the samples of this span, and some way beyond."""
        knots = []
        if self._has_moved and self._anchor:
            knots += self._step(start_s)
        self._has_moved = False
        last = self._knot
        device_s = max(stop_s, last.device_s) + _KNOT_S
        shift_s = last.session_s - last.device_s
        shows_pace = self._has_slope or len(self._points) > 1  # one point may be a burst's
        if self._anchor and shows_pace:
            change_s = self._steering_s(device_s - last.device_s)
            self._advanced_s += max(change_s, 0)
            shift_s += change_s
        return [*knots, self._add_knot(device_s, device_s + shift_s)]

    def _error_s(self) -> float:
        """How far the clock is behind the line, at the last knot."""
        last = self._knot
        return self._line_s(last.device_s) - self._bias_s - (last.session_s - last.device_s)

    def _steering_s(self, length_s: float) -> float:
        """By how much the clock is to be put forward over the next stretch of this length."""
        error_s = self._error_s()
        most_s = _MOST_SLEW * length_s
        if abs(error_s) > _HOPELESS_S + most_s:  # as after a burst of old samples
            self._bias_s += error_s
            error_s = 0.0
        if self._leeway_s and abs(error_s) <= self._leeway_s:
            return 0.0
        self._leeway_s = 0.0
        return self.slope * length_s + min(max(_STEERING * error_s, -most_s), most_s)

    def _step(self, start_s: float) -> list[Knot]:
        """Take out the clock's error within one sample's time, if it is too large for steering.

        Session time never runs backwards, so a step back crowds samples into that time. Those
        that are still to come begin at `start_s`.
        """
        error_s = self._error_s()
        if abs(error_s) <= _STEP_S:
            return []
        if -error_s > self._advanced_s + _STEP_S:
            self._bias_s += error_s
            return []
        self._advanced_s += error_s
        period_s = 1 / self._rate_hz
        device_s = self._knot.device_s + period_s + max(-error_s, 0)
        session_s = self._knot.session_s + period_s + max(error_s, 0)
        if error_s > 0:
            text = (
                f"The device stood still for {error_s:.1f} s, and its count did not show it. "
                "Its times are early by that from when its samples began to come late until now."
            )
            self.remarks.append(("warning", text))
        elif device_s > start_s:  # otherwise it only shortens a gap
            text = (
                f"The device's times had become {-error_s:.1f} s late, and are right again from "
                "now. That much of its signal is stored, but is not drawn or analysed."
            )
            self.remarks.append(("warning", text))
        return [self._add_knot(device_s, session_s)]

    def _add_knot(self, device_s: float, session_s: float) -> Knot:
        lag_s = self._points[-1][1] if self._points else math.nan
        self._knot = Knot(device_s=device_s, session_s=session_s, lag_s=lag_s)
        return self._knot


def _line_under(points: list[_Point]) -> tuple[_Point, float]:
    """A point and the slope of the line that lies under all these, and is highest in the middle."""
    hull: list[_Point] = []
    for point in points:
        while len(hull) > 1 and _slope(hull[-2], hull[-1]) >= _slope(hull[-1], point):
            hull.pop()
        hull.append(point)
    middle_s = (points[0][0] + points[-1][0]) / 2
    left, right = next(edge for edge in pairwise(hull) if edge[1][0] >= middle_s)
    return right, _slope(left, right)


def _slope(first: _Point, second: _Point) -> float:
    return (second[1] - first[1]) / max(second[0] - first[0], 1e-9)
