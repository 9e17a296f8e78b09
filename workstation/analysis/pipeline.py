"""Samples in, results out: the one code path of live and offline analysis."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from workstation.analysis import guard
from workstation.analysis.aorta.lines import lines_for
from workstation.analysis.aorta.models import MOST_EARLY, Models
from workstation.analysis.aorta.reconstruction import Reconstruction
from workstation.analysis.beats.indices import Indices
from workstation.analysis.beats.meter import BeatMeter
from workstation.analysis.beats.stroke_volume import CONTEXT_S, StrokeVolumes
from workstation.analysis.beats.transit import Transit
from workstation.analysis.networks.network import weights_sha256
from workstation.analysis.networks.network_io import FRAME, LONGEST_START, PRESSURE_LAG
from workstation.analysis.quality.comparison import LineComparison
from workstation.analysis.quality.kinds import LineKind
from workstation.analysis.quality.line import LineQuality
from workstation.analysis.schedule import Schedule
from workstation.analysis.valve.reader import Valve
from workstation.analysis.valve.stream import longest_transit
from workstation.dsp.resample import Resampler
from workstation.model.arrays import FloatArray
from workstation.model.channel import ARTERIAL_SITES, Channel
from workstation.model.results.analysis import Fault, Provenance, Update, joined
from workstation.model.species import LONGEST_BEAT_S, Species
from workstation.plugin_api import AorticEstimator, StrokeVolumeEstimator


class Pipeline:
    """One analysis: `write` samples and `advance`, in blocks of any size, and then `finish`."""

    def __init__(
        self,
        channels: Sequence[Channel],
        species: Species,
        estimator: AorticEstimator[Any],
        stroke_volume: StrokeVolumeEstimator,
        *,
        live: bool,
        weight_kg: float | None = None,
        start_s: float = -math.inf,
    ) -> None:
        """The trace begins at `start_s`, or once every line has begun."""
        self._species = species
        self.inputs = lines_for(estimator, channels, species)
        """Indices of the channels that are read. No other is, so a reference stays unseen."""
        self._channels = [channels[index] for index in self.inputs]
        self._names = [channel.name for channel in self._channels]
        self._rate_hz = rate_hz = species.analysis_rate_hz
        self._start_s = start_s = max(start_s, *(channel.start_s for channel in self._channels))
        self._schedule = schedule = _schedule_for(estimator, self._channels, species, live=live)
        self._resamplers = [
            Resampler(channel.rate_hz, rate_hz, start_s - channel.start_s)
            for channel in self._channels
        ]
        self._lines = lines = [LineQuality(channel.site, species) for channel in self._channels]
        arterial, known_kg = [line for line in lines if line.is_arterial], weight_kg or math.nan
        self._kinds = [LineKind(line, species) for line in arterial]
        self._comparison = LineComparison(arterial, species)
        self._trace_line = None if arterial else LineQuality("aortic", species, is_judged=False)
        """With no arterial line to read, as with cuffs, the valve network reads the trace."""
        read = [self._trace_line] if self._trace_line else arterial
        self._valve = valve = Valve(read, species, known_kg, live=live)
        self._models = Models(
            estimator,
            self._channels,
            lines,
            valve if arterial else None,
            species,
            known_kg,
            schedule,
            start_s,
        )
        self._aorta = Reconstruction(self._models, self._names, lines, schedule, rate_hz, start_s)
        self._beats = BeatMeter(
            self._aorta, valve, dict(zip(self._names, lines, strict=True)), species, start_s
        )
        self._volumes = StrokeVolumes(
            stroke_volume,
            self._aorta.trace,
            self._beats.flow,
            self._channels,
            lines,
            species,
            known_kg,
            start_s,
        )
        self._indices = Indices(self._aorta.trace, species, start_s)
        self._transit = Transit(self._channels, self._lines, species, start_s)
        self._cursor = 0
        delay_s = max(resampler.delay_s for resampler in self._resamplers)
        delay_s += (schedule.long_hop + schedule.trace_lag) / rate_hz
        self.provenance = Provenance(
            estimator=estimator.name,
            version=estimator.version,
            citation=estimator.citation,
            parameters=estimator.parameters.model_dump(mode="json"),
            stroke_volume_estimator=stroke_volume.name,
            stroke_volume_version=stroke_volume.version,
            stroke_volume_parameters=stroke_volume.parameters.model_dump(mode="json"),
            refined_by_pressure=bool(stroke_volume.refined_by_pressure),
            species=species.name,
            lines={channel.name: channel.site for channel in self._channels},
            transit_lines=list(self._transit.names),
            live=live,
            rate_hz=rate_hz,
            start_s=start_s,
            delay_s=delay_s,
            beat_delay_s=delay_s + self._beat_lag() / rate_hz,
            weight_kg=weight_kg,
            network_sha256=weights_sha256(),
            title=str(estimator.title),
            stroke_volume_title=str(stroke_volume.title),
        )

    def write(self, channel: int, start: int, values: FloatArray) -> None:
        """Calibrated samples of one of `inputs`. Any that are skipped count as missing."""
        line = self.inputs.index(channel)
        mmhg = values * (self._channels[line].mmhg_per_unit or math.nan)
        self._resamplers[line].write(start, np.where(np.abs(mmhg) < 1e9, mmhg, np.nan))

    def advance(self) -> Update | None:
        """Return the results that the samples so far settle, or None if they complete no hop."""
        updates = self._hops(min(r.available(ended=False) for r in self._resamplers))
        return joined(updates) if updates else None

    def finish(self) -> Update:
        """Return the remaining results, now that no more samples will come."""
        end = min(resampler.available(ended=True) for resampler in self._resamplers)
        updates = self._hops(end)
        if end > self._cursor:
            self._take(end)
        return joined([*updates, self._results(end, last=True)])

    def _hops(self, available: int) -> list[Update]:
        updates = []
        while (stop := self._cursor + self._schedule.hop_at(self._cursor)) <= available:
            self._take(stop)
            updates.append(self._results(stop - self._schedule.trace_lag, last=False))
        return updates

    def _take(self, stop: int) -> None:
        for line, resampler in zip(self._lines, self._resamplers, strict=True):
            line.append(resampler.take(self._cursor, stop))
        for kind in self._kinds:
            kind.advance(stop)
        self._comparison.advance(stop)
        self._cursor = stop

    def _results(self, trace_stop: int, *, last: bool) -> Update:
        trace_start = self._aorta.trace.stop
        if not self._trace_line:
            unsure = 0 if last or self._schedule.live else self._schedule.backdate
            self._valve.advance(self._cursor - unsure, last=last)
        models = self._aorta.advance(trace_stop)
        if self._trace_line:
            self._trace_line.append(self._aorta.trace.read(trace_start, trace_stop))
            self._valve.advance(self._trace_line.samples.stop, last=last)
        beats = self._beats.advance(last=last)
        if beats:
            for adding in (self._volumes, self._transit, self._indices):
                adding.add_to(beats)
        update = Update(
            trace_start=trace_start,
            trace=self._aorta.trace.read(trace_start, trace_stop),
            beats=tuple(beats or ()),
            models=tuple(models),
            faults=tuple(self._faults(last=last)),
            line_faults={name: self._line_fault(i) for i, name in enumerate(self._names)},
            no_estimate=(last and self._aorta.why_never()) or self._aorta.no_estimate,
            is_at_rest=self._is_at_rest(),
        )
        kept = max(self._schedule.window, (CONTEXT_S + 2 * LONGEST_BEAT_S) * self._rate_hz)
        oldest = self._beats.cursor - round(kept) - self._schedule.lookback
        for stage in (self._aorta, self._valve, self._beats, self._trace_line, *self._lines):
            if stage:
                stage.forget_before(oldest)
        return update

    def _is_at_rest(self) -> bool:
        catheters = (line.catheter_at(self._cursor) for line in self._lines)
        is_corrected = any(x and x.rings(self._species) for x in catheters)
        return self._comparison.is_at_rest and self._beats.is_at_rest and not is_corrected

    def _beat_lag(self) -> int:
        """The most samples by which the end of a beat is known later than the trace there."""
        waited = self._valve.delay + 1
        if self._trace_line:
            return waited + FRAME + (0 if self._schedule.live else LONGEST_START)
        if self._valve.longest_transit and not self._schedule.reading_lag:
            waited += MOST_EARLY
        return max(waited - self._schedule.trace_lag, FRAME)

    def _line_fault(self, index: int) -> str:
        flaw = self._lines[index].flaw_between(self._cursor - self._schedule.hop, self._cursor)
        return flaw.reason or ("no pulse" if index in self._models.pulseless else "")

    def _faults(self, *, last: bool) -> list[Fault]:
        until = self._cursor if last else self._valve.cursor - self._schedule.backdate
        return [
            Fault(
                time_s=self._start_s + start / self._rate_hz,
                duration_s=(stop - start) / self._rate_hz,
                channel=name,
                reason=flaw.reason,
            )
            for name, line in zip(self._names, self._lines, strict=True)
            for start, stop, flaw in line.ended_flaws(until, last=last)
        ]


def _schedule_for(
    estimator: AorticEstimator[Any], channels: Sequence[Channel], species: Species, *, live: bool
) -> Schedule:
    sites = [channel.site for channel in channels if channel.site in ARTERIAL_SITES]
    waits = sites and estimator.builds_on_reading
    with guard.blamed_on(estimator.name):
        return Schedule.of(
            species,
            live=live,
            window_s=guard.checked_duration(estimator.window_s(species), "window_s", 1200),
            lookback_s=guard.checked_duration(estimator.lookback_s(species), "lookback_s", 5),
            lookahead_s=guard.checked_duration(estimator.lookahead_s(species), "lookahead_s", 5),
            reading_lag=PRESSURE_LAG + longest_transit(sites) if waits else 0,
        )
