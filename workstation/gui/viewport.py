"""Which stretch of time is on screen."""

from dataclasses import dataclass

_SHORTEST_S = 0.05


@dataclass
class Viewport:
    span_s: float
    held_end_s: float | None = None
    """None while it follows the newest samples."""
    first_s: float = 0.0
    last_s: float = 0.0
    """The limits of what there is to see."""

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
        if not self.is_following:
            self._end_at(end_s)

    def _end_at(self, end_s: float) -> None:
        end_s = max(end_s, self.first_s + self.span_s)
        self.held_end_s = None if end_s >= self.last_s else end_s
