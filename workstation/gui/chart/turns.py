"""Lets the lanes of a crowded live chart take turns at being drawn anew.

Between its turns a lane's picture only slides, so the scrolling stays smooth.
"""

from collections.abc import Sequence

from workstation.gui.drawing.lane import Lane

_MOST_LANES, _LANES_A_FRAME = 16, 8
_OLDEST_S = 0.3


class Turns:
    def __init__(self, lanes: Sequence[Lane]) -> None:
        self._lanes = lanes if len(lanes) > _MOST_LANES else ()
        self._drawn_at_s: dict[Lane, float] = {}
        """The one that has waited longest comes first."""
        self._basis: object = None

    def resting(self, start_s: float, span_s: float, columns: int) -> set[Lane]:
        """Slide each lane to a frame that begins at `start_s`. Returns those that need no more."""
        if (span_s, columns) != self._basis:
            self._basis, self._drawn_at_s = (span_s, columns), {}
        waiting = list(self._drawn_at_s.items())[_LANES_A_FRAME:]
        self._drawn_at_s = {x: at_s for x, at_s in waiting if 0 <= start_s - at_s < _OLDEST_S}
        resting = set(self._drawn_at_s)
        for lane in self._lanes:
            lane.slid = (start_s - self._drawn_at_s.setdefault(lane, start_s)) / span_s
        return resting
