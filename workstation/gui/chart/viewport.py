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
    has_cursors: bool = False
    cursors_s: list[float] = field(default_factory=list)
    """None, one or two."""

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

    def zoom(self, factor: float, fixed_share: float = 0.5) -> None:
        """The moment at `fixed_share` of the width stays put; a live view stays live."""
        longest_s = max(self.last_s - self.first_s, 60.0)
        span_s = min(max(self.span_s * factor, _SHORTEST_S), longest_s)
        end_s = self.end_s + (span_s - self.span_s) * (1 - fixed_share)
        self.span_s = span_s
        if self.has_cursors or not self.is_following:
            self._end_at(end_s)

    def _end_at(self, end_s: float) -> None:
        end_s = max(end_s, self.first_s + self.span_s)
        self.held_end_s = None if end_s >= self.last_s else end_s
