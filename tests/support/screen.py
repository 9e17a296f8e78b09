"""A real X server, to see whether a command's window appears."""

import os
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from tests.support.running import wait_until, without_display


@contextmanager
def virtual_screen(size="1920x1080"):
    """Yields the environment for its programs."""
    if sys.platform != "linux":
        pytest.skip("Xvfb is for Linux")
    command = [
        "Xvfb",
        "-displayfd",
        "1",
        "-screen",
        "0",
        f"{size}x24",
        "-noreset",
        "-nolisten",
        "tcp",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            yield without_display() | {"DISPLAY": f":{int(server.stdout.readline())}"}
        finally:
            server.terminate()


def seconds_to_window(command, env, title="Aortic Workstation", cwd=None):
    def is_shown():
        assert program.poll() is None, "it ended with no window"
        search = ["xdotool", "search", "--onlyvisible", "--name", title]
        return subprocess.run(search, env=env, capture_output=True).stdout

    began = time.perf_counter()
    with subprocess.Popen([*map(os.fspath, command)], env=env, cwd=cwd) as program:
        try:
            wait_until(is_shown, lambda: time.sleep(0.03))
            return time.perf_counter() - began
        finally:
            program.terminate()
