"""A report to hand to the study's head: results first, then pictures, tables and methods."""

import html
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
from PySide6.QtCore import QMarginsF, QRectF, QSizeF, Qt, QUrl
from PySide6.QtGui import QPagedPaintDevice, QPageLayout, QPainter, QTextDocument

from workstation.gui.drawing.plot import Plot
from workstation.gui.paper.figures import chart_of, image_of, trends_of
from workstation.gui.widgets.theme import font
from workstation.model.clock import clock_text
from workstation.model.recording import Span, fact_text
from workstation.model.results.beat_heading import BeatHeading
from workstation.model.rigs.chart_layout import ChartLayout
from workstation.model.sheet import Cell, sensible_decimals, shown_text
from workstation.sessions.export import Choice
from workstation.sessions.review import Review
from workstation.sessions.tables import listings, periods, summary
from workstation.sessions.tables.quantities import with_unit
from workstation.sessions.tables.row_warnings import coverage_warnings, sentences, whole_percent
from workstation.sessions.tables.values import (
    LEAST_COVERED,
    PooledOutput,
    Statistic,
    for_people,
    pool_all,
)
from workstation.sessions.timeline import Timeline
from workstation.storage.hdf5.session_writer import SOFTWARE

_WIDTH, _FOOT = 680, 24
"""The page is laid out this wide, and scaled to the paper."""
_MOST_COLUMNS = 6
_SHORT = "†"
_SHORT_NOTE = f"A value marked {_SHORT} covers under {LEAST_COVERED:.0%} of its period."
_STYLE = "h1 {font-size: 18px} h2 {font-size: 13px; margin-top: 14px} h3 {font-size: 10px}"

_Rows = Iterable[Sequence[Cell]]


def print_report(
    paper: QPagedPaintDevice, review: Review, choice: Choice, example_s: Span, layout: ChartLayout
) -> None:
    """Draw the report on a PDF writer or a printer. `example_s` is the stretch of waveforms."""
    timeline, document = review.timeline, QTextDocument()
    span_s = max(choice.span_s[0], timeline.start_s), min(choice.span_s[1], timeline.end_s)
    title = fact_text(review.recording.subject, "id") or review.path.stem
    facts = " · ".join(f"{name}: {value}" for name, value in summary.fact_rows(review, span_s))
    notes = [*([summary.ESTIMATES] if timeline.trace else []), _SHORT_NOTE, *review.doubts(span_s)]
    stretch = replace(timeline, start_s=span_s[0], end_s=span_s[1])
    parts = [
        f"<h1>{html.escape(title)}</h1>",
        *(f"<p>{html.escape(text)}</p>" for text in (facts, *notes)),
        *_results(timeline, span_s),
        _picture(document, "Trends", "over the whole stretch.", trends_of(stretch, layout)),
        _picture(
            document,
            "Waveforms",
            f"from {_moment(timeline, example_s[0])}.",
            chart_of(timeline, example_s, layout),
        ),
        *_doses(timeline, span_s, choice.period_s),
        *_means(timeline, "Named intervals", periods.named_spans(timeline, span_s)),
        *_means(
            timeline,
            "Periods",
            [("", x) for x in periods.period_spans(timeline, span_s, choice.period_s)],
        ),
        *_record(review, span_s),
    ]
    document.setDefaultFont(font(9))
    document.setDefaultStyleSheet(_STYLE)
    document.setHtml(f"<body style='color: black'>{''.join(parts)}</body>")
    _print_pages(paper, document, f"{title[:60]} · {SOFTWARE} · For research, not for patients")


def _print_pages(paper: QPagedPaintDevice, document: QTextDocument, foot: str) -> None:
    paper.setPageMargins(QMarginsF(16, 14, 16, 10), QPageLayout.Unit.Millimeter)
    scale = paper.width() / _WIDTH
    height = paper.height() / scale - _FOOT
    document.setPageSize(QSizeF(_WIDTH, height))
    with QPainter(paper) as painter:
        painter.scale(scale, scale)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        for number in range(count := document.pageCount()):
            if number:
                paper.newPage()
            painter.translate(0, -number * height)
            document.drawContents(painter, QRectF(0, number * height, _WIDTH, height))
            painter.translate(0, number * height)
            painter.setFont(font(8))
            for text, side in (
                (foot, Qt.AlignmentFlag.AlignLeft),
                (f"Page {number + 1} of {count}", Qt.AlignmentFlag.AlignRight),
            ):
                painter.drawText(
                    QRectF(4, height, _WIDTH - 8, _FOOT), side | Qt.AlignmentFlag.AlignBottom, text
                )


