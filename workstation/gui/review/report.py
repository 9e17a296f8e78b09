"""A session on paper: subject, calibration, quality, trends, tables and methods."""

import html
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QBuffer, QMarginsF, QSizeF, QUrl
from PySide6.QtGui import QPageLayout, QPageSize, QPdfWriter, QTextDocument

from workstation.gui.review.figures import chart_of, image_of, save_bytes, trends_of
from workstation.gui.widgets.theme import font
from workstation.model.recording import Span
from workstation.model.sheet import Cell, Sheet, shown_text
from workstation.sessions import tables
from workstation.sessions.export import Choice
from workstation.sessions.review import Review
from workstation.storage.hdf5.session_writer import SOFTWARE

_DOTS_AN_INCH, _WIDTH = 96, 660
_SHOWN = ("Heart rate", "Systolic", "Diastolic", "Mean", "Ejection", "Stroke volume")
_CAUTION = (
    "Aortic pressure, unless it was measured, and stroke volume are estimates. Their accuracy is "
    "known from simulations and bench recordings only. For research: not for patients."
)


def save_report(path: Path, review: Review, choice: Choice, example_s: Span) -> list[str]:
    timeline, document = review.timeline, QTextDocument()
    span_s = max(choice.span_s[0], timeline.start_s), min(choice.span_s[1], timeline.end_s)
    pictures = {"Waveforms": image_of(chart_of(timeline, example_s))}
    if timeline.trace:
        pictures["Trends"] = image_of(
            trends_of(replace(timeline, start_s=span_s[0], end_s=span_s[1]))
        )
    title = html.escape(str(review.recording.subject.get("id", review.path.stem)))
    parts = [f"<h1>{title}</h1><p>{span_s[0]:.0f} to {span_s[1]:.0f} s. {SOFTWARE}. {_CAUTION}</p>"]
    about = replace(tables.about_sheet(review), title="Subject and methods")
    parts += map(_table, (about, tables.calibration_sheet(review), _quality(review, span_s)))
    for name, image in pictures.items():
        image.setDevicePixelRatio(1)
        document.addResource(QTextDocument.ResourceType.ImageResource, QUrl(name), image)
        new_page = " style='page-break-before: always'" * (name == "Waveforms")
        parts.append(f"<h2{new_page}>{name}</h2><p><img src='{name}' width='{_WIDTH}'></p>")
    if review.beats is not None:
        parts.append("<p style='page-break-before: always'></p>")
        parts.append(_table(_brief(tables.period_sheet(review, span_s, choice.period_s), 3, 4, 2)))
        parts.append(_table(_brief(tables.interval_sheet(review, span_s), 4, 5, 2)))
        parts.append(_table(_brief(tables.dose_sheet(review, span_s, choice.period_s), 5, 5, 3)))
    parts += map(_table, (tables.event_sheet(review, span_s), tables.audit_sheet(review)))
    content = QBuffer()
    content.open(QBuffer.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(content)
    writer.setResolution(_DOTS_AN_INCH)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF(16, 16, 16, 16), QPageLayout.Unit.Millimeter)
    document.setDefaultFont(font(9))
    document.setHtml(f"<body style='color: black'>{''.join(parts)}</body>")
    document.setPageSize(QSizeF(writer.width(), writer.height()))
    document.print_(writer)
    return save_bytes(path, content)


def _quality(review: Review, span_s: Span) -> Sheet:
    events = review.notes.events.between(*span_s)
    gaps = events.where(events["kind"] == "gap")
    rows: list[Sequence[Cell]] = [
        ["Gaps in the samples", f"{len(gaps)}, {gaps['duration_s'].sum():.1f} s"]
    ]
    if review.beats is not None:
        reasons = Counter(review.beats.between(*span_s)["reason"].tolist())
        rows += [[f"Beats: {reason or 'valid'}", count] for reason, count in reasons.most_common()]
        seconds: dict[str, float] = {}
        for fault in review.beats.analysis.faults.between(*span_s):
            key = f"{fault.channel}: {fault.reason}"
            seconds[key] = seconds.get(key, 0) + fault.duration_s
        rows += [[key, f"{total_s:.1f} s"] for key, total_s in seconds.items()]
    return Sheet("Quality", ["What", "How much"], rows)


def _brief(sheet: Sheet, kept: int, first: int, width: int) -> Sheet:
    """Narrow a sheet to fit a page.

    It keeps its first `kept` columns, and one of each main quantity's `width`, from `first` on.
    """
    starts = [
        i for i in range(first, len(sheet.header), width) if sheet.header[i].startswith(_SHOWN)
    ]

    def joined(cells: Sequence[Cell]) -> str:
        mean, other = shown_text(cells[0]), cells[-1]
        if not mean or not shown_text(other):
            return mean
        return f"{mean}\u2009±\u2009{other:.2g}" if width == 2 else f"{mean} ({other:+.0f}%)"

    rows = [[*row[:kept], *(joined(row[i : i + width]) for i in starts)] for row in sheet.rows]
    title = f"{sheet.title}: mean {'± SD' if width == 2 else '(change from the period before it)'}"
    return Sheet(title, [*sheet.header[:kept], *(sheet.header[i] for i in starts)], rows)


def _table(sheet: Sheet) -> str:
    def line(cells: Sequence[Cell], tag: str) -> str:
        texts = (html.escape(shown_text(cell)) for cell in cells)
        return f"<tr>{''.join(f'<{tag} align=left>{text}</{tag}>' for text in texts)}</tr>"

    if not (rows := "".join(line(row, "td") for row in sheet.rows)):
        return ""
    style = (
        "border=1 cellspacing=0 cellpadding=3 style='border-collapse: collapse; border-color: #bbb'"
    )
    head = f"<thead>{line(sheet.header, 'th')}</thead>"
    return f"<h2>{sheet.title}</h2><table {style}>{head}{rows}</table>"
