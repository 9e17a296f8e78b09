"""What every reader is given, and the limits that all of them keep."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TextIO

from workstation.formats.read.spool import Spool
from workstation.model.channel import MAX_RATE_HZ
from workstation.model.errors import WorkstationError
from workstation.model.progress import Progress
from workstation.model.text import encoding_of

MOST_CHANNELS = 1024
MOST_SAMPLES = 2_000_000_000
"""In one channel, with its gaps."""
SLOWEST_HZ = 1e-4


@dataclass(frozen=True)
class InputFile:
    path: Path
    rate_hz: float | None
    """For a file that states none."""
    progress: Progress
    resources: ExitStack
    warnings: list[str] = field(default_factory=list)

    @property
    def size(self) -> int:
        return self.path.stat().st_size

    def spool(self) -> Spool:
        return self.resources.enter_context(closing(Spool()))

    def opened_as_text(self, path: Path) -> TextIO:
        """Closed with `resources` at the latest: an error can keep a generator's frame alive."""
        with path.open("rb") as binary:
            encoding = encoding_of(binary.read(1 << 20))
        if not encoding.startswith("utf"):
            self.warn(f"it is not Unicode, so its words were read as {encoding}")
        return self.resources.enter_context(path.open(encoding=encoding, errors="replace"))

    def bad(self, cause: str) -> WorkstationError:
        return WorkstationError(f"Cannot read {self.path}: {cause}.")

    def warn(self, text: str) -> None:
        if (whole := f"{self.path.name}: {text}.") not in self.warnings:
            self.warnings.append(whole)

    def warn_cut(self) -> None:
        self.warn("it is cut short, and only its whole part was read")

    def checked_rate(self, step_s: float) -> float:
        """Nine digits, so that 1 / 0.00002 is 50000."""
        if not 1 / (1.001 * MAX_RATE_HZ) <= step_s <= 1 / SLOWEST_HZ:
            limits = f"{SLOWEST_HZ:g} to {MAX_RATE_HZ} Hz"
            raise self.bad(f"it claims {step_s:g} s a sample, and rates must be from {limits}")
        return float(f"{1 / step_s:.9g}")

    def checked_channels(self, count: int) -> int:
        if not 0 < count <= MOST_CHANNELS:
            raise self.bad(
                f"it claims {count} channels, and there must be from 1 to {MOST_CHANNELS}"
            )
        return count

    def checked_length(self, count: float) -> int:
        if not 0 <= count <= MOST_SAMPLES:
            raise self.bad(f"a channel would have {count:g} samples; the limit is {MOST_SAMPLES:g}")
        return int(count)

    @contextmanager
    def through(self, library: str, kind: str) -> Iterator[None]:
        """Other people's readers raise all sorts on a damaged file, and log besides."""
        logging.getLogger(library).setLevel(logging.CRITICAL)
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except WorkstationError:
            raise
        except Exception as error:
            raise self.bad(
                f"it is a damaged {kind} file ({str(error)[:200] or type(error).__name__})"
            ) from error
