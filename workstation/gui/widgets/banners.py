"""Messages in a strip of fixed height. None of them blocks anything, or moves anything."""

from collections.abc import Callable
from functools import partial
from typing import Literal

from PySide6.QtCore import QEvent, QPoint, Qt, QTimer
from PySide6.QtWidgets import QApplication, QFrame, QSizePolicy, QWidget

from workstation.gui.widgets.plain import button, column, label, row, set_role

Level = Literal["animal", "equipment", "question", "warning", "offer", "notice"]
"""The first two are alarms, which last as long as their cause. A notice lasts a short while, and
the others until they are answered."""
Action = tuple[str, Callable[[], object]]

_NOTICE_MS = 12_000
_HEIGHT = 42
_ALARMS: tuple[Level, ...] = ("animal", "equipment")
_ALWAYS_SHOWN: tuple[Level, ...] = (*_ALARMS, "question")
"""In the order in which they stand."""
_NEWS_OF_JOBS = ("job",)
"""That a job is done must not cover a warning about what it made."""


def do_nothing() -> None:
    """The answer to a question that leaves all as it is."""


class _Banner(QFrame):
    def __init__(self, level: Level, actions: list[Action], show_more: Callable[[], None]) -> None:
        super().__init__()
        self.level = level
        self.text = label(wrap=True)
        self.text.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.text.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.more = button("", show_more, "small")
        layout = row(self.text, self.more, *(button(*action) for action in actions))
        layout.setContentsMargins(14, 2, 8, 2)
        layout.setStretch(0, 1)
        if level in _ALARMS:
            layout.insertWidget(0, label(level.upper(), "kind"))
        self.setLayout(layout)
        self.setMinimumHeight(_HEIGHT)
        set_role(self, level)


class Banners(QWidget):
    """One banner for each topic: a newer message takes the older one's place.

    Every alarm and question is shown, or else the newest message. What does not fit in the strip
    hangs over the widget below it.
    """

    def __init__(self) -> None:
        super().__init__()
        self._shown: dict[str, _Banner] = {}
        self._is_unfolded = False
        self.idle = label(role="muted")
        """What the strip says while it has no message."""
        self.idle.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.setLayout(row(self.idle, margin=10))
        self.setFixedHeight(_HEIGHT)
        self._stack, self._layout = QWidget(self), column(spacing=1)
        self._stack.setLayout(self._layout)

    @property
    def texts(self) -> list[str]:
        return [banner.text.text() for banner in self._shown.values()]

    def has(self, topic: str) -> bool:
        return topic in self._shown

    def say(self, topic: str, text: str, level: Level = "warning", *actions: Action) -> None:
        """Empty `text` takes the topic's banner away. A question's actions all answer it."""
        banner = self._shown.get(topic)
        is_same_alarm = bool(text and banner and banner.level == level and level in _ALARMS)
        if not (text or banner) or (banner and is_same_alarm and banner.text.text() == text):
            return
        if not is_same_alarm:
            self._remove(topic)
            banner = self._add(topic, level, list(actions)) if text else None
        if banner:
            banner.text.setText(text)
        self._arrange()

    def event(self, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Resize, QEvent.Type.Move, QEvent.Type.Show):
            self._arrange()
        return super().event(event)

    def _add(self, topic: str, level: Level, actions: list[Action]) -> _Banner:
        def answer(act: Callable[[], object]) -> None:
            self.say(topic, "")
            act()

        if level == "question":
            actions = [(text, partial(answer, act)) for text, act in actions]
        elif level not in _ALARMS:
            actions.append(("Dismiss", lambda: self.say(topic, "")))
        banner = self._shown[topic] = _Banner(level, actions, self._toggle_unfolded)
        ahead = _ALWAYS_SHOWN
        if level in _ALWAYS_SHOWN:
            ahead = _ALWAYS_SHOWN[: _ALWAYS_SHOWN.index(level) + 1]
        elif level == "notice" and topic in _NEWS_OF_JOBS:
            ahead = (*ahead, "warning")
        place = sum(x.level in ahead for x in self._shown.values() if x is not banner)
        self._layout.insertWidget(place, banner)
        if level == "notice":
            QTimer.singleShot(_NOTICE_MS, banner, lambda: self._expire(topic, banner))
        return banner

    def _expire(self, topic: str, banner: _Banner) -> None:
        if self._shown.get(topic) is banner:
            self.say(topic, "")

    def _remove(self, topic: str) -> None:
        if banner := self._shown.pop(topic, None):
            self._layout.removeWidget(banner)
            banner.hide()
            banner.deleteLater()

    def _toggle_unfolded(self) -> None:
        self._is_unfolded = not self._is_unfolded
        self._arrange()

    def _arrange(self) -> None:
        banners = sorted(self._shown.values(), key=self._layout.indexOf)
        folded = [x for x in banners[1:] if x.level not in _ALWAYS_SHOWN]
        self._is_unfolded &= bool(folded)
        for place, banner in enumerate(banners):
            banner.setVisible(self._is_unfolded or banner not in folded)
            banner.more.setVisible(bool(folded) and place == len(banners) - len(folded) - 1)
            banner.more.setText("Fewer" if self._is_unfolded else f"{len(folded)} more")
        if self._stack.parentWidget() is not self.window():
            self._stack.setParent(self.window())
        self._stack.setVisible(bool(banners))
        self._layout.invalidate()
        height = max(self._layout.totalHeightForWidth(self.width()), _HEIGHT)
        self._stack.move(self.mapTo(self.window(), QPoint()))
        self._stack.setFixedSize(self.width(), height)
        self._stack.raise_()


def every_strip() -> list[Banners]:
    """The banners of each window that is open."""
    windows = (x for x in QApplication.topLevelWidgets() if x.isVisible())
    return [strip for x in windows for strip in x.findChildren(Banners) if strip.window() is x]
