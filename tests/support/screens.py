"""The screens that the day leaves out, with its options: python -m tests.support.screens FOLDER"""

import sys

from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QDialog

from tests.support.day import (
    begin,
    click,
    click_on,
    drag_across,
    end,
    enter,
    fill,
    fill_screen,
    open_tab,
    pick,
    picture,
    shown,
    stop,
    until,
    wait,
    xdotool,
)
from tests.support.window import review_windows, valid_beats
from workstation.devices.rig import checked_rig
from workstation.gui.panels.manual import ManualWindow
from workstation.live.record import demo_rig

CUFFS = {
    "species": "human",
    "device": {"kind": "simulator", "cuffs": True, "speed": 4},
    "analysis": {"estimator": "cuff-passive"},
}


def dialogs(window, prefix, *items):
    for title, text in items:
        pick(window, title, text)
        [dialog] = shown((QDialog, ManualWindow))
        picture(f"{prefix}-{text.lower().replace(' ', '-')}", dialog)
        dialog.close()


def recorded(window, rig, duration_s):
    window.rig_commands.use_rig(rig)
    until(lambda: window.bench.session and window.bench.timeline.end_s > 1)
    click_on("Record")
    until(lambda: window.bench.timeline.end_s > duration_s)


def live(window):
    recorded(window, demo_rig("swine", 3), 6)
    xdotool("key", "F1")
    until(lambda: window.bench.timeline.end_s > 24)
    xdotool("key", "ctrl+shift+c")
    enter("3.2")
    xdotool("key", "ctrl+1", "key", "ctrl+shift+k")
    enter("phenylephrine 50 ug")
    until(lambda: window.bench.timeline.end_s > 52)
    xdotool("key", "F8")
    wait(0.8)
    picture("live", window, in_manual=True)
    xdotool("key", "ctrl+b", "key", "ctrl+4")
    wait(4)
    picture("split", window, in_manual=True)
    click(window.view.chart, QPoint(400, 90), button=3)
    picture("lane-menu", window)
    xdotool("key", "Escape", "key", "ctrl+b")
    items = ("Alarm limits", "Method", "Animal", "Zero", "Comments on")
    dialogs(
        window,
        "live",
        *(("Record", x) for x in items),
        ("View", "Readouts"),
        ("Help", "Manual"),
        ("Help", "This computer"),
    )
    stop()


def review(live_window):
    click_on("Review")
    fill_screen(window := until(review_windows)[0])
    drag_across(window, 0.3, 0.6)
    picture("review", window, in_manual=True)
    for title in ("Beats", "Tables", "Analyses", "Agreement"):
        open_tab(window.view.drawer.tabs, title)
        if title == "Agreement":
            xdotool("key", "Escape")
            click_on("Compare")
            until(lambda: not window.jobs.is_busy)
        picture(f"review-{title.lower()}", window)
    drag_across(window, 0.3, 0.6)
    edits = ("Comment", "Sites", "Zero", "Correct a", "Calculated")
    dialogs(
        window,
        "review",
        *(("Edit", x) for x in edits),
        *(("File", x) for x in ("Analyse", "Export", "Print the chart")),
    )
    limits = live_window.bench.rig.alarms.model_copy(update={"rate_bpm": (20, 40)})
    live_window.rig_commands.keep(alarms=limits)
    until(lambda: any("LIVE" in text for text in window.banners.texts))
    picture("review-alarm", window)
    window.close()


def others(window):
    names = ["radial", "femoral", "lv", "ecg", "venous", "flow", "carotid", "brachial"]
    channels = [{"name": f"{x} {n}", "input": x} for n in (1, 2) for x in names]
    rig = {"species": "rat", "device": {"kind": "simulator"}, "channels": channels}
    recorded(window, checked_rig(rig), 8)
    picture("sixteen", window)
    stop()
    recorded(window, checked_rig(CUFFS), 2)
    click_on("Arm")
    click_on("Deflate")
    until(window.cuffs.readings[1].text)
    click_on("Research")
    fill(window.cuffs.duration, "120")
    click_on("Hold")
    until(lambda: valid_beats(window.bench.timeline) > 20)
    picture("cuffs", window)
    stop()


if __name__ == "__main__":
    live(main := begin())
    review(main)
    if "--every-screen" in sys.argv:
        others(main)
    end(main)
