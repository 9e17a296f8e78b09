"""Gives each valid beat its stroke volume and cardiac output."""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from workstation.analysis import guard
from workstation.analysis.quality.line import LineQuality
from workstation.dsp.tape import Tape
from workstation.model.beat import Beat
from workstation.model.channel import Channel
from workstation.model.species import Species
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

    def added_to(self, beats: list[Beat]) -> list[Beat]:
        new = [beat for beat in beats if beat.valid]
        if not new:
            return beats
        context = [beat for beat in self._recent if beat.onset_s > new[0].onset_s - CONTEXT_S]
        self._recent.extend(new)
        volumes = iter(self._estimate(context + new)[len(context) :])
        return [_with_volume(beat, next(volumes)) if beat.valid else beat for beat in beats]

    def _estimate(self, beats: list[Beat]) -> list[float]:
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
            return [np.nan] * len(beats)
        return [float(volume) if 1e-30 < volume < 1e30 else np.nan for volume in volumes]


def _with_volume(beat: Beat, volume: float) -> Beat:
    output = volume * beat.rate_bpm
    return replace(
        beat,
        stroke_volume=volume,
        stroke_volume_au=volume,
        cardiac_output=output,
        resistance=beat.mean_mmhg / output,
    )
