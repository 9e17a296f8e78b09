"""Runs the pipeline in this process, and scores it against a case's reference."""

import pickle
from dataclasses import dataclass, replace
from functools import cache
from itertools import zip_longest

import numpy as np
from scipy.signal import resample_poly

from tests.support.recordings import recorded, shared
from workstation.analysis.aorta.lines import Measured
from workstation.analysis.pipeline import Pipeline
from workstation.analysis.scoring.agreement import Errors, Reference, aligned, compare, match_beats
from workstation.analysis.scoring.flow import flow_beats
from workstation.analysis.scoring.outcome import Outcome, measured
from workstation.hosting import registry
from workstation.model.results.analysis import Provenance, Update, joined
from workstation.model.results.beat import Beat
from workstation.model.species import SPECIES
from workstation.model.table import Table

TWO_LINES = ("radial", "femoral")


def plugin(kind, name):
    source = next(s for s in registry.sources() if (s.kind, s.name) == (kind, name))
    return registry.load(source)[0]


def configured(name, **settings):
    return registry.configured([plugin("estimator", name)], settings)[0]


def pipeline_for(
    case,
    lines=TWO_LINES,
    estimator="auto",
    volume="auto",
    *,
    live=False,
    distances_cm=(),
    **settings,
):
    if isinstance(estimator, str):
        estimator = Measured if lines == ("aortic",) else plugin("estimator", estimator)
    plugins = registry.configured([estimator, plugin("stroke-volume estimator", volume)], settings)
    channels = [
        replace(channel, distance_cm=cm)
        for channel, cm in zip_longest(case.channels(lines), distances_cm)
    ]
    return Pipeline(channels, SPECIES[case.species], *plugins, live=live, weight_kg=case.weight_kg)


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


class SharedStart:
    """Analyses cases that are all the same as `case` until `until_s`, and that stretch only once.

    It rests on results that do not depend on the size of a block, which has its own tests.
    """

    def __init__(self, case, until_s):
        self._case, self._count = case, round(until_s * case.rate_hz)
        self._begun = cache(self._begin)

    def _begin(self, lines, live):
        pipeline = pipeline_for(self._case, lines, live=live)
        for index, name in enumerate(lines):
            pipeline.write(index, 0, self._case.signals[name][: self._count])
        return pickle.dumps((pipeline.advance(), pipeline))

    def analysed(self, case, lines=TWO_LINES, *, live):
        first, pipeline = pickle.loads(self._begun(lines, live))
        for index, name in enumerate(lines):
            start, rest = np.split(case.signals[name], [self._count])
            np.testing.assert_array_equal(start, self._case.signals[name][: self._count])
            pipeline.write(index, self._count, rest)
        updates = filter(None, [first, pipeline.advance(), pipeline.finish()])
        return Result(pipeline.provenance, joined(list(updates)))


def at_analysis_rate(case, name):
    up, down = round(SPECIES[case.species].analysis_rate_hz), round(case.rate_hz)
    return resample_poly(case.signals[name], up, down, padtype="line")


def as_outcome(case, pressure, beats=()):
    rate_hz = SPECIES[case.species].analysis_rate_hz
    return Outcome(pressure_mmhg=pressure, rate_hz=rate_hz, start_s=0, beats=Table(Beat, beats))


def reference_of(case):
    """The true beats where they are known, and otherwise those of the flow probe."""
    species = SPECIES[case.species]
    aortic, flow = case.channels(["aortic", "flow"])
    beats = measured(aortic, case.signals["aortic"], species).beats
    aorta = as_outcome(case, at_analysis_rate(case, "aortic"), list(beats))
    if case.true_beats is None:
        return Reference(aorta=aorta, flow=flow_beats(flow, case.signals["flow"], species))
    lengths_s = np.diff(case.true_beats[:, 0], append=np.inf)
    true = [
        Beat(onset_s=onset_s, ejection_s=ejection_s, stroke_volume=ml, duration_s=s, valid=True)
        for (onset_s, ejection_s, ml), s in zip(case.true_beats, lengths_s, strict=True)
    ]
    return Reference(aorta=aorta, flow=Table(Beat, true))


def scored(case, result, reference=None):
    outcome = Outcome.of(result.provenance, [result.update])
    return compare(outcome, reference or reference_of(case), SPECIES[case.species])


def flow_loop_error(state, volume):
    """Stroke volume from the radial line, with one scale for a state's files; and its coverage."""
    found, true, count = [], [], 0
    for path in sorted(shared("recordings").glob(f"flow-loop-{state}-*.csv")):
        case = recorded(path.stem, "human")
        beats, probe = analysed(case, ("radial",), "auto", volume).valid, reference_of(case).flow
        ours, theirs = match_beats(beats["onset_s"], probe["onset_s"])
        found += list(beats["stroke_volume"][ours])
        true += list(probe["stroke_volume"][theirs])
        count += len(probe)
    errors = Errors.of(np.array(found), np.array(true), percent=True)
    return errors, errors.count / count


def waveform_error(case, pressure):
    truth, species = at_analysis_rate(case, "aortic"), SPECIES[case.species]
    return Errors.of(aligned(pressure, truth, species.analysis_rate_hz, species), truth).rmse


def raw_error(case, lines=TWO_LINES):
    return np.mean([waveform_error(case, at_analysis_rate(case, name)) for name in lines])
