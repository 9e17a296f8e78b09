"""Gives a device's blocks their places where its own count cannot: after a restart or a loss."""

import math
from collections import deque
from dataclasses import replace

from workstation.devices.supervised import Arrival

_LEAST_LOSS_S = 0.15
_RECENT_S = 4.0
_SETTLED_S, _RESTART_S = 1.0, 0.3
_LONGEST_HOLD_S = 5.0
"""Held lines are neither shown nor saved. If they are still catching up by then, none was lost."""
_FALL_S = 0.02
_PACED_FOR_S = 0.5


class Placer:
    """Times gaps by how late samples come, which is their lag.

    Lines that were only delayed catch up, and their lag falls back. After a loss it stays. So what
    follows a silence is held until the lag has stopped falling.
    """

    def __init__(self, rate_hz: float, *, is_lossy: bool) -> None:
        self._rate_hz, self._is_lossy = rate_hz, is_lossy
        self.drift = 0.0
        """By how much the lag grows in a second, as far as that is known."""
        self._shift = self._next = 0
        self._recent: deque[tuple[float, float]] = deque()
        """The time and the lag of each arrival that was placed in the last seconds."""
        self._held: list[Arrival] = []
        self._least_lag_s = self._fell_at_s = math.inf
        self._fell_to_s = math.inf

    def add(self, arrival: Arrival) -> list[Arrival]:
        """Return the arrivals whose places are now known."""
        placed = self._release() if arrival.is_first else []
        if arrival.is_first:
            self._shift = self._next - arrival.block.start
        if not (
            self._held or (self._recent and (arrival.is_first or self._may_follow_a_loss(arrival)))
        ):
            return [*placed, self._placed(arrival)]
        lag_s = self._lag_s(arrival)
        drifted_s = self.drift * max(arrival.at_s - self._fell_at_s, 0)
        if not self._held or lag_s < self._fell_to_s + drifted_s - _FALL_S:
            self._fell_at_s = arrival.at_s
            self._fell_to_s = lag_s
        self._least_lag_s = min(self._least_lag_s, lag_s)
        self._held.append(arrival)
        return [*placed, *self.due(arrival.at_s)]

    def due(self, now_s: float) -> list[Arrival]:
        """Return those that have been held for long enough."""
        if not self._held:
            return []
        first = self._held[0]
        has_caught_up = not first.is_first and self._excess_s(self._least_lag_s) < self._slack_s(
            first
        )
        is_settled = now_s - self._fell_at_s > (_RESTART_S if first.is_first else _SETTLED_S)
        if has_caught_up or is_settled:
            return self._release()
        if now_s - first.at_s > _LONGEST_HOLD_S:
            return self._release(is_catching_up=True)
        return []

    def _release(self, *, is_catching_up: bool = False) -> list[Arrival]:
        if not self._held:
            return []
        first, excess_s = self._held[0], self._excess_s(self._least_lag_s)
        is_gap = first.is_first or (excess_s >= self._slack_s(first) and not is_catching_up)
        held, self._held, self._least_lag_s = self._held, [], math.inf
        # A buffer that filled while nobody read it holds the lines from before the loss.
        before = (
            [self._placed(held.pop(0))]
            if is_gap and not (first.was_watched or first.is_first)
            else []
        )
        if is_gap:
            self._shift += max(round(excess_s * self._rate_hz), 1)
        return [*before, *map(self._placed, held)]

    def _may_follow_a_loss(self, arrival: Arrival) -> bool:
        if not self._is_lossy or arrival.at_s - self._recent[-1][0] < _LEAST_LOSS_S:
            return False
        (first_s, first_lag_s), (last_s, last_lag_s) = self._recent[0], self._recent[-1]
        is_paced = abs(last_lag_s - first_lag_s) < 0.25 * (last_s - first_s) >= _PACED_FOR_S / 4
        return is_paced and self._excess_s(self._lag_s(arrival), arrival) >= self._slack_s(arrival)

    def _excess_s(self, lag_s: float, first: Arrival | None = None) -> float:
        """How much later than before this lag is."""
        at_s = (first or self._held[0]).at_s
        return lag_s - min(lag + self.drift * (at_s - then_s) for then_s, lag in self._recent)

    def _slack_s(self, first: Arrival) -> float:
        return max(_LEAST_LOSS_S, 0.6 / self._rate_hz) + 0.003 * (first.at_s - self._recent[-1][0])

    def _lag_s(self, arrival: Arrival) -> float:
        return arrival.at_s - (arrival.block.stop + self._shift) / self._rate_hz

    def _placed(self, arrival: Arrival) -> Arrival:
        self._recent.append((arrival.at_s, self._lag_s(arrival)))
        while len(self._recent) > 4 and self._recent[0][0] < arrival.at_s - _RECENT_S:
            self._recent.popleft()
        block = replace(arrival.block, start=arrival.block.start + self._shift)
        self._next = block.stop
        return replace(arrival, block=block)
