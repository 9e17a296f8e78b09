"""A clock for the simulator and replays, which a waiting test steps as fast as the session follows.

Between steps it runs at true speed. So a slow computer hears no silence, and its analysis is not
left behind as it would be by a device at a fixed high speed.
"""

import os
import time
from pathlib import Path
from types import SimpleNamespace

from workstation.devices import played
from workstation.runtime.worker import Process

_STEP_S = 1.0
_MOST_LAG_S = 0.6
"""With a step, it is less than the lag at which a session doubts its numbers."""


class SteppedClock:
    """For each recorder that has its own process. The size of a file there counts the steps."""

    def __init__(self, patch, folder):
        self._steps = folder / "steps"
        self._steps.touch()
        self._session, self._awaited_s = None, 0.0
        patch.setenv("PYTHONPATH", str(Path(__file__).parents[2]), prepend=os.pathsep)
        patch.setattr("workstation.live.recorder_client.Process", self._recorder)

    def _recorder(self, serve, *arguments, expendable):
        return Process(_serve, self._steps, serve, *arguments, expendable=expendable)

    def step(self, session):
        """Move on, if the last step has come and has been analysed."""
        if session is not self._session:
            self._session, self._awaited_s = session, 0.0
        if not session or (end_s := session.timeline.end_s) <= self._awaited_s:
            return
        running = (feeder for feeder in session.results.feeders if feeder.is_running)
        if all(feeder.done_until_s >= end_s - _MOST_LAG_S for feeder in running):
            self._awaited_s = end_s + _STEP_S
            with self._steps.open("ab") as file:
                file.write(b".")


def _serve(link, steps, serve, *arguments):
    with steps.open("rb") as file:
        played.time = SimpleNamespace(
            monotonic=lambda: time.monotonic() + _STEP_S * os.fstat(file.fileno()).st_size
        )
        serve(link, *arguments)
