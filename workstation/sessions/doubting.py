"""Gathers every doubt about a session's numbers. All tables, exports and windows ask here."""

from workstation.model.annotations.kinds import RECOVERY, WARNING, of_kind
from workstation.model.clock import clock_text
from workstation.model.recording import Span
from workstation.model.results.doubts import Doubt, doubts_about
from workstation.sessions.timeline import Timeline

_MOST_NAMED = 3


def doubts_of(timeline: Timeline) -> list[Doubt]:
    """List those of the session, of its analysis, and of each output and its inputs."""
    outputs = timeline.outputs
    remarks = [(name, remark) for name, output in outputs.items() for remark in output.remarks()]
    return [
        *map(Doubt, timeline.warnings),
        *map(Doubt, logged_doubts(timeline)),
        *doubts_about(remarks),
        *_of_unjudged(timeline),
        *(doubt for output in outputs.values() for doubt in output.own_doubts(timeline.zero_s)),
    ]


def logged_doubts(timeline: Timeline) -> list[str]:
    """List what a recording warned of. A warning about one output is that output's to give."""
    of_outputs = tuple(f"{name}: " for name in timeline.outputs)
    texts = dict.fromkeys(of_kind(timeline.events, WARNING, RECOVERY)["text"])
    return [text for text in texts if not text.startswith(of_outputs)]


def unjudged_of(timeline: Timeline) -> dict[str, list[Span]]:
    """Find the outputs that do not cover the session, each with the stretches that it lacks."""
    span_s = timeline.start_s, timeline.end_s
    found = {name: output.unjudged_s(span_s) for name, output in timeline.outputs.items()}
    return {name: spans_s for name, spans_s in found.items() if spans_s}


def _of_unjudged(timeline: Timeline) -> list[Doubt]:
    """Make a doubt for each output that is not whole, all in the same words."""
    if not (unjudged := unjudged_of(timeline)):
        return []
    worst_s = max(
        unjudged.values(), key=lambda spans_s: sum(stop - start for start, stop in spans_s)
    )
    stretches = [
        " to ".join(clock_text(time_s - timeline.zero_s) for time_s in span_s) for span_s in worst_s
    ]
    if len(stretches) > _MOST_NAMED:
        stretches[_MOST_NAMED:] = ["more"]
    whose = "" if len(unjudged) == len(timeline.outputs) else f" for {', '.join(unjudged)}"
    text = f"The analysis is incomplete{whose}: {' and '.join(stretches)} was not analysed."
    return [Doubt(text, frozenset([name]), tuple(spans_s)) for name, spans_s in unjudged.items()]
