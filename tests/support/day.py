"""A technician's day in the real window, by the X server's own clicks and keys.

    python -m tests.support.day FOLDER [--pictures] [--every-screen]

It follows docs/experiment-day.md, with a profile in FOLDER and a board that sends volts.
`--pictures` renews the manual's. `--every-screen` puts each screen, in both themes, in FOLDER.
"""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEventLoop, QPoint, QTimer
from PySide6.QtWidgets import QAbstractButton, QApplication, QLabel, QMenu

from tests.support import warm
from tests.support.recordings import simulated
from tests.support.running import Board, Cable, wait_until
from tests.support.window import review_windows
from workstation.gui.app import application, live_window
from workstation.gui.widgets import frames
from workstation.gui.widgets.dialog import Form

PIG = simulated("swine", 0, 90)
PICTURES = Path(__file__).parents[2] / "docs" / "pictures"
IS_SHOWN = {"--pictures", "--every-screen"} & {*sys.argv}


class Transducers:
    """Each is on the pig, or on the pressure that is `applied`."""

    applied = None

    def __call__(self, count):
        lines = (PIG.signals[name][count % len(PIG.times_s)] for name in ("radial", "femoral"))
        mmhg = lines if self.applied is None else (self.applied, self.applied)
        pairs = zip(mmhg, (100, 80), (0.2, -0.1), strict=True)
        return [round(pressure / gain + zero, 5) for pressure, gain, zero in pairs]


def wait(duration_s):
    QTimer.singleShot(round(1000 * duration_s), (loop := QEventLoop()).quit)
    loop.exec()


def until(condition):
    return wait_until(condition, lambda: wait(0.02))


def xdotool(*words):
    with subprocess.Popen(["xdotool", *map(str, words)]) as tool:
        until(lambda: tool.poll() is not None)
    wait(0.06)


def click(widget, at=None, button=1):
    widget.window().raise_()
    widget.window().activateWindow()  # as a window manager would
    wait(0.04)
    at = widget.mapToGlobal(at or widget.rect().center())
    xdotool("mousemove", at.x(), at.y(), "click", button)


def shown(kind=Form):
    return until(
        lambda: [x for x in QApplication.allWidgets() if isinstance(x, kind) and x.isVisible()]
    )


def click_on(text):
    def found():
        buttons = [x for x in shown(QAbstractButton) if text in x.text() and x.isEnabled()]
        return sorted(buttons, key=lambda x: x.window().isActiveWindow())

    click(until(found)[-1])


def reads(words):
    return until(lambda: any(words in x.text() for x in shown(QLabel)))


def fill(box, text):
    click(box)
    xdotool("key", "ctrl+a", "type", "--delay", 4, text)


def enter(text):
    xdotool("type", text)
    xdotool("key", "Return")


def choose(box, text):
    click(box)
    enter(text)
    assert box.currentText().startswith(text), box.currentText()


def open_tab(bar, title):
    titles = [bar.tabText(index) for index in range(bar.count())]
    click(bar, bar.tabRect(next(i for i, x in enumerate(titles) if title in x)).center())


def pick(window, title, text):
    bar = window.menuBar()
    click(bar, bar.actionGeometry(next(x for x in bar.actions() if title in x.text())).center())
    [menu] = shown(QMenu)
    at = menu.mapToGlobal(
        menu.actionGeometry(next(x for x in menu.actions() if text in x.text())).center()
    )
    xdotool("mousemove", at.x(), at.y(), "click", 1)


def drag_across(window, first, last):
    chart = window.view.chart
    left, right = (
        chart.mapToGlobal(QPoint(round(chart.field.left() + x * chart.field.width()), 70))
        for x in (first, last)
    )
    xdotool(
        "mousemove",
        left.x(),
        left.y(),
        "mousedown",
        1,
        "sleep",
        0.05,
        "mousemove",
        right.x(),
        right.y(),
    )
    xdotool("mouseup", 1)


def picture(name, widget, *, in_manual=False):
    if in_manual and "--pictures" in sys.argv:
        wait(0.4)
        PICTURES.mkdir(exist_ok=True)
        widget.grab().save(str(PICTURES / f"{name}.png"), quality=0)
    for _ in range(2) if "--every-screen" in sys.argv else ():
        preferences = next(
            x for x in QApplication.topLevelWidgets() if hasattr(x, "bench")
        ).preferences
        wait(0.3)
        widget.screen().grabWindow(0).save(f"{sys.argv[1]}/{name}-{preferences.theme}.png")
        preferences.toggle_theme()
        wait(0.7)  # the chart is built anew


