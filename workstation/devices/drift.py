"""Follows one device's clock against the computer's, and says what time each sample was."""

import math
from collections import deque
from itertools import pairwise

from workstation.model.clock_table import Knot

_WINDOW_S, _WINDOWS = 1.0, 120
_KNOT_S = 2.0
_FIRST_SPAN_S, _SLOPE_SPAN_S, _JUDGED_SPAN_S = 2.0, 8.0, 10.0
_MOST_DRIFT = 0.03
"""Beyond it, the rate is not this device's, and nothing is corrected."""
_NOTABLE_DRIFT = 0.001
_MOST_SLEW, _STEERING = 0.002, 0.6
_JUMP_S, _ALIKE_S, _HOPELESS_S = 0.25, 0.05, 1.0
_GAP_S = 0.1

_Point = tuple[float, float]
"""A time on the device's clock, and its lag: how much later on the computer's it arrived."""


class ClockFollower:
    """Samples come late and never early, so the line under their lags is the clock's own error.

    Each knot is made before the samples that it governs, and is never revised. So the live
    window and any later analysis put a sample at the same time.
    """

    def __init__(self, rate_hz: float, first: Knot, leeway_s: float) -> None:
        """Nothing is corrected until the error has passed `leeway_s`."""
        self._rate_hz, self._knot, self._leeway_s = rate_hz, first, leeway_s
        self.slope = 0.0
        """Seconds that the device falls behind in a second."""
        self.remarks: list[tuple[str, str]] = []
        """The kind and the text of each event that is due. The caller empties it."""
        self._points: deque[_Point] = deque(maxlen=_WINDOWS)
        self._least: _Point | None = None
        self._window_at_s = self._newest_s = self._bias_s = 0.0
        self._anchor: _Point | None = None
        """A point of the line; None while the samples do not come at about the stated rate."""
        self._jump_s, self._told = 0.0, ""

    def see(self, start_s: float, stop_s: float, arrived_s: float) -> list[Knot]:
        """Take a block's span on the device's clock and its arrival, and return any new knots."""
        if start_s - self._newest_s > _GAP_S:  # what follows was placed anew
            self._points.clear()
            self._least = None
        self._newest_s, point = stop_s, (stop_s, arrived_s - stop_s)
        if self._least and arrived_s - self._window_at_s >= _WINDOW_S:
            self._points.append(self._least)
            self._least = None
            self._fit()
        if not self._least:
            self._window_at_s = arrived_s
        self._least = min(self._least or point, point, key=lambda each: each[1])
        reach_s = 0.1 + 4 / self._rate_hz
        return (
            self._next_knots(stop_s + reach_s + _KNOT_S)
            if self._knot.device_s < stop_s + reach_s
            else []
        )

    def _line_s(self, device_s: float) -> float:
        assert self._anchor
        return self._anchor[1] + self.slope * (device_s - self._anchor[0])

    def _fit(self) -> None:
        points = self._points
        if self._anchor and len(points) > 2:
            first_s, last_s = (
                lag_s - self._line_s(at_s) for at_s, lag_s in (points[-2], points[-1])
            )
            if min(abs(first_s), abs(last_s)) > _JUMP_S and abs(last_s - first_s) < _ALIKE_S:
                self._jump_s = max(min(first_s, last_s), 0)
                self._points = points = deque([points[-2], points[-1]], _WINDOWS)
                self._anchor = points[-1]
        if (span_s := points[-1][0] - points[0][0]) < _FIRST_SPAN_S:
            return
        anchor, slope = _line_under(list(points))
        if abs(slope) > _MOST_DRIFT:
            self._anchor = None
        elif span_s >= _SLOPE_SPAN_S:
            self._anchor, self.slope = anchor, slope
        else:
            self._anchor = min(list(points)[-2:], key=lambda x: x[1] - self.slope * x[0])
        if len(points) >= _JUDGED_SPAN_S:
            self._judge(slope, is_sure=len(points) == _WINDOWS)

    def _judge(self, slope: float, *, is_sure: bool) -> None:
        true_hz = self._rate_hz / max(1 + slope, 1e-3)
        rate = f"{true_hz:.5g} samples a second, not the {self._rate_hz:g} in the rig"
        if abs(slope) > _MOST_DRIFT and self._told != "warning":
            self._told = "warning"
            text = f"The device sends {rate}. Times and heart rates are wrong until they agree."
            self.remarks.append(("warning", text))
        elif _NOTABLE_DRIFT < abs(slope) < 0.8 * _MOST_DRIFT and is_sure and self._told != "clock":
            self._told = "clock"
            self.remarks.append(("clock", f"The device sends {rate}. Its times are corrected."))
        elif abs(slope) < 0.8 * _MOST_DRIFT and self._told == "warning":
            self._told = ""

    def _next_knots(self, device_s: float) -> list[Knot]:
        knots, last = [], self._knot
        lag_s = self._points[-1][1] if self._points else math.nan
        if self._jump_s:
            after_s = last.device_s + 1 / self._rate_hz
            session_s = last.session_s + 1 / self._rate_hz + self._jump_s
            knots.append(last := Knot(device_s=after_s, session_s=session_s, lag_s=lag_s))
            text = (
                f"The device stood still for {self._jump_s:.1f} s a moment ago, and its count "
                "did not show it. The times of the few seconds since are early by that."
            )
            self.remarks.append(("warning", text))
            self._jump_s = 0.0
        shift_s, length_s = last.session_s - last.device_s, device_s - last.device_s
        if self._anchor:
            error_s = self._line_s(device_s) - self._bias_s - shift_s - self.slope * length_s
            if (
                abs(error_s) > _HOPELESS_S + _MOST_SLEW * length_s
            ):  # as after a burst of old samples
                self._bias_s, error_s = self._bias_s + error_s, 0.0
            if abs(error_s) > self._leeway_s or not self._leeway_s:
                self._leeway_s, most_s = 0.0, _MOST_SLEW * length_s
                shift_s += self.slope * length_s + min(max(_STEERING * error_s, -most_s), most_s)
        self._knot = Knot(device_s=device_s, session_s=device_s + shift_s, lag_s=lag_s)
        return [*knots, self._knot]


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
