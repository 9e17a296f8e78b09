"""The manual in a window of its own, read from files that come with the program."""

import re
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, QUrl
from PySide6.QtGui import QImage, QTextBlockFormat, QTextCursor, QTextDocument, QTextTable
from PySide6.QtWidgets import QLineEdit, QMainWindow, QTextBrowser, QWidget

import workstation
from workstation.gui.widgets.banners import Banners
from workstation.gui.widgets.plain import button, column, row

_TEXT_WIDTH = 860


def manual_folder() -> Path:
    """Where README.md and docs are: in a checkout, or else beside the installed package."""
    above = Path(workstation.__file__).resolve().parents[1]
    return above if (above / "pyproject.toml").exists() else above / "workstation_manual"


def show_manual(parent: QWidget, page: str) -> None:
    window = parent.findChild(ManualWindow) or ManualWindow(parent)
    window.pages.open(page)
    window.show()
    window.activateWindow()


class _Pages(QTextBrowser):
    def __init__(self) -> None:
        super().__init__()
        self.setOpenLinks(False)
        self.document().setDocumentMargin(22)
        self.anchorClicked.connect(lambda link: self.setSource(self.source().resolved(link)))
        self.sourceChanged.connect(self._lay_out)

    def open(self, page: str) -> None:
        self.setSource(QUrl.fromLocalFile(manual_folder() / page))

    def loadResource(self, kind: int, name: QUrl | str) -> Any:  # noqa: N802
        """Shrink each picture to the width of the text."""
        if kind != QTextDocument.ResourceType.ImageResource.value:
            return super().loadResource(kind, name)
        image = QImage(self.source().resolved(QUrl(name)).toLocalFile())
        if image.width() > _TEXT_WIDTH:
            return image.scaledToWidth(_TEXT_WIDTH, Qt.TransformationMode.SmoothTransformation)
        return image

    def _lay_out(self, source: QUrl) -> None:
        """Give headings and tables room, and go to the heading that a link names."""
        document, found = self.document(), None
        for table in (x for x in document.rootFrame().childFrames() if isinstance(x, QTextTable)):
            look = table.format()
            look.setCellPadding(5)
            look.setBorderCollapse(True)
            look.setBottomMargin(10)
            table.setFormat(look)
        block = document.begin()
        while block.isValid():
            if block.blockFormat().headingLevel():
                (room := QTextBlockFormat()).setTopMargin(16)
                room.setBottomMargin(6)
                QTextCursor(block).mergeBlockFormat(room)
                if (
                    re.sub(r"[^\w -]", "", block.text()).lower().replace(" ", "-")
                    == source.fragment()
                ):
                    found = block
            block = block.next()
        if found:
            top = document.documentLayout().blockBoundingRect(found).top()
            self.verticalScrollBar().setValue(round(top))


class ManualWindow(QMainWindow):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Manual - Aortic Workstation")
        self.pages, self.search = _Pages(), QLineEdit(placeholderText="Find on this page")
        self.search.returnPressed.connect(self._find)
        contents = button("Contents", lambda: self.pages.open("README.md"))
        top = row(button("Back", self.pages.backward), contents, self.search, margin=6)
        self.setCentralWidget(central := QWidget())
        central.setLayout(column(top, self.pages, Banners(), spacing=0))
        self.resize(_TEXT_WIDTH + 70, round(0.85 * self.screen().availableSize().height()))

    def _find(self) -> None:
        if not self.pages.find(self.search.text()):
            self.pages.moveCursor(QTextCursor.MoveOperation.Start)
            self.pages.find(self.search.text())
