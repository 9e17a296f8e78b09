"""What a reader wants first: the animal, the results, how they were made, and how good they are."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from workstation.model.annotations.breaks import is_break, is_loss
from workstation.model.annotations.notes import STALE
from workstation.model.clock import clock_text
from workstation.model.recording import SUBJECT_TITLES, Span, fact_text
from workstation.model.results.analysis import NO_ESTIMATOR
from workstation.model.rigs.site_names import site_title
from workstation.model.sheet import Cell, Sheet
from workstation.sessions.review import Review
from workstation.sessions.tables.periods import pooled_tables
from workstation.sessions.tables.quantities import AORTIC, quantities_of, rows_of
from workstation.storage.hdf5.edited import EditedBeats

ESTIMATES = (
    "Values headed Estimated were worked out from the arterial pressure, and not measured. Their "
    "accuracy is known from simulations and bench recordings only."
)
Rows = list[Sequence[Cell]]


def fact_rows(review: Review, span_s: Span) -> Rows:
    """The animal, and when and for how long it was recorded."""
    recording, timeline = review.recording, review.timeline
    start_s, stop_s = max(span_s[0], timeline.start_s), min(span_s[1], timeline.end_s)
    subject = dict.fromkeys(SUBJECT_TITLES, "") | dict(recording.subject)
    rows: Rows = [[SUBJECT_TITLES.get(x, _words(x)), fact_text(subject, x)] for x in subject]
    rows.append(["Recorded", recording.started[:19].replace("T", " ")])
    rows.append(["Stretch", f"{clock_text(start_s)} to {clock_text(stop_s)}"])
    return [row for row in [*rows, ["Session", review.path.name]] if row[1]]


def summary_sheet(review: Review, span_s: Span) -> Sheet:
    """Every quantity over the whole stretch, the measured ones first."""
    timeline = review.timeline
    rows: Rows = []
    for pooled in pooled_tables(timeline, [span_s]):
        for x in (x for x in pooled.statistics if math.isfinite(x.values[0])):
            deviation = math.nan if x.deviations is None else float(x.deviations[0])
            rows.append(
                [x.title, x.unit, float(x.values[0]), deviation, *pooled.used, *pooled.left_out]
            )
    header = ["Result", "Unit", "Value", "SD", "Cycles used", "Left out"]
    notes = [*([ESTIMATES] if timeline.trace else []), *review.doubts()]
    preamble = [*fact_rows(review, span_s), *(["Note", text] for text in notes)]
    return Sheet("Summary", header, rows, list(enumerate(header)), preamble)


def quality_sheet(review: Review, span_s: Span) -> Sheet:
    """Count what was left out, and why."""
    events = review.notes.events.between(*span_s)
    rows: Rows = []
    for title, is_one in (("Gaps in the samples", is_loss), ("Breaks in the recording", is_break)):
        lengths_s = [event.duration_s for event in events if is_one(event)]
        rows.append([title, f"{len(lengths_s)}, lasting {sum(lengths_s):.1f} s"])
    for table in quantities_of(review.timeline):
        reasons = Counter(rows_of(review.timeline, table, *span_s)["reason"].tolist())
        valid = f"{reasons.pop('', 0)} valid"
        title = "Aortic beats" if table == AORTIC else f"Cycles of {table}"
        rows.append(
            [title, "; ".join([valid, *(f"{n} {why}" for why, n in reasons.most_common())])]
        )
    seconds: dict[str, float] = {}
    for fault in review.beats.analysis.faults.between(*span_s) if review.beats is not None else ():
        key = f"Left out of the estimate: {fault.channel}, {fault.reason}"
        seconds[key] = seconds.get(key, 0) + fault.duration_s
    rows += [[key, f"{total_s:.1f} s"] for key, total_s in seconds.items()]
    return Sheet("Quality", ["What", "How much"], rows)


def channel_rows(review: Review) -> Rows:
    channels = (signal.channel for signal in review.timeline.signals)
    return [
        [
            f"Channel {c.name}",
            ", ".join(filter(None, [site_title(c.site), c.unit, f"{c.rate_hz:g} Hz", c.recipe])),
        ]
        for c in channels
    ]


def about_sheet(review: Review) -> Sheet:
    recording = review.recording
    rows: Rows = [["Session", review.path.name], ["Started", recording.started]]
    rows += [[key, fact_text(recording.subject, key)] for key in recording.subject]
    rows += channel_rows(review)
    if (beats := review.beats) is not None:
        rows += method_rows(beats)
    for name, table in review.measured.items():
        rows.append(
            [f"Measure of {name}", f"{table.heading.measure}, version {table.heading.version}"]
        )
    return Sheet("About", ["Item", "Value"], rows)


def definition_sheet(review: Review) -> Sheet:
    quantities = (x for table in quantities_of(review.timeline).values() for x in table)
    rows = [[x.title, x.unit, x.column.definition] for x in quantities]
    return Sheet("Definitions", ["Result", "Unit", "For each cycle"], rows)


def method_rows(beats: EditedBeats, *, is_plain: bool = False) -> Rows:
    """How the aortic beats were made. Unless `is_plain`, with the names that repeat it."""
    made, scale = beats.analysis.provenance, beats.calibration
    if made.estimator == NO_ESTIMATOR:
        return []

    def plugin(name: str, title: str, version: str, parameters: Mapping[str, Any]) -> str:
        listed = ", ".join(f"{key} = {value}" for key, value in parameters.items())
        if is_plain:
            name = title or _words(name)
            listed = ", ".join(_words(key).lower() for key, x in parameters.items() if x is True)
        return f"{name}, version {version} ({listed})" if listed else f"{name}, version {version}"

    estimator = plugin(made.estimator, made.title, made.version, made.parameters)
    volume = made.stroke_volume_estimator, made.stroke_volume_title, made.stroke_volume_version
    rows = {
        "Estimator": f"{estimator}, live" if made.live else estimator,
        "Source": made.citation,
        "Out of date": STALE if beats.is_stale else "",
        "Lines": ", ".join(f"{name} ({site})" for name, site in made.lines.items()),
        "Weight": f"{made.weight_kg:g} kg" if made.weight_kg else "",
        "Network": "" if is_plain else made.network_sha256[:16],
        "Stroke volume": plugin(*volume, made.stroke_volume_parameters),
        "Its scale": f"mL, from {scale.outputs} outputs ({scale.source})" if scale else "arbitrary",
    }
    return [[title, text] for title, text in rows.items() if text]


def _words(name: str) -> str:
    return name.replace("_", " ").replace("-", " ").capitalize()