def _results(timeline: Timeline, span_s: Span) -> Iterator[str]:
    tables = pool_all(timeline, [span_s])
    yield "<h2>Results, as mean ± SD</h2>" if tables else "<p>It has not been analysed.</p>"
    for table in tables:
        covered = whole_percent(table.cycles.pooled.covered[0])
        count = table.used[0]
        used = f"{count} of {count + table.left_out[0]} cycles, {covered}% of the time"
        for group in _groups(timeline, table) or [[]]:
            yield _results_table(table, group, [[used, *(_mean(x, 0) for x in group)]])
    yield from _notes([""], [sentences(coverage_warnings(tables, 0))])


def _means(timeline: Timeline, title: str, named: Sequence[tuple[str, Span]]) -> Iterator[str]:
    labels = [f"{name} {_moment(timeline, start_s)}".strip() for name, (start_s, _) in named]
    tables = pool_all(timeline, [span_s for _, span_s in named])
    if named and tables:
        yield f"<h2>{title}, as mean ± SD</h2>"
    for table in tables:
        for group in _groups(timeline, table):
            rows = [[label, *(_mean(x, i) for x in group)] for i, label in enumerate(labels)]
            yield _results_table(table, group, rows)
    yield from _notes(labels, [sentences(coverage_warnings(tables, i)) for i in range(len(named))])


def _doses(timeline: Timeline, span_s: Span, period_s: float) -> Iterator[str]:
    doses = periods.dose_periods(timeline, span_s, period_s)
    tables = pool_all(timeline, [x.span_s for x in doses], [x.baseline for x in doses])
    if doses and tables:
        yield f"<h2>Doses, with the change from the {period_s:g} s before each</h2>"
        for text in dict.fromkeys(
            f"{x.dose} at {_moment(timeline, x.given_s)}: {x.warning}." for x in doses if x.warning
        ):
            yield f"<p>* {html.escape(text)}</p>"
    labels = [_dose_label(dose, period) for period, dose in enumerate(doses)]
    for table in tables:
        for group in _groups(timeline, table):
            cells = (_changes(x, doses) for x in group)
            yield _results_table(table, group, zip(labels, *cells, strict=True))
    names = [f"{x.dose}, from {x.span_s[0] - x.given_s:g} s" for x in doses]
    yield from _notes(names, [sentences(coverage_warnings(tables, i)) for i in range(len(doses))])


def _dose_label(dose: periods.DosePeriod, period: int) -> str:
    if period != dose.baseline:
        return f"from {dose.span_s[0] - dose.given_s:g} s"
    return f"{dose.dose}, before{' *' if dose.warning else ''}"


def _changes(x: Statistic, doses: Sequence[periods.DosePeriod]) -> list[str]:
    percents = periods.changes(x.pooled.values, doses)[1]
    texts = []
    for period, dose in enumerate(doses):
        text = shown_text(float(x.pooled.values[period]))
        if period != dose.baseline and np.isfinite(percents[period]):
            text += f" ({percents[period]:+z.0f}%)"
        texts.append(_marked(text, is_short=bool(x.reasons[period] or x.reasons[dose.baseline])))
    return texts


def _notes(labels: Sequence[str], warnings: Sequence[str]) -> Iterator[str]:
    """Say under some tables what their marked values cover."""
    for label, warning in zip(labels, warnings, strict=True):
        if warning:
            yield f"<p>{_SHORT} {html.escape(f'{label}: {warning}'.removeprefix(': '))}</p>"


def _marked(text: str, *, is_short: bool) -> str:
    return f"{text or 'none'} {_SHORT}" if is_short else text


