"""Moves a review's chart: to a moment, to the next event or flagged beat, or on at true speed."""

import time

from workstation.gui.chart.viewport import Viewport
from workstation.gui.widgets.banners import Banners
from workstation.sessions.review import Review


class Navigator:
    def __init__(self, review: Review, viewport: Viewport, banners: Banners) -> None:
        self._review, self.viewport, self._banners = review, viewport, banners
        self._played_at: float | None = None

    @property
    def is_playing(self) -> bool:
        return self._played_at is not None

    def go_to(self, time_s: float) -> None:
        """Put the cursor there, and bring it into sight."""
        self.viewport.cursors_s[:] = [time_s]
        if not self.viewport.start_s < time_s < self.viewport.end_s:
            self.viewport.centre_on(time_s)

    def to_event(self, direction: int) -> None:
        times_s = self._review.notes.events["time_s"]
        beyond = times_s[direction * (times_s - self.viewport.focus_s) > 1e-6]
        self._jump(float(beyond[::direction][0]) if len(beyond) else None, "event")

    def to_flagged(self, direction: int) -> None:
        self._jump(self._review.flagged_beat_s(self.viewport.focus_s, direction), "flagged beat")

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
