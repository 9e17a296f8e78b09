"""Messages across the top of the window. None of them blocks anything."""

from collections.abc import Callable
from typing import Literal

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QFrame, QWidget

from workstation.gui.widgets.plain import button, column, label, row, set_role

Level = Literal["alarm", "warning", "offer", "notice"]
"""An alarm lasts as long as its cause, a notice a short while, and the others until dismissed."""
Action = tuple[str, Callable[[], object]]

_NOTICE_MS = 12_000


class _Banner(QFrame):
    def __init__(self, level: Level, actions: list[Action]) -> None:
        super().__init__()
        self.level = level
        self.text = label(wrap=True)
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        layout = row(self.text, *(button(*action) for action in actions))
        layout.setContentsMargins(16, 6, 10, 6)
        layout.setStretch(0, 1)
        self.setLayout(layout)
        set_role(self, level)


class Banners(QWidget):
    """One banner for each topic: a newer message takes the older one's place."""

    def __init__(self) -> None:
        super().__init__()
        self._shown: dict[str, _Banner] = {}
        self._layout = column(spacing=2)
        self.setLayout(self._layout)

    @property
    def texts(self) -> list[str]:
        return [banner.text.text() for banner in self._shown.values()]

    def say(self, topic: str, text: str, level: Level = "warning", *actions: Action) -> None:
        """Empty `text` takes the topic's banner away."""
        banner = self._shown.get(topic)
        if not (text and banner and banner.level == level == "alarm"):
            self._remove(topic)
            banner = self._add(topic, level, list(actions)) if text else None
        if banner:
            banner.text.setText(text)

    def _add(self, topic: str, level: Level, actions: list[Action]) -> _Banner:
        if level != "alarm":
            actions.append(("Dismiss", lambda: self._remove(topic)))
        banner = self._shown[topic] = _Banner(level, actions)
        self._layout.insertWidget(0 if level == "alarm" else -1, banner)
        if level == "notice":
            QTimer.singleShot(_NOTICE_MS, banner, lambda: self._expire(topic, banner))
        return banner

    def _expire(self, topic: str, banner: _Banner) -> None:
        if self._shown.get(topic) is banner:
            self._remove(topic)

    def _remove(self, topic: str) -> None:
        if banner := self._shown.pop(topic, None):
            banner.hide()
            banner.deleteLater()
