"""Runs the pipeline in this process, and scores it against a case's reference."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import resample_poly

from workstation.analysis import agreement, registry
from workstation.analysis.lines import Measured
from workstation.analysis.pipeline import Pipeline
from workstation.model.beat import Beat
from workstation.model.results import Provenance, Update, joined
from workstation.model.species import SPECIES
from workstation.model.table import Table

TWO_LINES = ("radial", "femoral")


def plugin(kind, name):
    source = next(s for s in registry.sources() if (s.kind, s.name) == (kind, name))
    return registry.load(source)[0]


def pipeline_for(case, lines=TWO_LINES, estimator="auto", volume="auto", *, live=False, **settings):
    if isinstance(estimator, str):
        estimator = Measured if lines == ("aortic",) else plugin("estimator", estimator)
    plugins = registry.configured([estimator, plugin("stroke-volume estimator", volume)], settings)
    return Pipeline(case.channels(lines), SPECIES[case.species], *plugins, live=live)


@dataclass
class Result:
    provenance: Provenance
    update: Update

    def __post_init__(self):
        self.trace = self.update.trace
        self.times_s = np.arange(len(self.trace)) / self.provenance.rate_hz
        self.beats = Table(Beat, self.update.beats)
        self.valid = self.beats.where(self.beats["valid"])

    def valid_within(self, start_s, stop_s):
        """The valid beats that have any part in this stretch."""
        onsets_s = self.valid["onset_s"]
        return self.valid.where(
            (onsets_s < stop_s) & (onsets_s + self.valid["duration_s"] > start_s)
        )


def analysed(case, lines=TWO_LINES, *plugins, block=100_000, **options):
    pipeline = pipeline_for(case, lines, *plugins, **options)
    updates = []
    for start in range(0, len(case.times_s), block):
        for index, name in enumerate(lines):
            pipeline.write(index, start, case.signals[name][start : start + block])
        updates += filter(None, [pipeline.advance()])
    return Result(pipeline.provenance, joined([*updates, pipeline.finish()]))


def at_analysis_rate(case, name):
    up, down = round(SPECIES[case.species].analysis_rate_hz), round(case.rate_hz)
    return resample_poly(case.signals[name], up, down, padtype="line")


def waveform_error(case, estimate):
    species = SPECIES[case.species]
    reference = at_analysis_rate(case, "aortic")
    return agreement.waveform_error(estimate, reference, species.analysis_rate_hz, species)


def raw_error(case, lines=TWO_LINES):
    return np.mean([waveform_error(case, at_analysis_rate(case, x)).rmse_mmhg for x in lines])


@dataclass
class Score:
    rmse_mmhg: float
    raw_mmhg: float
    time: float
    beats: float
    false: float
    ejection_ms: float
    volume: float


def scored(case, result, lines=TWO_LINES):
    error = waveform_error(case, result.trace)
    onsets_s, ejections_s, volumes = case.true_beats.T
    ours, theirs = agreement.match_beats(result.valid["onset_s"], onsets_s)
    estimated = result.valid["stroke_volume"][ours]
    known = np.isfinite(estimated)
    return Score(
        rmse_mmhg=error.rmse_mmhg,
        raw_mmhg=raw_error(case, lines),
        time=error.coverage,
        beats=len(ours) / len(onsets_s),
        false=1 - len(ours) / len(result.valid),
        ejection_ms=1000
        * np.sqrt(np.mean((result.valid["ejection_s"][ours] - ejections_s[theirs]) ** 2)),
        volume=agreement.scaled_error(estimated[known], volumes[theirs][known]),
    )
