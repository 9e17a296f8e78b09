"""How long the pulse takes from one line to another, measured on the lines themselves."""

import math
from collections.abc import Sequence
from dataclasses import replace

from workstation.analysis.quality import LineQuality
from workstation.dsp.smooth import gaussian, gradient
from workstation.model.beat import Beat
from workstation.model.channel import Channel
from workstation.model.species import Species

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

    def added_to(self, beat: Beat) -> Beat:
        if not (beat.valid and self._lines):
            return beat
        near_s, far_s = (self._foot_s(line, beat) for line in self._lines)
        transit_s, arrival_s = far_s - near_s, self._start_s + far_s - beat.onset_s
        taken_s = transit_s if self._subtracts else arrival_s
        is_resolved = taken_s * self._species.analysis_rate_hz > 2
        pwv_m_s = self._path_m / taken_s if is_resolved else math.nan
        return replace(beat, transit_s=transit_s, arrival_s=arrival_s, pwv_m_s=pwv_m_s)

    def _foot_s(self, line: LineQuality, beat: Beat) -> float:
        rate_hz, scale = self._species.analysis_rate_hz, self._species.time_scale
        start = round((beat.onset_s - self._start_s - 0.02 * scale) * rate_hz)
        stop = start + round(min(0.4 * scale, 0.9 * beat.duration_s) * rate_hz)
        if line.bad(start, stop).any():
            return math.nan
        pressure = gaussian(line.samples.read(start, stop), 0.008 * scale * rate_hz)
        slope = gradient(pressure)
        steepest = int(slope.argmax())
        if not 0 < steepest < len(slope) - 3:
            return math.nan
        trough = pressure[max(steepest - round(0.08 * scale * rate_hz), 0) : steepest].min()
        return float(start + steepest - (pressure[steepest] - trough) / slope[steepest]) / rate_hz
