"""What nobody foresaw: it is written to the log, told to the user, and survived."""

import math
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path

import platformdirs

from workstation import __version__
from workstation.model.errors import WorkstationError

_MOST_BYTES = 1 << 20
_QUIET_S = 60.0
"""An error that comes with every frame is logged and told only this often."""
_logged_at: dict[str, float] = {}


def log_path() -> Path:
    return platformdirs.user_log_path("aortic-workstation", False) / "errors.log"


def report_anew() -> None:
    """Have every error told again when it next comes, as it must be for a new recording."""
    _logged_at.clear()


def logged(error: BaseException) -> str:
    """Log an error, and return words for the user. Empty if it was told a moment ago."""
    frames = traceback.extract_tb(error.__traceback__)
    place = f"{type(error)} {frames[-1:]}"
    if time.monotonic() - _logged_at.get(place, -math.inf) < _QUIET_S:
        return ""
    _logged_at[place] = time.monotonic()
    with suppress(OSError):  # several processes share it, so it is never held open
        (path := log_path()).parent.mkdir(parents=True, exist_ok=True)
        if path.exists() and path.stat().st_size > _MOST_BYTES:
            path.replace(path.with_suffix(".old.log"))
        with path.open("a", encoding="utf-8", errors="replace") as file:
            file.write(f"\n{datetime.now().astimezone():%Y-%m-%d %H:%M:%S %z}, {__version__}\n")
            traceback.print_exception(error, file=file)
    return f"An unexpected error ({type(error).__name__}: {error}) is logged in {log_path()}."


@contextmanager
def survived(tell: Callable[[str], object]) -> Iterator[None]:
    """Log and report an unexpected exception, and carry on."""
    try:
        yield
    except WorkstationError:
        raise
    except Exception as error:
        if text := logged(error):
            tell(text)
