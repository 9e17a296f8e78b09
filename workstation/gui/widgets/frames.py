"""The timer that draws."""

import time
from collections.abc import Callable

from PySide6.QtCore import QObject, Qt, QTimer

_FRAME_MS = (16, 80)
_SHARE_OF_A_CORE = 0.6


class FrameTimer(QTimer):
    """Calls for each frame.

    On a slow computer it draws less often, to leave time for the recorder and the analysis.
    """

    def __init__(self, parent: QObject, draw: Callable[[], None]) -> None:
        super().__init__(parent, interval=_FRAME_MS[0], timerType=Qt.TimerType.PreciseTimer)
        self._used_s, self._cost_s = time.thread_time(), 0.0
        self.timeout.connect(self._pace)
        self.timeout.connect(draw)
        self.start()

    def _pace(self) -> None:
        before_s, self._used_s = self._used_s, time.thread_time()
        self._cost_s += 0.1 * (min(self._used_s - before_s, 0.1) - self._cost_s)
        wanted_ms = min(max(1000 * self._cost_s / _SHARE_OF_A_CORE, _FRAME_MS[0]), _FRAME_MS[1])
        if abs(wanted_ms - self.interval()) > 2:
            self.setInterval(round(wanted_ms))
