"""Gives each valid beat its stroke volume and cardiac output."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from workstation.analysis import guard
from workstation.analysis.quality.line import LineQuality
from workstation.dsp.tape import Tape
from workstation.model.arrays import FloatArray
from workstation.model.channel import Channel
from workstation.model.results.beat import Beat
from workstation.model.results.volume import UNCALIBRATED
from workstation.model.species import Species
from workstation.model.table import Table
from workstation.plugin_api import CannotEstimate, Line, StrokeVolumeEstimator, Trace

CONTEXT_S = 20.0
_CONTEXT_BEATS = 30


class StrokeVolumes:
    """The only caller of a stroke-volume estimator."""

    def __init__(
        self,
        estimator: StrokeVolumeEstimator,
        trace: Tape,
        flow: Tape,
        channels: Sequence[Channel],
        lines: Sequence[LineQuality],
        species: Species,
        weight_kg: float,
        start_s: float,
    ) -> None:
        self._estimator = estimator
        self._trace, self._flow = trace, flow
        self._lines = list(zip(channels, lines, strict=True))
        self._species, self._weight_kg = species, weight_kg
        self._start_s = start_s
        self._recent: deque[Beat] = deque(maxlen=_CONTEXT_BEATS)

    def add_to(self, beats: Table[Beat]) -> None:
        if not (new := list(beats.where(is_valid := beats["valid"]))):
            return
        context = [beat for beat in self._recent if beat.onset_s > new[0].onset_s - CONTEXT_S]
        self._recent.extend(new)
        beats["stroke_volume_au"][is_valid] = self._estimate(context + new)[len(context) :]
        UNCALIBRATED.apply(beats)

    def _estimate(self, beats: list[Beat]) -> FloatArray:
        rate_hz = self._species.analysis_rate_hz
        first = round((beats[0].onset_s - self._start_s) * rate_hz)
        last = round((beats[-1].onset_s + beats[-1].duration_s - self._start_s) * rate_hz)
        trace = Trace(
            pressure_mmhg=self._trace.read(first, last + 1),
            rate_hz=rate_hz,
            species=self._species,
            start_s=self._start_s + first / rate_hz,
            lines=tuple(
                Line(name=channel.name, site=channel.site, samples=line.clean(first, last + 1))
                for channel, line in self._lines
            ),
            flow_mmhg=self._flow.read(first, last + 1),
            weight_kg=self._weight_kg,
        )
        try:
            with guard.blamed_on(self._estimator.name):
                volumes = guard.as_numbers(self._estimator.estimate(trace, beats), len(beats))
        except CannotEstimate:
            return np.full(len(beats), np.nan)
        return np.where((volumes > 1e-30) & (volumes < 1e30), volumes, np.nan)
