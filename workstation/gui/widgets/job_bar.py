"""One slow job at a time, off the window's thread, with its progress and a way to cancel it."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QProgressBar, QWidget

from workstation.gui.widgets.background import in_background
from workstation.gui.widgets.plain import button, label, row
from workstation.model.errors import WorkstationError
from workstation.model.progress import Progress


class JobBar(QWidget):
    def __init__(self, complain: Callable[[str], None]) -> None:
        super().__init__()
        self._complain = complain
        self._job: tuple[Future[Any], Callable[[Any], None]] | None = None
        self._cancelled, self._share = threading.Event(), 0.0
        self._title, self._bar = label(), QProgressBar(textVisible=False)
        self._bar.setFixedHeight(8)
        self.setLayout(row(self._title, self._bar, button("Cancel", self.cancel), margin=0))
        self._timer = QTimer(self, interval=40)
        self._timer.timeout.connect(self._look)
        (policy := self.sizePolicy()).setRetainSizeWhenHidden(True)
        self.setSizePolicy(policy)
        self.hide()

    @property
    def is_busy(self) -> bool:
        return self._job is not None

    @property
    def title(self) -> str:
        """Of the job that is under way; empty if there is none."""
        return self._title.text() if self._job else ""

    def run(self, title: str, work: Callable[[Progress], Any], then: Callable[[Any], None]) -> None:
        """Start `work` in the background. `then` gets its result, on the window's thread."""
        if self._job:
            raise WorkstationError(f"{self._title.text()} is still under way. Wait, or cancel it.")
        self._cancelled.clear()
        self._share = 0.0
        self._title.setText(title)
        self._job = in_background(lambda: work(self._progress)), then
        self._timer.start()
        self.show()

    def cancel(self) -> None:
        self._cancelled.set()

    def _progress(self, share: float) -> None:
        self._share = share
        if self._cancelled.is_set():
            raise WorkstationError("Cancelled. Nothing was changed.")

    def _look(self) -> None:
        self._bar.setValue(round(100 * self._share))
        if self._job and self._job[0].done():
            (future, then), self._job = self._job, None
            self._timer.stop()
            self.hide()
            try:
                then(future.result())
            except WorkstationError as error:
                self._complain(str(error))
