"""The alarms' tones. Qt's own audio is a large add-on, so each system's player is used."""

import shutil
import subprocess
import sys
import tempfile
import wave
from concurrent.futures import Future
from dataclasses import dataclass
from functools import cache, partial
from io import BytesIO

import numpy as np

from workstation.gui.widgets.background import in_background
from workstation.model.errors import WorkstationError

_RATE_HZ = 16_000
_LOUDNESS = 20_000
_PLAYERS = (["paplay"], ["pw-play"], ["aplay", "-q"], ["afplay"])
_LONGEST_PLAY_S = 5.0
_REST = 0.0


@dataclass(frozen=True)
class Melody:
    notes_hz: tuple[float, ...]
    note_s: float
    every_s: float
    """How often an alarm repeats it."""


ANIMAL = Melody((880, 880, 880, _REST, 880, 880), note_s=0.16, every_s=3.0)
"""Five quick, high notes, as patient monitors give for their most urgent alarms."""
EQUIPMENT = Melody((523, 392), note_s=0.4, every_s=5.0)
"""Two slow notes that fall."""
SILENCE = Melody((_REST,), note_s=0.05, every_s=0.0)
"""Playing it shows whether anything can be played."""


def play(tone: Melody) -> Future[None]:
    """Start a tone. `trouble_of` then says whether it could be played."""
    return in_background(partial(_play, _as_wav(tone)))


def trouble_of(played: Future[None]) -> str:
    """Say why a tone that is done was not played; empty if it was."""
    error = played.exception()
    return f"The alarm tone cannot be played: {error}." if error else ""


def _play(wav: bytes) -> None:
    if sys.platform == "win32":
        import winsound

        try:
            winsound.PlaySound(wav, winsound.SND_MEMORY)
        except RuntimeError as error:
            raise WorkstationError("Windows has no sound device") from error
    else:
        _run_a_player(wav)


def _run_a_player(wav: bytes) -> None:
    """Try each player in turn, since one may be installed without its sound server."""
    players = [command for command in _PLAYERS if shutil.which(command[0])]
    if not players:
        raise WorkstationError("no player was found; install paplay or aplay")
    with tempfile.NamedTemporaryFile(suffix=".wav") as file:
        file.write(wav)
        file.flush()
        for command in players:
            try:
                subprocess.run(
                    [*command, file.name], capture_output=True, timeout=_LONGEST_PLAY_S, check=True
                )
            except (OSError, subprocess.SubprocessError):
                continue
            return
    raise WorkstationError(f"{' and '.join(x[0] for x in players)} found no sound device")


@cache
def _as_wav(tone: Melody) -> bytes:
    times_s = np.arange(0, tone.note_s, 1 / _RATE_HZ)
    envelope = np.clip(4 * np.sin(np.pi * times_s / (0.8 * tone.note_s)), 0, 1)
    notes = [envelope * np.sin(2 * np.pi * hz * times_s) for hz in tone.notes_hz]
    with wave.open(file := BytesIO(), "wb") as sound:
        sound.setparams((1, 2, _RATE_HZ, 0, "NONE", ""))
        sound.writeframes((_LOUDNESS * np.concatenate(notes)).astype("<i2").tobytes())
    return file.getvalue()
