"""Saves a report or a figure, from the window or from the command line."""

import os
import sys
from pathlib import Path

from PySide6.QtCore import QBuffer
from PySide6.QtGui import QPageSize, QPdfWriter
from PySide6.QtWidgets import QApplication

from workstation.gui.paper.figures import chart_of, write_png, write_svg
from workstation.gui.paper.report import print_report
from workstation.model.recording import WHOLE, Span
from workstation.model.rigs.chart_layout import ChartLayout
from workstation.sessions.export import Choice
from workstation.sessions.review import Review
from workstation.sessions.writing.new_files import new_output

_LONGEST_EXAMPLE_S = 20.0


def save_drawn(
    review: Review, target: Path, choice: Choice, shown_s: Span, layout: ChartLayout, *, force: bool
) -> list[str]:
    """Write a .pdf, .png or .svg, with the waveforms of `shown_s`. Returns warnings.

    Qt draws into memory, since it would not report a full disk.
    """
    content = QBuffer()
    content.open(QBuffer.OpenModeFlag.WriteOnly)
    with new_output(target, force=force, sources=[review.path]) as output:
        if (suffix := target.suffix.lower()) == ".pdf":
            paper = QPdfWriter(content)
            paper.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
            print_report(paper, review, choice, example_of(shown_s), layout)
        else:
            write = write_svg if suffix == ".svg" else write_png
            write(content, chart_of(review.timeline, shown_s, layout))
        output.scratch.write_bytes(content.data().data())
    return [*review.doubts(), *output.remarks]


def example_of(span_s: Span) -> Span:
    """The start of a stretch, as far as single beats can be seen on a page."""
    return span_s[0], min(span_s[1], span_s[0] + _LONGEST_EXAMPLE_S)


def save_without_window(review: Review, target: Path, choice: Choice, *, force: bool) -> list[str]:
    """Do the same with no display. Unless a stretch is chosen, it shows the first good beats."""
    if sys.platform not in ("win32", "darwin"):  # elsewhere, only the system's own has fonts
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    _application = QApplication.instance() or QApplication([])
    part = review.recording.between(*choice.span_s)
    shown_s = (
        review.opening_span()
        if choice.span_s == WHOLE
        else (part.start_s, part.start_s + part.duration_s)
    )
    return save_drawn(review, target, choice, shown_s, review.session.layout, force=force)
