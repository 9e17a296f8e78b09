"""The real window, worked by keys and clicks and judged by its pixels."""

from pathlib import Path

import numpy as np
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QColor, QContextMenuEvent, QImage, QKeySequence
from PySide6.QtWidgets import QAbstractButton, QApplication, QMenu

from tests.support.running import wait_until
from workstation.devices.rig import checked_rig
from workstation.gui.app import application, live_window, window_for
from workstation.gui.chart.lane_menu import LaneMenu
from workstation.gui.desktop import Desktop
from workstation.gui.preferences import Preferences
from workstation.gui.review.window import ReviewWindow
from workstation.model.recording import WHOLE


def review_windows():
    return [x for x in QApplication.topLevelWidgets() if isinstance(x, ReviewWindow)]


def valid_beats(timeline):
    return int(timeline.beats_between(*WHOLE)["valid"].sum())


class User:
    def __init__(self, qtbot, opened, clock=None):
        """`opened` is a rig, a session to review, or None for a plain start.

        A `clock` is stepped while this user waits.
        """
        application()
        self.qtbot, self.saved, self._clock = qtbot, [], clock
        if isinstance(opened, Path):
            self.window = Desktop(Preferences.load()).review(opened)
        else:
            rig = opened and checked_rig(opened)
            self.window = window_for(rig) if rig else live_window(None)
            self.window.saved.connect(self.saved.append)
        self.window.resize(1366, 768)
        with qtbot.waitActive(self.window):
            self.window.show()
            self.window.activateWindow()

    @property
    def session(self):
        return self.window.bench.session

    def until(self, condition):
        try:
            return wait_until(condition, self._wait)
        except AssertionError as error:
            error.add_note(f"The banners say: {self.window.banners.texts}")
            raise

    def _wait(self):
        if self._clock:
            self._clock.step(self.session)
        self.qtbot.wait(10)

    def until_banner(self, words):
        return self.until(lambda: [text for text in self.window.banners.texts if words in text])[0]

    def is_asked(self, words):
        return any(words in text for text in self.window.banners.texts)

    def click(self, widget):
        self.qtbot.mouseClick(widget, Qt.MouseButton.LeftButton)

    def focus(self, window):
        self.qtbot.wait(1)  # a dialog that has just opened takes the focus first
        self.until(lambda: window.activateWindow() or QApplication.activeWindow() is window)

    def press(self, keys, window=None):
        self.focus(window := window or self.window)
        self.qtbot.keySequence(window.focusWidget() or window, QKeySequence(keys))

    def type(self, text, window=None):
        """Each key goes to whatever has the focus by then. A line's end is Enter."""
        self.focus(window or self.window)
        for letter in text:
            receiver = QApplication.focusWidget() or QApplication.activeWindow() or self.window
            self.qtbot.keyClick(receiver, Qt.Key.Key_Return if letter == "\n" else letter)

    def drag(self, widget, start, stop):
        self.qtbot.mousePress(widget, Qt.MouseButton.LeftButton, pos=start)
        for share in (0.5, 1):
            self.qtbot.mouseMove(widget, start + (stop - start) * share)
        self.qtbot.mouseRelease(widget, Qt.MouseButton.LeftButton, pos=stop)

    def place_of(self, time_s):
        chart = self.window.view.chart
        share = (time_s - chart.viewport.start_s) / chart.viewport.span_s
        return QPoint(round(chart.field.left() + share * chart.field.width()), 60)

    def select(self, start_s, stop_s):
        self.drag(self.window.view.chart, self.place_of(start_s), self.place_of(stop_s))

    def button(self, text):
        """The visible button that says this."""

        def found():
            buttons = self.window.findChildren(QAbstractButton)
            return [x for x in buttons if x.text().startswith(text) and x.isVisible()]

        return self.until(found)[-1]

    def click_on(self, text):
        self.click(self.button(text))

    def open_tab(self, title):
        tabs = self.window.view.drawer.tabs
        place = tabs.tabRect([tabs.tabText(i) for i in range(tabs.count())].index(title))
        self.qtbot.mouseClick(tabs, Qt.MouseButton.LeftButton, pos=place.center())
        self.qtbot.wait(20)

    def pick(self, *texts, menu=None):
        """Choose an item of the menu bar, or of `menu`, by the texts that lead to it."""
        menu = top = menu or self.window.menuBar()
        for text in texts:
            action = next(x for x in menu.actions() if x.text().replace("&", "").startswith(text))
            menu = action.menu()
        assert action.isEnabled() and action.isVisible()
        action.trigger()
        if isinstance(top, QMenu):
            top.close()
        self.qtbot.wait(50)

    def lane_menu(self, key, *texts):
        chart = self.window.view.chart
        at = chart.shown[key].lane.place.center()
        QApplication.sendEvent(chart, QContextMenuEvent(QContextMenuEvent.Reason.Mouse, at, at))
        self.pick(*texts, menu=self.dialog(LaneMenu))

    def dialog(self, kind):
        return self.until(lambda: [x for x in self.window.findChildren(kind) if x.isVisible()])[0]

    def choose(self, box, text):
        box.setCurrentIndex(box.findText(text, Qt.MatchFlag.MatchStartsWith))
        box.activated.emit(box.currentIndex())

    def record(self):
        self.click(self.window.transport.record)
        self.until(lambda: self.session and self.session.recorder.take)

    def stop(self):
        count = len(self.saved)
        self.window.commands._pressed_at = 0  # a second press within a second is ignored
        self.click(self.window.transport.record)
        self.click_on("Stop and save")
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
