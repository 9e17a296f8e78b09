"""How slow work tells of its progress, and is cancelled."""

from collections.abc import Callable

Progress = Callable[[float], None]
"""Told the share that is done. What it raises cancels the work, and leaves no file."""
