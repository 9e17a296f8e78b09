"""Which stretch of time is on screen."""

from dataclasses import dataclass, field

_SHORTEST_S = 0.05


@dataclass
class Viewport:
    span_s: float
    held_end_s: float | None = None
    """None while it follows the newest samples."""
    first_s: float = 0.0
    last_s: float = 0.0
    """The limits of what there is to see."""
    is_live: bool = False
    cursors_s: list[float] = field(default_factory=list)
    """None, one, or the two ends of the selection."""
    marker_s: float | None = None
    """What the cursor's differences are taken from."""
    lane: str = ""
    """The key of the lane in which the cursor was placed."""
    is_selecting: bool = False

    @property
    def selection(self) -> tuple[float, float] | None:
        return (min(self.cursors_s), max(self.cursors_s)) if len(set(self.cursors_s)) > 1 else None

    @property
    def focus_s(self) -> float:
        """The first cursor while it is in sight, and otherwise the middle."""
        in_sight = [t for t in self.cursors_s[:1] if self.start_s <= t <= self.end_s]
        return in_sight[0] if in_sight else self.end_s - self.span_s / 2

    @property
    def end_s(self) -> float:
        return self.last_s if self.held_end_s is None else self.held_end_s

    @property
    def start_s(self) -> float:
        return self.end_s - self.span_s

    @property
    def is_following(self) -> bool:
        return self.held_end_s is None

    def follow(self) -> None:
        self.held_end_s = None

    def pan(self, by_s: float) -> None:
        self._end_at(self.end_s + by_s)

    def centre_on(self, time_s: float) -> None:
        self._end_at(time_s + self.span_s / 2)

    def show(self, start_s: float, stop_s: float) -> None:
        self.span_s = max(stop_s - start_s, _SHORTEST_S)
        self._end_at(stop_s)

    def show_all(self) -> None:
        self.show(self.first_s, self.last_s)

    def zoom_to_selection(self) -> None:
        if self.selection:
            self.show(*self.selection)

    def toggle_marker(self) -> None:
        """Put the marker at the cursor, or take it away if it is there or there is no cursor."""
        cursor_s = next(iter(self.cursors_s), None)
        self.marker_s = None if cursor_s == self.marker_s else cursor_s

    def clear_cursors(self) -> None:
        self.cursors_s.clear()
        self.marker_s = None

    def zoom(self, factor: float, fixed_share: float = 0.5) -> None:
        """The moment at `fixed_share` of the width stays put; a live view stays live."""
        longest_s = max(self.last_s - self.first_s, 60.0)
        span_s = min(max(self.span_s * factor, _SHORTEST_S), longest_s)
        end_s = self.end_s + (span_s - self.span_s) * (1 - fixed_share)
        self.span_s = span_s
        if not (self.is_live and self.is_following):
            self._end_at(end_s)

    def _end_at(self, end_s: float) -> None:
        end_s = max(end_s, self.first_s + self.span_s)
        self.held_end_s = None if end_s >= self.last_s else end_s
