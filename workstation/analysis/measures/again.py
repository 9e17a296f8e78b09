"""Has a built-in measure take another look at a cycle that a user has added or moved."""

import math
from dataclasses import replace
from functools import cache
from importlib.metadata import entry_points

import numpy as np

from workstation.analysis.measures.declaring import rate_hz_of
from workstation.analysis.measures.excerpts import Excerpts
from workstation.model.channel import Channel
from workstation.model.edited.reshaping import Reshaped
from workstation.model.recording import Samples
from workstation.model.results.heading import Heading
from workstation.model.species import Species
from workstation.plugin_api import CannotEstimate, Cycles, Measure
from workstation.plugin_api._measures import BUILT_IN, MEASURES_GROUP

_FEWEST_SAMPLES = 2


def measure_again(
    heading: Heading, cycle: Reshaped, channel: Channel, samples: Samples, species: Species
) -> dict[str, float | str] | None:
    """Give a cycle's values, marks and reason; None if it touches a gap or a flush.

    It has none if it has no end, or if its measure is a lab's own: that runs only in an analysis.
    """
    measure = _built_in(heading.measure)
    if not measure or math.isnan(cycle.end_s):
        return {}
    first = channel.index_at(cycle.start_s - heading.longest_s)
    values = samples[first : channel.index_at(cycle.end_s + heading.longest_s)]
    part = replace(channel, start_s=channel.start_s + first / channel.rate_hz)
    rate_hz = rate_hz_of(measure, channel, species)
    excerpts = Excerpts(part, species, rate_hz, part.start_s, in_mmhg=measure.needs_mmhg)
    excerpts.write(0, values)
    if (count := excerpts.available(ended=True)) < _FEWEST_SAMPLES:
        return None
    excerpt, flaws = excerpts.cut(0, count)
    start, end = excerpt.place_of([cycle.start_s, cycle.end_s]).tolist()
    if any(flags[max(round(start), 0) : round(end) + 1].any() for flags in flaws.values()):
        return None
    marks = {x.name: excerpt.place_of([cycle.marks_s.get(x.name, math.nan)]) for x in measure.marks}
    placed = Cycles(starts=np.array([start]), ends=np.array([end]), values={}, marks=marks)
    try:
        found = measure.measure_again(excerpt, placed)
    except CannotEstimate:
        return {}
    numbers = {name: float(np.ravel(x)[0]) for name, x in found.values.items()}
    for name, places in found.marks.items():
        numbers[name] = excerpt.start_s + float(np.ravel(places)[0]) / rate_hz
    declared = {name: numbers.get(name, math.nan) for name in heading.declared_names}
    return {**declared, "reason": next(iter(found.reasons), "")}


@cache
def _built_in(name: str) -> Measure | None:
    for point in entry_points(group=MEASURES_GROUP, name=name):
        if point.value.startswith(BUILT_IN):
            measure: Measure = point.load()()
            return measure
    return None
