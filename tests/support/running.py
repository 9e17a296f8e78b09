"""Real commands, real pseudo-terminals and real plugin files."""

import os
import subprocess
import sys
import textwrap
import threading
import time
from contextlib import suppress
from pathlib import Path

import pytest

from tests.support.warm import run_warm

COMMAND = [sys.executable, "-P", "-m", "workstation"]
QUICK_COMMAND = [sys.executable, "-P", str(Path(__file__).with_name("command.py"))]
PATIENCE_S = int(os.environ.get("PATIENCE_S", "60"))


def not_on_windows(reason):
    return pytest.mark.skipif(sys.platform == "win32", reason=f"Windows {reason}")


def without_display():
    hidden = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    return {key: value for key, value in os.environ.items() if key not in hidden}


def workstation(*arguments, **options):
    """With an option of `subprocess.run` other than `env` and `cwd`, it starts from cold."""
    command = [*COMMAND, *map(str, arguments)]
    if sys.platform == "linux" and options.keys() <= {"env", "cwd"}:
        return run_warm(command, PATIENCE_S, **options)
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S, **options)


def succeeded(*arguments, **options):
    result = workstation(*arguments, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


def refused(*arguments, **options):
    result = workstation(*arguments, **options)
    assert result.returncode != 0
    assert "Traceback" not in result.stderr, result.stderr
    return result.stderr


def wait_until(condition, step=lambda: time.sleep(0.01)):
    """The limit only ends a test that would hang; it measures nothing."""
    deadline = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        step()
    return found


class Cable:
    """A pseudo-terminal under a steady name, which can be unplugged and plugged in again."""

    def __init__(self, folder):
        if sys.platform == "win32":
            pytest.skip("Windows has no pseudo-terminals")
        self.port = Path(folder) / "port"
        self._ends, self._plug = (), threading.Lock()
        self.plug()

    def plug(self):
        import tty

        self._ends = os.openpty()
        tty.setraw(self._ends[1])
        self.port.symlink_to(os.ttyname(self._ends[1]))

    def unplug(self):
        self.port.unlink(missing_ok=True)
        with self._plug:
            for end in self._ends:
                os.close(end)
            self._ends = ()

    def send(self, data):
        data = memoryview(data.encode() if isinstance(data, str) else data)
        while data:
            data = data[os.write(self._ends[0], data) :]

    def offer(self, data):
        """As much as fits without waiting."""
        with self._plug, suppress(BlockingIOError):
            if self._ends:
                os.set_blocking(self._ends[0], False)
                os.write(self._ends[0], data)

    def received(self):
        import select

        return os.read(self._ends[0], 4096) if select.select(self._ends[:1], [], [], 0)[0] else b""

    def rig(self, names=("radial", "femoral"), species="swine", **device):
        device = {"baud": 2_000_000, "rate_hz": 250, "counter": True} | device
        return {
            "species": species,
            "device": {"kind": "serial-lines", "port": str(self.port), **device},
            "channels": [
                {"name": name, "site": "" if name == "count" else name, "input": index}
                for index, name in enumerate(names)
            ],
        }


class Board(threading.Thread):
    """Prints a count and `values(count)` at a true rate. What nobody can take is lost."""

    def __init__(self, cable, rate_hz, values):
        super().__init__(daemon=True)
        self.cable, self.rate_hz, self.values = cable, rate_hz, values
        self.count, self.is_on = 0, True
        self.began = time.monotonic()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.is_on = False
        self.join()

    def run(self):
        while self.is_on:
            first, self.count = self.count, int((time.monotonic() - self.began) * self.rate_hz)
            rows = ([n, *self.values(n)] for n in range(first, self.count))
            self.cable.offer("".join(",".join(map(str, row)) + "\n" for row in rows).encode())
            time.sleep(0.01)


def counted_lines(columns, start=0):
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return "".join(f"{n},{','.join(map(repr, row))}\r\n" for n, row in enumerate(rows, start))


def add_measure(home, name, body="pass", sites=("radial",)):
    """A measure that gives each second's first sample, but for what `body` overrides."""
    text = f"""
import os, time
import numpy as np
from workstation.plugin_api import *

class Base(Measure):
    version, sites = "1", {sites!r}
    columns = (Column("first", "first sample", None, "The first sample of the second"),)
    def measure(self, excerpt):
        rate = round(excerpt.rate_hz)
        starts = np.arange(-round(excerpt.start_s * rate) % rate, len(excerpt.samples), rate)
        values = {{"first": excerpt.samples[starts]}}
        return Cycles(starts=starts, ends=starts + rate, values=values)

class Mine(Base):
    name = {name!r}
{textwrap.indent(textwrap.dedent(body), "    ")}
"""
    (home / "plugins" / f"{name}.py").write_text(text)


def add_plugin(home, name, body="pass", before=""):
    """An estimator that gives back its first line, but for what `body` overrides."""
    text = f"""
import os, sys, time
import numpy as np
from workstation.plugin_api import *
{before}
class Base(AorticEstimator):
    version = "1"
    def identify(self, window): return None
    def reconstruct(self, window, model): return window.lines[0].samples

class Mine(Base):
    name = {name!r}
{textwrap.indent(textwrap.dedent(body), "    ")}
"""
    (home / "plugins" / f"{name}.py").write_text(text)