def _record(review: Review, span_s: Span) -> Iterator[str]:
    """How the numbers were made, and what was done to the session."""
    timeline, notes = review.timeline, review.notes
    events = [
        [_moment(timeline, x.time_s), x.kind, x.channel, x.text]
        for x in notes.events.between(*span_s)
    ]
    yield _table("Events", ["Time", "Kind", "Channel", "Text"], events)
    outputs = listings.output_sheet(timeline)
    yield _table(outputs.title, outputs.header, outputs.rows)
    yield _table("Quality", ["What", "How much"], summary.quality_sheet(review, span_s).rows)
    methods = summary.method_rows(review.analysis, is_plain=True) if review.analysis else []
    yield _table("Channels and methods", ["What", "How"], [*summary.channel_rows(review), *methods])
    steps = [
        [
            x.channel,
            _moment(timeline, x.time_s),
            f"{x.gain:.6g}",
            f"{x.offset:z.6g}",
            "From the rig" if x.text == "start" else x.text,
        ]
        for x in notes.calibrations
        if (x.gain, x.offset) != (1, 0)
    ]
    yield _table("Calibrations", ["Channel", "From", "Gain", "Offset", "Source"], steps)
    changes = listings.audit_sheet(review)
    yield _table(
        "Changes",
        changes.header,
        [[str(when)[:19].replace("T", " "), *rest] for when, *rest in changes.rows],
    )


def _groups(timeline: Timeline, table: PooledOutput) -> list[list[Statistic]]:
    """Its statistics that have any value, in as few even tables as fit across the page."""
    every = (*for_people(timeline, table), *filter(None, [table.average]))
    known = [x for x in every if np.isfinite(x.pooled.values).any()]
    size = -(-len(known) // -(-len(known) // _MOST_COLUMNS)) if known else 1
    return [known[first : first + size] for first in range(0, len(known), size)]


def _results_table(table: PooledOutput, group: Sequence[Statistic], rows: _Rows) -> str:
    """Lay out one output's statistics. Its name heads the first column, and so not each other."""
    quantities = [x.quantity for x in group]
    if isinstance(table.output.heading, BeatHeading):
        header = ["aortic beats", *(x.label for x in quantities)]
    else:
        header = [table.name, *(with_unit(x.column.title, x.unit) for x in quantities)]
    return _table("", header, rows, is_even=True)


def _mean(x: Statistic, period: int) -> str:
    value = float(x.pooled.values[period])
    text = shown_text(value)
    if x.has_deviations and np.isfinite(deviation := x.pooled.deviations[period]):
        decimals = min(sensible_decimals(value), 6)
        text += f"\u2009±\u2009{deviation:.{decimals}f}"
    return _marked(text, is_short=bool(x.reasons[period]))


def _moment(timeline: Timeline, time_s: float) -> str:
    of_day = timeline.time_of_day(time_s)
    return f"{clock_text(time_s)} ({of_day})" if of_day else clock_text(time_s)


def _picture(document: QTextDocument, title: str, caption: str, plot: Plot | None) -> str:
    if plot is None:
        return ""
    image = image_of(plot)
    image.setDevicePixelRatio(1)
    document.addResource(QTextDocument.ResourceType.ImageResource, QUrl(title), image)
    return f"<p><img src='{title}' width='{_WIDTH - 10}'><br>{title}, {caption}</p>"


def _table(title: str, header: Sequence[str], rows: _Rows, *, is_even: bool = False) -> str:
    """Lay out a table; with `is_even`, on the same columns as every other table of results."""

    def line(cells: Sequence[Cell], start: str, end: str) -> str:
        return f"<tr>{''.join(start + html.escape(shown_text(cell)) + end for cell in cells)}</tr>"

    if not (body := "".join(line(row, "<td>", "</td>") for row in rows)):
        return ""
    width = f" width={(_WIDTH - 24) // (_MOST_COLUMNS + 1)}" if is_even else ""
    head = line(header, f"<th align=left bgcolor='#e9edf2'{width}>", "</th>")
    style = "border-collapse: collapse; border-color: #bbb; margin-bottom: 5px"
    start = f"<table border=1 cellspacing=0 cellpadding=2 style='{style}'>"
    table = f"{start}<thead>{head}</thead>{body}</table>"
    return f"<h2>{title}</h2>{table}" if title else table
