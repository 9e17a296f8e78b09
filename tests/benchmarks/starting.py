"""How soon the window and --help appear."""

import sys
import tempfile
import time
from statistics import median

from tests.benchmarks.report import cost_of, number, publish
from tests.support.running import COMMAND
from tests.support.screen import seconds_to_window, virtual_screen

BARE = """
import pyqtgraph
window = pyqtgraph.plot(title="Aortic Workstation")
pyqtgraph.exec()
"""

if __name__ == "__main__":
    with virtual_screen() as screen, tempfile.TemporaryDirectory() as home:
        env = screen | {"HOME": home}
        trials = {
            "The window": lambda: seconds_to_window(COMMAND, env),
            "An empty pyqtgraph window": lambda: seconds_to_window(
                [sys.executable, "-c", BARE], env
            ),
            "`--help`": lambda: cost_of("-m", "workstation", "--help").seconds,
            "Python alone": lambda: cost_of("-c", "").seconds,
        }
        times_s = {name: [] for name in trials}
        for name, trial in [*trials.items()] * 7:  # in turns, as the machine's speed drifts
            time.sleep(1.5)  # the last window's processes take a moment to end
            times_s[name].append(trial())
    rows = [[name, number(median(x), 2), number(max(x), 2)] for name, x in times_s.items()]
    publish("performance.md", "starting", ["", "Median of 7 (s)", "Slowest"], rows)
