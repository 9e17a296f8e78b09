"""How long the pulse takes from one line to another, measured on the lines themselves."""

import math
from collections.abc import Sequence

import numpy as np

from workstation.analysis.quality.line import LineQuality
from workstation.dsp.smooth import gaussian, gradient
from workstation.model.arrays import FloatArray
from workstation.model.channel import Channel
from workstation.model.results.beat import Beat
from workstation.model.species import Species
from workstation.model.table import Table

_NEAREST_FIRST = ("carotid", "brachial", "radial", "peripheral", "femoral")


class Transit:
    """Between the nearest and the farthest line: by entered distances, or else by site."""

    def __init__(
        self,
        channels: Sequence[Channel],
        lines: Sequence[LineQuality],
        species: Species,
        start_s: float,
    ) -> None:
        self._species, self._start_s = species, start_s
        by_site = [i for site in _NEAREST_FIRST for i, c in enumerate(channels) if c.site == site]
        distances_cm = {i: cm for i in by_site if (cm := channels[i].distance_cm) is not None}
        by_distance = sorted(distances_cm, key=distances_cm.__getitem__)
        order = by_distance if len(by_distance) > 1 else by_site
        ends = [order[0], order[-1]] if len(order) > 1 else []
        if len({channel.clock for channel in channels}) > 1:
            ends = []  # two devices' clocks differ by as much as a transit time
        self.names = tuple(channels[index].name for index in ends)
        self._lines = [lines[index] for index in ends]
        near_cm, far_cm = (distances_cm.get(index, math.nan) for index in ends or (-1, -1))
        # Waves run at different speeds in two limbs, so the difference of those paths means little.
        self._subtracts = near_cm < far_cm and channels[ends[0]].site == "carotid"
        self._path_m = (far_cm - near_cm if self._subtracts else far_cm) / 100

    def add_to(self, beats: Table[Beat]) -> None:
        if not (self._lines and (own := beats["valid"]).any()):
            return
        onsets_s = beats["onset_s"][own] - self._start_s
        near_s, far_s = (self._feet_s(x, onsets_s, beats["duration_s"][own]) for x in self._lines)
        beats["transit_s"][own], beats["arrival_s"][own] = far_s - near_s, far_s - onsets_s
        taken_s = beats["transit_s" if self._subtracts else "arrival_s"]
        is_resolved = taken_s * self._species.analysis_rate_hz > 2
        beats["pwv_m_s"][:] = self._path_m / np.where(is_resolved, taken_s, math.nan)

    def _feet_s(
        self, line: LineQuality, onsets_s: FloatArray, durations_s: FloatArray
    ) -> FloatArray:
        """Time each beat's foot on a line.

        NaN where the line has a flaw, or is steepest at an end of the stretch searched.
        """
        rate_hz, scale = self._species.analysis_rate_hz, self._species.time_scale
        starts = np.rint((onsets_s - 0.02 * scale) * rate_hz).astype(np.intp)
        counts = np.rint(np.minimum(0.4 * scale, 0.9 * durations_s) * rate_hz).astype(np.intp)
        # A row a beat. The shorter ones hold their last value, as the filter does beyond an end.
        places = starts[:, None] + np.minimum(np.arange(counts.max()), counts[:, None] - 1)
        samples = line.clean(starts[0], places.max() + 1)[places - starts[0]]
        pressure = gaussian(samples, 0.008 * scale * rate_hz)
        slopes = gradient(pressure.T).T
        rows, steepest = np.arange(len(starts)), slopes.argmax(axis=1)
        before = np.maximum(steepest[:, None] - np.arange(1, round(0.08 * scale * rate_hz) + 1), 0)
        climbs = pressure[rows, steepest] - pressure[rows[:, None], before].min(axis=1)
        is_found = (steepest > 0) & (steepest < counts - 3) & (slopes[rows, steepest] > 0)
        feet = steepest - climbs / np.where(is_found, slopes[rows, steepest], np.nan)
        return np.asarray((starts + feet) / rate_hz)
