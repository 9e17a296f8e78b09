"""The alarm's tone. Qt's own audio is a large add-on, so each system's player is used."""

import shutil
import subprocess
import sys
import wave
from functools import cache
from io import BytesIO

import numpy as np
from PySide6.QtWidgets import QApplication

from workstation.gui.widgets.background import in_background

_RATE_HZ = 16_000
_PLAYERS = (["paplay"], ["aplay", "-q"])


def sound_alarm() -> None:
    if sys.platform == "win32":
        import winsound

        in_background(lambda: winsound.PlaySound(_tone(), winsound.SND_MEMORY))
    elif player := next((command for command in _PLAYERS if shutil.which(command[0])), None):
        in_background(lambda: subprocess.run(player, input=_tone(), capture_output=True, timeout=5))
    else:
        QApplication.beep()


@cache
def _tone() -> bytes:
    """Three short notes, as a WAV file."""
    times_s = np.arange(0, 0.75, 1 / _RATE_HZ)
    envelope = np.clip(3 * np.sin(2 * np.pi * times_s / 0.25), 0, 1)
    samples = 20_000 * envelope * np.sin(2 * np.pi * 880 * times_s)
    with wave.open(file := BytesIO(), "wb") as sound:
        sound.setparams((1, 2, _RATE_HZ, 0, "NONE", ""))
        sound.writeframes(samples.astype("<i2").tobytes())
    return file.getvalue()
