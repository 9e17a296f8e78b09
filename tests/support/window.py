"""The real window, worked by keys and clicks and judged by its pixels."""

from pathlib import Path

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QImage, QKeySequence
from PySide6.QtWidgets import QApplication, QPushButton

from tests.support.running import wait_until
from workstation.devices.rig import checked_rig
from workstation.gui.app import application, catalog_in_background, live_window
from workstation.gui.desktop import Desktop
from workstation.gui.live.window import LiveWindow
from workstation.gui.preferences import Preferences
from workstation.gui.review.window import ReviewWindow


def review_windows():
    return [x for x in QApplication.topLevelWidgets() if isinstance(x, ReviewWindow)]


class User:
    def __init__(self, qtbot, opened):
        """`opened` is a rig, a session to review, or None for a plain start."""
        application()
        self.qtbot, self.saved = qtbot, []
        if isinstance(opened, Path):
            self.window = Desktop(Preferences.load()).review(opened)
        else:
            rig = opened and checked_rig(opened)
            self.window = (
                LiveWindow(
                    rig,
                    Preferences.load(),
                    catalog_in_background(),
                    Desktop(Preferences.load()).open,
                )
                if rig
                else live_window(None)
            )
            self.window.saved.connect(self.saved.append)
        self.window.resize(1366, 768)
        with qtbot.waitActive(self.window):
            self.window.show()
            self.window.activateWindow()

    @property
    def session(self):
        return self.window.bench.session

    def until(self, condition):
        return wait_until(condition, lambda: self.qtbot.wait(10))

    def until_banner(self, words):
        return self.until(lambda: [text for text in self.window.banners.texts if words in text])[0]

    def click(self, widget):
        self.qtbot.mouseClick(widget, Qt.MouseButton.LeftButton)

    def press(self, keys):
        with self.qtbot.waitActive(self.window):
            self.window.activateWindow()
        self.qtbot.keySequence(self.window, QKeySequence(keys))

    def click_on(self, text):
        """The visible button that says this."""

        def found():
            buttons = self.window.findChildren(QPushButton)
            return [x for x in buttons if x.text().startswith(text) and x.isVisible()]

        self.click(self.until(found)[-1])

    def dialog(self, kind):
        return self.until(lambda: [x for x in self.window.findChildren(kind) if x.isVisible()])[0]

    def choose(self, box, text):
        box.setCurrentIndex(box.findText(text, Qt.MatchFlag.MatchStartsWith))
        box.activated.emit(box.currentIndex())

    def record(self):
        self.click(self.window.transport.record)
        self.until(lambda: self.session and self.session.take)

    def stop(self):
        count = len(self.saved)
        self.until(lambda: not self.session.take or self.click(self.window.transport.record))
        return self.until(lambda: self.saved[count:])[0]


def pixels(widget):
    image = widget.grab().toImage().convertToFormat(QImage.Format.Format_RGBA8888)
    flat = np.frombuffer(image.constBits(), np.uint8)
    return flat.reshape(image.height(), image.width(), 4)[..., :3].astype(int)


def lane_pixels(plot, index):
    image, area = pixels(plot), plot.lanes[index].place
    return image[area.top() : area.bottom(), area.left() : area.right()]


def rgb(colour):
    return np.array(QColor(colour).getRgb()[:3])


def matching(image, colour):
    return np.abs(image - colour).max(axis=-1) <= 6
