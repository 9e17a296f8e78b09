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
from workstation.model.rigs.chart_layout import ChartLayout
from workstation.model.sheet import Cell, sensible_decimals, shown_text
from workstation.sessions.export import Choice
from workstation.sessions.review import Review
from workstation.sessions.tables import listings, periods, summary
from workstation.sessions.tables.periods import Pooled, Statistic
from workstation.sessions.tables.quantities import AORTIC
from workstation.sessions.timeline import Timeline
from workstation.storage.hdf5.session_writer import SOFTWARE

_WIDTH, _FOOT = 680, 24
"""The page is laid out this wide, and scaled to the paper."""
_MOST_COLUMNS = 6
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
    notes = [*([summary.ESTIMATES] if timeline.trace else []), *review.doubts()]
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
    tables = periods.pooled_tables(timeline, [span_s])
    yield "<h2>Results, as mean ± SD</h2>" if tables else "<p>It has not been analysed.</p>"
    for pooled in tables:
        used = f"{pooled.used[0]} of {pooled.used[0] + pooled.left_out[0]} cycles"
        for group in _groups(pooled) or [[]]:
            yield _results_table(pooled, group, [[used, *(_mean(x, 0) for x in group)]])


def _means(timeline: Timeline, title: str, named: Sequence[tuple[str, Span]]) -> Iterator[str]:
    labels = [f"{name} {_moment(timeline, start_s)}".strip() for name, (start_s, _) in named]
    tables = periods.pooled_tables(timeline, [span_s for _, span_s in named])
    if named and tables:
        yield f"<h2>{title}, as mean ± SD</h2>"
    for pooled in tables:
        for group in _groups(pooled):
            rows = [[label, *(_mean(x, i) for x in group)] for i, label in enumerate(labels)]
            yield _results_table(pooled, group, rows)


def _doses(timeline: Timeline, span_s: Span, period_s: float) -> Iterator[str]:
    doses = periods.dose_periods(timeline, span_s, period_s)
    tables = periods.pooled_tables(timeline, [x.span_s for x in doses])
    if doses and tables:
        yield f"<h2>Doses, with the change from the {period_s:g} s before each</h2>"
        for text in dict.fromkeys(
            f"{x.dose} at {_moment(timeline, x.given_s)}: {x.warning}." for x in doses if x.warning
        ):
            yield f"<p>* {html.escape(text)}</p>"
    labels = [
        f"{x.dose}, before{' *' if x.warning else ''}"
        if x.baseline == i
        else f"from {x.span_s[0] - x.given_s:g} s"
        for i, x in enumerate(doses)
    ]
    for pooled in tables:
        for group in _groups(pooled):
            cells = (_changes(x, doses) for x in group)
            yield _results_table(pooled, group, zip(labels, *cells, strict=True))


def _changes(x: Statistic, doses: Sequence[periods.DosePeriod]) -> list[str]:
    percents = periods.changes(x, doses)[1]
    percents[[dose.baseline for dose in doses]] = np.nan
    pairs = zip(map(shown_text, x.values.tolist()), percents.tolist(), strict=True)
    return [
        f"{text} ({percent:+z.0f}%)" if np.isfinite(percent) else text for text, percent in pairs
    ]


def _record(review: Review, span_s: Span) -> Iterator[str]:
    """How the numbers were made, and what was done to the session."""
    timeline, notes = review.timeline, review.notes
    events = [
        [_moment(timeline, x.time_s), x.kind, x.channel, x.text]
        for x in notes.events.between(*span_s)
    ]
    yield _table("Events", ["Time", "Kind", "Channel", "Text"], events)
    yield _table("Quality", ["What", "How much"], summary.quality_sheet(review, span_s).rows)
    methods = [] if review.beats is None else summary.method_rows(review.beats, is_plain=True)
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


def _known(pooled: Pooled) -> list[Statistic]:
    return [x for x in pooled.statistics if np.isfinite(x.values).any()]


def _groups(pooled: Pooled) -> list[list[Statistic]]:
    """Its statistics that have any value, in as few even tables as fit across the page."""
    known = _known(pooled)
    size = -(-len(known) // -(-len(known) // _MOST_COLUMNS)) if known else 1
    return [known[first : first + size] for first in range(0, len(known), size)]


def _results_table(pooled: Pooled, group: Sequence[Statistic], rows: _Rows) -> str:
    prefix = "" if pooled.table == AORTIC else f"{pooled.table} "
    header = [pooled.table or "aortic beats", *(x.heading.removeprefix(prefix) for x in group)]
    return _table("", header, rows, is_even=True)


def _mean(x: Statistic, place: int) -> str:
    value = float(x.values[place])
    if x.deviations is None or not np.isfinite(x.deviations[place]):
        return shown_text(value)
    decimals = min(sensible_decimals(value), 6)
    return f"{shown_text(value)}\u2009±\u2009{x.deviations[place]:.{decimals}f}"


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
