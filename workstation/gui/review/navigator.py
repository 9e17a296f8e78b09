"""Moves a review's chart: to a moment, to the next event or flagged cycle, or on at true speed."""

import time

from workstation.gui.chart.arrangement import lane_of
from workstation.gui.chart.viewport import Viewport
from workstation.gui.widgets.banners import Banners
from workstation.sessions.editing.cycles import Cycle, next_flagged
from workstation.sessions.review import Review


class Navigator:
    def __init__(self, review: Review, viewport: Viewport, banners: Banners) -> None:
        self._review, self.viewport, self._banners = review, viewport, banners
        self._played_at: float | None = None
        self._flagged: Cycle | None = None

    @property
    def is_playing(self) -> bool:
        return self._played_at is not None

    def go_to(self, time_s: float, lane: str | None = None) -> None:
        """Put the cursor there, in a lane if one is given, and bring it into sight."""
        if lane is not None:
            self.viewport.lane = lane
        self.viewport.cursors_s[:] = [time_s]
        if not self.viewport.start_s < time_s < self.viewport.end_s:
            self.viewport.centre_on(time_s)

    def to_event(self, direction: int) -> None:
        times_s = self._review.notes.events["time_s"]
        beyond = times_s[direction * (times_s - self.viewport.focus_s) > 1e-6]
        self._jump(float(beyond[::direction][0]) if len(beyond) else None, "event")

    def to_flagged(self, direction: int) -> None:
        """Go to where the next flaw begins in any channel, and say what it is."""
        view = self.viewport
        cycle = next_flagged(self._review.timeline, view.focus_s, direction, self._flagged)
        self._flagged = cycle
        if not cycle:
            self._jump(None, "flagged cycle")
            return
        heading = cycle.output.heading
        self.go_to(cycle.start_s, lane_of(heading))
        self._banners.say("edit", f"{heading.title}: {cycle.row.reason}.", "notice")

    def toggle_playing(self) -> None:
        self._played_at = None if self._played_at else time.monotonic()

    def play_on(self) -> None:
        """While playing, move by the time that has passed since the last call."""
        if self._played_at:
            self.viewport.pan((now := time.monotonic()) - self._played_at)
            self._played_at = None if self.viewport.is_following else now

    def _jump(self, time_s: float | None, what: str) -> None:
        if time_s is None:
            self._banners.say("edit", f"There is no further {what}.", "notice")
        else:
            self.go_to(time_s)
