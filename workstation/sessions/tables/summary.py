"""What a reader wants first: the animal, the results, how they were made, and how good they are."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from workstation.model.annotations.breaks import is_break, is_loss
from workstation.model.clock import clock_text
from workstation.model.recording import SUBJECT_TITLES, Span, fact_text
from workstation.model.rigs.site_names import site_title
from workstation.model.sheet import WARNING, Cell, Sheet
from workstation.sessions.review import Review
from workstation.sessions.tables.averages import TIME_AVERAGE, pressure_of
from workstation.sessions.tables.periods import within
from workstation.sessions.tables.quantities import quantities_of
from workstation.sessions.tables.row_warnings import percent, value_warning
from workstation.sessions.tables.values import PooledOutput, Statistic, for_people, pool_all
from workstation.sessions.tables.wide import distinct
from workstation.storage.hdf5.edited import EditedAnalysis

ESTIMATES = (
    "Values headed Estimated were worked out from the arterial pressure, and not measured. Their "
    "accuracy is known from simulations and bench recordings only."
)
Rows = list[Sequence[Cell]]


def fact_rows(review: Review, span_s: Span) -> Rows:
    """The animal, and when and for how long it was recorded."""
    recording = review.recording
    start_s, stop_s = within(review.timeline, span_s)
    subject = dict.fromkeys(SUBJECT_TITLES, "") | dict(recording.subject)
    rows: Rows = [[SUBJECT_TITLES.get(x, _words(x)), fact_text(subject, x)] for x in subject]
    rows.append(["Recorded", recording.started[:19].replace("T", " ")])
    rows.append(["Stretch", f"{clock_text(start_s)} to {clock_text(stop_s)}"])
    return [row for row in [*rows, ["Session", review.path.name]] if row[1]]


def summary_sheet(review: Review, span_s: Span) -> Sheet:
    """Every quantity that has a value over the whole stretch, the measured ones first."""
    timeline = review.timeline
    found = [
        (table, statistic)
        for table in pool_all(timeline, [within(timeline, span_s)])
        for statistic in (*for_people(timeline, table), *filter(None, [table.average]))
        if math.isfinite(statistic.pooled.values[0])
    ]
    owners = ["" if table.output is timeline.beats else table.name for table, _ in found]
    titles = distinct([(x.quantity.title, y) for (_, x), y in zip(found, owners, strict=True)])
    rows = [[title, *_summary_cells(*each)] for title, each in zip(titles, found, strict=True)]
    header = ["Result", "Unit", "Value", "SD", "Cycles used", "Left out", "Covered (%)", WARNING]
    notes = [*([ESTIMATES] if timeline.trace else []), *review.doubts(span_s)]
    preamble = [*fact_rows(review, span_s), *(["Note", text] for text in notes)]
    return Sheet("Summary", header, rows, list(enumerate(header)), preamble)


def _summary_cells(table: PooledOutput, statistic: Statistic) -> list[Cell]:
    pooled = statistic.pooled
    used = int(pooled.counts[0])
    counts: list[Cell] = [used, table.used[0] + table.left_out[0] - used]
    return [
        statistic.quantity.unit,
        float(pooled.values[0]),
        float(pooled.deviations[0]) if statistic.has_deviations else math.nan,
        *(["", ""] if statistic is table.average else counts),
        percent(float(pooled.covered[0])),
        value_warning(statistic, 0),
    ]


def quality_sheet(review: Review, span_s: Span) -> Sheet:
    """Count what was left out, and why."""
    events = review.notes.events.between(*span_s)
    rows: Rows = []
    for title, is_one in (("Gaps in the samples", is_loss), ("Breaks in the recording", is_break)):
        lengths_s = [event.duration_s for event in events if is_one(event)]
        rows.append([title, f"{len(lengths_s)}, lasting {sum(lengths_s):.1f} s"])
    for name, output in review.timeline.outputs.items():
        reasons = Counter(output.between(*span_s)["reason"].tolist())
        counts = [f"{reasons.pop('', 0)} valid", *(f"{n} {x}" for x, n in reasons.most_common())]
        title = "Aortic beats" if output is review.timeline.beats else f"Cycles of {name}"
        rows.append([title, "; ".join(counts)])
    seconds: dict[str, float] = {}
    for fault in review.analysis.stored.faults.between(*span_s) if review.analysis else ():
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
    if review.analysis:
        rows += method_rows(review.analysis)
    for name, table in review.timeline.channel_outputs.items():
        rows.append(
            [f"Measure of {name}", f"{table.heading.measure}, version {table.heading.version}"]
        )
    return Sheet("About", ["Item", "Value"], rows)


def definition_sheet(review: Review) -> Sheet:
    quantities = (x for table in quantities_of(review.timeline).values() for x in table)
    rows = [[x.title, x.unit, x.column.definition] for x in quantities]
    if any(pressure_of(review.timeline, x) for x in review.timeline.outputs.values()):
        rows.append(["A pressure's time average", "mmHg", TIME_AVERAGE.definition])
    return Sheet("Definitions", ["Result", "Unit", "For each cycle"], rows)


def method_rows(analysis: EditedAnalysis, *, is_plain: bool = False) -> Rows:
    """How the aortic beats were made. Unless `is_plain`, with the names that repeat it."""
    made = analysis.provenance
    scale = analysis.beats.calibration
    if not analysis.has_trace:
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
        "Out of date": "; ".join(lapse.doubt for lapse in analysis.beats.lapses),
        "Lines": ", ".join(f"{name} ({site})" for name, site in made.lines.items()),
        "Weight": f"{made.weight_kg:g} kg" if made.weight_kg else "",
        "Network": "" if is_plain else made.network_sha256[:16],
        "Stroke volume": plugin(*volume, made.stroke_volume_parameters),
        "Its scale": f"mL, from {scale.outputs} outputs ({scale.source})" if scale else "arbitrary",
    }
    return [[title, text] for title, text in rows.items() if text]


def _words(name: str) -> str:
    return name.replace("_", " ").replace("-", " ").capitalize()
