"""Scores an estimator against a recording's own reference, beside the baselines."""

from dataclasses import replace

from workstation.analysis.scoring.agreement import Agreement, Pairs, Reference, compare, pairs
from workstation.analysis.scoring.outcome import Outcome
from workstation.batch.offline.run import Run
from workstation.batch.references import measured_aorta, measured_flow, peripheral_lines
from workstation.model.channel import PERIPHERAL_SITES
from workstation.model.errors import WorkstationError
from workstation.model.progress import Progress
from workstation.model.recording import Recording, Span
from workstation.model.results.analysis import Method
from workstation.model.rigs.cuff import CUFF_SITES
from workstation.model.species import Species, species_named
from workstation.sessions.review import Review

FIXED = "fixed"


def validate(
    recording: Recording, species: Species, method: Method, *, live: bool, progress: Progress
) -> dict[str, Agreement]:
    """Score the estimator, the `fixed` filter, and each line as "raw NAME", in that order.

    The baselines get the same stroke-volume estimator, at its defaults.
    """
    reference = _reference(recording, species)
    plain = Method(stroke_volume=method.stroke_volume)
    runs = {method.estimator: (recording, method, False)}
    sites = {channel.site for channel in recording.channels}
    if not sites.isdisjoint(PERIPHERAL_SITES):
        runs.setdefault(FIXED, (recording, replace(plain, estimator=FIXED), False))
        for index in peripheral_lines(recording):
            channel = replace(recording.channels[index], site="aortic")
            alone = Recording(channels=[channel], samples=[recording.samples[index]])
            runs[f"raw {channel.name}"] = (alone, plain, True)
    elif sites.isdisjoint(CUFF_SITES):
        if reference.flow is None:
            peripheral_lines(recording)  # an aorta alone could only be compared with itself
        reference = replace(reference, aorta=None)
    scores = {}
    for done, (name, (signals, how, is_raw)) in enumerate(runs.items()):
        with Run(signals, species, how, live=live) as run:
            updates = run.updates(
                lambda share, done=done: progress((done + share) / len(runs)),  # type: ignore[misc]
                may_be_empty=done > 0,
            )
            outcome = Outcome.of(run.provenance, updates)
        scores[name] = compare(outcome, reference, species, is_raw=is_raw)
    return scores


def stored_pairs(review: Review, span_s: Span) -> dict[str, Pairs]:
    """The current analysis, with its edits, beside the session's reference."""
    if not review.analysis or not (trace := review.timeline.trace):
        raise WorkstationError("Analyse the session first.")
    species = species_named(review.analysis.provenance.species)
    reference = _reference(review.recording.between(*span_s), species)
    if not len(pressure := trace.between(*span_s)):
        raise WorkstationError("This analysis has nothing in that stretch.")
    start_s = trace.channel.start_s + trace.index_at(span_s[0]) / trace.channel.rate_hz
    beats = review.analysis.beats.between(*span_s)
    outcome = Outcome(
        pressure_mmhg=pressure, rate_hz=trace.channel.rate_hz, start_s=start_s, beats=beats
    )
    return pairs(
        outcome,
        reference if review.timeline.is_estimated else replace(reference, aorta=None),
        species,
    )


def _reference(recording: Recording, species: Species) -> Reference:
    reference = Reference(
        aorta=measured_aorta(recording, species), flow=measured_flow(recording, species)
    )
    if reference.aorta is None and reference.flow is None:
        raise WorkstationError(
            "There is nothing to compare with. Give a channel the site 'aortic' or 'flow'."
        )
    return reference
