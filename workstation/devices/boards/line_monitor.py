"""A look at what a serial port sends, to set it up by."""

import math
import time
from collections import deque
from dataclasses import dataclass
from itertools import pairwise

from workstation.devices.boards.line_parser import LineParser, Row
from workstation.devices.port import Port

_USUAL_RATES_HZ = (50, 100, 125, 200, 250, 400, 500, 1000, 2000)
_TIMED_OVER_S = 1.5
_LARGEST_VOLTS, _LARGEST_MMHG = 10.5, 350.0


@dataclass(frozen=True)
class Seen:
    names: tuple[str, ...]
    """One for each value after any counter: its label, or empty."""
    has_counter: bool
    rate_hz: float | None
    looks_raw: bool
    """Whether its values are as small as volts, or as large as counts, and so are no pressures."""


class LineMonitor:
    """Watches a serial port to learn its rows' shape, and holds the port until it is closed."""

    def __init__(self, port: str, baud: int) -> None:
        self._port, self._parser = Port(port, baud), LineParser()
        self._rows: deque[Row] = deque(maxlen=6)
        self._counts: deque[tuple[float, int]] = deque(maxlen=200)
        self._port.open()

    @property
    def lines(self) -> list[str]:
        return list(self._parser.recent)

    def poll(self) -> Seen | None:
        """Read on, and describe the last rows once they agree."""
        if rows := self._parser.feed(self._port.read()):
            self._rows.extend(rows)
            before = self._counts[-1][1] if self._counts else 0
            self._counts.append((time.monotonic(), before + len(rows)))
        widths = {len(row.values) for row in self._rows}
        if len(self._rows) != self._rows.maxlen or len(widths) > 1 or 0 in widths:
            return None
        last = self._rows[-1]
        has_counter = len(last.values) > 1 and _are_counts([x.values[0] for x in self._rows])
        has_header = not any(last.labels) and len(self._parser.header) == len(last.values)
        names = self._parser.header if has_header else last.labels
        values = [
            abs(x) for row in self._rows for x in row.values[has_counter:] if math.isfinite(x)
        ]
        looks_raw = not _LARGEST_VOLTS < max(values, default=0) < _LARGEST_MMHG
        return Seen(names[has_counter:], has_counter, self._rate_hz(), looks_raw)

    def close(self) -> None:
        self._port.close()

    def _rate_hz(self) -> float | None:
        """The first read is left out: it holds whatever had piled up."""
        (began, first), (ended, last) = (
            self._counts[min(1, len(self._counts) - 1)],
            self._counts[-1],
        )
        if ended - began < _TIMED_OVER_S:
            return None
        rate_hz = (last - first) / (ended - began)
        return next((x for x in _USUAL_RATES_HZ if abs(rate_hz / x - 1) < 0.03), round(rate_hz))


def _are_counts(values: list[float]) -> bool:
    """Whether each is one more than the last, but for one wrap to 1 or below."""
    breaks = [(before, after) for before, after in pairwise(values) if after != before + 1]
    return len(breaks) <= 1 and all(after <= 1 < before for before, after in breaks)