def fill_screen(window):
    window.setGeometry(window.screen().geometry())
    window.show()
    window.activateWindow()
    wait(0.2)


def set_up(cable):
    click_on("Set up…")
    [form] = shown()
    device = form.devices[0]
    choose(device.kind, "Serial")
    fill(device.fields["port"].widget, cable.port)
    click_on("Look at the lines")
    reads("They look like volts")
    fill(device.fields["rate_hz"].widget, 250)
    fill(form.name, "Theatre 2")
    device.found.hide()  # it lists this computer's own ports
    device.fields["port"].set("COM3")
    picture("set-up", form, in_manual=True)
    device.fields["port"].set(cable.port)
    open_tab(form.tabs.tabBar(), "Channels")
    picture("channels", form, in_manual=True)
    open_tab(form.tabs.tabBar(), "Animal")
    fill(form.animal.boxes["id"], "Pig 7")
    fill(form.animal.boxes["weight_kg"], "41,5")
    picture("animal", form)
    click_on("Preview")


def calibrate(window, transducers):
    def apply(mmhg):
        transducers.applied = mmhg
        stretches = (window.bench.session.stretch(0).raw for _ in iter(int, 1))
        until(lambda: np.allclose(next(stretches), mmhg / 100 + 0.2))

    transducers.applied = 0
    reads("Not calibrated, so shown")
    click_on("Record")
    reads("Not recording yet")
    picture("not-calibrated", window)
    click_on("Calibrate…")
    apply(0)
    click_on("Take the first point")
    apply(100)
    click_on("Take the second")
    reads("femoral: Calibrated at 0 and 100 mmHg")
    picture("calibrate", QApplication.activeWindow(), in_manual=True)
    transducers.applied = None
    click_on("Close")


def stop():
    click_on("Stop")
    click_on("Stop and save")
    reads("Saved and verified")


def add_a_row(window):
    drag_across(window, 0.72, 0.94)
    picture("selection", window, in_manual=window.bench.rig.subject.get("id") == "Pig 7")
    xdotool("key", "ctrl+d")
    until(window.selection.rows.model().rowCount)


def first_animal(window):
    click_on("Record")
    take = until(lambda: window.bench.session.recorder.take)
    enter("adrenaline 10 ug")
    until(lambda: window.bench.timeline.end_s > take.origin_s + (25 if IS_SHOWN else 3))
    xdotool("key", "F2")
    add_a_row(window)
    picture("data-table", window)
    click_on("Pause")
    reads("not being saved")
    picture("paused", window)
    click_on("Resume")
    until(lambda: window.bench.session.recorder.take.paused_s is None)
    stop()


def second_animal(window):
    click_on("No ID")
    picture("next-animal", window)
    enter("Pig 8")
    click_on("Record")
    take = until(lambda: window.bench.session.recorder.take)
    xdotool("key", "F1")
    until(lambda: window.bench.timeline.end_s > take.origin_s + (12 if IS_SHOWN else 3))
    add_a_row(window)
    stop()


def afterwards(window):
    pick(window, "File", "Study table")
    click_on("Make the table")
    reads("Study.xlsx")
    picture("study", window)
    click_on("Close")
    click_on("Review")
    fill_screen(until(review_windows)[0])
    xdotool("key", "ctrl+e")
    click(shown()[0].buttons.buttons()[0])
    reads("Exported")


def begin():
    """Start the program with an empty profile."""
    home = Path(sys.argv[1]).resolve()
    home.mkdir(exist_ok=True)
    for name in ("CONFIG_HOME", "DATA_HOME", "STATE_HOME", "DOCUMENTS_DIR"):
        os.environ[f"XDG_{name}"] = str(home)
    os.environ["HOME"] = str(home)
    if not IS_SHOWN:
        frames._FRAME_MS = (80, 80)  # other tests run beside it
    application().setQuitOnLastWindowClosed(False)
    sys.excepthook = lambda *error: (sys.__excepthook__(*error), os._exit(1))
    fill_screen(window := live_window(None))
    return window


def end(window):
    window.commands.stop_and_quit()
    until(window.isHidden)


def main():
    warm.use_for_children()
    window, cable, transducers = begin(), Cable(sys.argv[1]), Transducers()
    with Board(cable, 250, transducers):
        set_up(cable)
        calibrate(window, transducers)
        first_animal(window)
        second_animal(window)
        afterwards(window)
        end(window)


if __name__ == "__main__":
    main()
