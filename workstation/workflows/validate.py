"""Scores an estimator against a recording's own reference, beside the baselines."""

from dataclasses import replace

from workstation.analysis.agreement import Agreement, Reference, compare
from workstation.analysis.outcome import Outcome
from workstation.model.errors import WorkstationError
from workstation.model.recording import Recording
from workstation.model.results import Method
from workstation.model.species import Species
from workstation.workflows.importing import Progress
from workstation.workflows.offline import Run
from workstation.workflows.references import measured_aorta, measured_flow, peripheral_lines

FIXED = "fixed"


def validate(
    recording: Recording, species: Species, method: Method, *, live: bool, progress: Progress
) -> dict[str, Agreement]:
    """For the estimator, the `fixed` filter, and each line as "raw NAME", in that order.

    The baselines get the same stroke-volume estimator, at its defaults.
    """
    reference = Reference(
        aorta=measured_aorta(recording, species), flow=measured_flow(recording, species)
    )
    if reference.aorta is None and reference.flow is None:
        raise WorkstationError(
            "There is nothing to compare with. Give a channel the site 'aortic' or 'flow'."
        )
    plain = Method(stroke_volume=method.stroke_volume)
    runs = {method.estimator: (recording, method, False)}
    if any(channel.site not in ("", "aortic", "flow") for channel in recording.channels):
        runs.setdefault(FIXED, (recording, replace(plain, estimator=FIXED), False))
        for index in peripheral_lines(recording):
            channel = replace(recording.channels[index], site="aortic")
            alone = Recording(channels=[channel], samples=[recording.samples[index]])
            runs[f"raw {channel.name}"] = (alone, plain, True)
    elif reference.flow is None:
        peripheral_lines(recording)  # an aorta alone could only be compared with itself
    else:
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
