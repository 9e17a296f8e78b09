"""Whether a window can open. Asked first, because Qt ends the program when one cannot."""

import os
import subprocess
import sys

_PROBE = "from PySide6.QtGui import QGuiApplication; QGuiApplication([])"
_PATIENCE_S = 30
_PACKAGES = (
    "libegl1 libgl1 libglib2.0-0 libfontconfig1 libdbus-1-3 libxkbcommon0 libxkbcommon-x11-0 "
    "libxcb-cursor0 libxcb-icccm4 libxcb-keysyms1 libxcb-shape0"
)


def why_no_display() -> str:
    """A sentence that names the cause, or empty if there is a display."""
    if sys.platform in ("win32", "darwin"):
        return ""
    if not any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")):
        return "there is no display."
    try:
        probe = subprocess.run(
            [sys.executable, "-P", "-c", _PROBE],
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_PATIENCE_S,
            check=False,
        )
    except subprocess.TimeoutExpired:
        return "the display does not answer."
    if probe.returncode == 0:
        return ""
    if "could not connect to display" in probe.stderr:
        return f"there is no display at {os.environ.get('DISPLAY', '')}."
    lines = [line for line in probe.stderr.splitlines() if "Error" in line or "qt.qpa" in line]
    return (
        f"Qt did not start ({lines[0].strip() if lines else 'no reason given'}). "
        f"On Debian or Ubuntu, run: sudo apt install {_PACKAGES}"
    )
