"""Keeps the computer from sleeping, as far as its system allows."""

import ctypes
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

_CONTINUOUS, _SYSTEM_AND_DISPLAY = 0x80000000, 0x3
_WHY = "A recording is running"
# Each holds until `cat` sees its input close, so the hold cannot outlive this process.
_HOLDERS = {
    "darwin": ["caffeinate", "-di", "cat"],
    "linux": [
        "systemd-inhibit",
        "--what=sleep:idle",
        "--who=Aortic Workstation",
        f"--why={_WHY}",
        "cat",
    ],
}


@contextmanager
def kept_awake() -> Iterator[None]:
    """Enter and leave it on one thread, to which Windows ties the request."""
    with ExitStack() as stack:
        if sys.platform == "win32":
            request = ctypes.windll.kernel32.SetThreadExecutionState
            request(ctypes.c_uint(_CONTINUOUS | _SYSTEM_AND_DISPLAY))
            stack.callback(request, ctypes.c_uint(_CONTINUOUS))
        elif command := _HOLDERS.get(sys.platform):
            quiet = subprocess.DEVNULL
            with suppress(OSError):
                holder = subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet
                )
                stack.enter_context(holder)
                stack.callback(holder.terminate)
        yield
