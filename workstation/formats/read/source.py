"""What every reader is given, and the limits that all of them keep."""

import logging
import re
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import TextIO

from workstation.formats.read.spool import Spool
from workstation.model.channel import MAX_RATE_HZ
from workstation.model.errors import WorkstationError, unknown
from workstation.model.progress import Progress
from workstation.model.text import LENIENT, encoding_of

MOST_CHANNELS = 1024
MOST_SAMPLES = 2_000_000_000
"""In one channel, with its gaps."""
SLOWEST_HZ = 1e-4
COUNTS = "counts"
"""The unit of values whose scale could not be applied."""
_FREE_MISSING, _MISSING_A_SAMPLE = 30_000_000, 5000
_MOST_PASSED_ON = 5
_NOT_OF_SAMPLES = re.compile("default style|extension is not supported|header or footer|Print area")


@dataclass(frozen=True)
class InputFile:
    path: Path
    rate_hz: float | None
    """For a file that states none."""
    progress: Progress
    resources: ExitStack
    part: str = ""
    """The sheet or the variable that the user chose."""
    warnings: list[str] = field(default_factory=list)
    as_text: Path | None = None
    """What is read in place of `path`, once that has been turned into plainer text."""

    @property
    def size(self) -> int:
        return (self.as_text or self.path).stat().st_size

    def scratch_folder(self) -> Path:
        folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        return Path(self.resources.enter_context(folder))

    def chosen(self, kind: str, names: Sequence[str]) -> str:
        """The one of `names` that the user chose, in any letter case."""
        alike = [name for name in names if name.casefold().strip() == self.part.casefold().strip()]
        if self.part not in names and len(alike) != 1:
            raise unknown(kind, self.part, names)
        return self.part if self.part in names else alike[0]

    def spool(self) -> Spool:
        return self.resources.enter_context(closing(Spool()))

    def opened_as_text(self) -> TextIO:
        """Closed with `resources` at the latest: an error can keep a generator's frame alive."""
        with (path := self.as_text or self.path).open("rb") as binary:
            encoding = encoding_of(binary.read(1 << 20))
        if not encoding.startswith("utf"):
            self.warn(f"it is not Unicode, so its words were read as {encoding}")
        return self.resources.enter_context(path.open(encoding=encoding, errors=LENIENT))

    def bad(self, cause: str) -> WorkstationError:
        return WorkstationError(f"Cannot read {self.path}: {cause}.")

    def warn(self, text: str) -> None:
        if (whole := f"{self.path.name}: {text}.") not in self.warnings:
            self.warnings.append(whole)

    def warn_cut(self) -> None:
        self.warn("it is cut short, and only its whole part was read")

    def warn_unscaled(self, name: str, why: str) -> None:
        self.warn(f"'{name}' {why}, so its values are {COUNTS}. Calibrate it before you use it")

    def lacks_extra(self, kind: str, package: str) -> WorkstationError:
        return self.bad(f"{kind} needs an extra. Run: python -m pip install {package}")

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
        """Run another reader. Its warnings become ours, and whatever it raises means damage."""
        logger, heard = logging.getLogger(library), BufferingHandler(1 << 30)
        heard.setLevel(logging.WARNING)
        before = logger.handlers, logger.propagate
        logger.handlers, logger.propagate = [heard], False
        try:
            with warnings.catch_warnings(record=True, action="always") as raised:
                yield
        except WorkstationError:
            raise
        except Exception as error:
            cause = str(error)[:200] or type(error).__name__
            raise self.bad(f"it is a damaged {kind} file ({cause})") from error
        finally:
            logger.handlers, logger.propagate = before
        told = [str(x.message) for x in raised if issubclass(x.category, UserWarning)]
        told += [record.getMessage() for record in heard.buffer]
        told = [text for text in dict.fromkeys(told) if not _NOT_OF_SAMPLES.search(text)]
        for text in told[:_MOST_PASSED_ON]:
            self.warn(f"its reader says: {' '.join(text.split())[:200].rstrip('.')}")


def is_fillable(missing: float, present: int) -> bool:
    """Whether gaps of so many samples are in proportion. Each is stored, so it costs time."""
    return missing <= _FREE_MISSING + _MISSING_A_SAMPLE * present
