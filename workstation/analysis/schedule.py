"""The only difference between live and offline analysis: how far each stage waits for the next."""

import math
from dataclasses import dataclass

from workstation.analysis.networks.network_io import FRAME, LONGEST_START, VALVE_LAG
from workstation.analysis.quality.line import BACKDATE_S
from workstation.model.species import LONGEST_BEAT_S, Species

_LONG_HOP, _SHORT_HOPS = 8000, 3


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """How far each stage of an analysis waits, in samples at the analysis rate."""

    live: bool
    hop: int
    """The pipeline moves in whole hops, so results do not depend on the size of input blocks."""
    long_hop: int
    """Offline, once the rhythm is known, since each hop has a fixed cost."""
    lookback: int
    lookahead: int
    window: int
    shortest_window: int
    refresh: int
    longest_use: int
    """While the lines stay as they were, a model is kept for up to this long."""
    fade: int
    rhythm_window: int
    backdate: int
    reading_lag: int
    """How far the valve network's pressure is behind the lines, if the estimator waits for it."""

    @classmethod
    def of(
        cls,
        species: Species,
        *,
        live: bool,
        window_s: float,
        lookback_s: float,
        lookahead_s: float,
        reading_lag: int,
    ) -> "Schedule":
        def count(duration_s: float) -> int:
            return math.ceil(duration_s * species.analysis_rate_hz - 1e-9)

        refresh_s = max((2.0 if live else 4.0) * species.time_scale, 1.0)
        shortest_s = max(3.8 * species.time_scale, 2.0)
        return cls(
            live=live,
            hop=(hop := count(0.064 if live else 10.0) // FRAME * FRAME),
            long_hop=hop if live else max(hop, _LONG_HOP),
            lookback=count(lookback_s),
            lookahead=count(lookahead_s),
            window=count(max(window_s, shortest_s)),
            shortest_window=count(shortest_s),
            refresh=count(refresh_s),
            longest_use=count(refresh_s if live else 9 * refresh_s),
            fade=count(refresh_s / 2 if live else refresh_s),
            rhythm_window=count(3.5 * LONGEST_BEAT_S),
            backdate=count(BACKDATE_S + 0.1),
            reading_lag=reading_lag,
        )

    def hop_at(self, cursor: int) -> int:
        return self.hop if cursor < _SHORT_HOPS * self.hop else self.long_hop

    @property
    def trace_lag(self) -> int:
        """How far the trace runs behind the lines: offline, enough to centre each window."""
        if self.live:
            return max(self.lookahead, self.reading_lag)
        return self.lookahead + self.window + self.backdate + LONGEST_START + 2 * VALVE_LAG
