"""All that passes between the recorder and whoever drives it. Each way has a closed union."""

import time
from dataclasses import dataclass
from pathlib import Path

from workstation.model.annotations.notes import Edit
from workstation.model.block import Block
from workstation.model.calibration import Calibration
from workstation.model.channel import Channel
from workstation.model.clock_table import Tick
from workstation.model.recording import Event
from workstation.model.results.analysis import Result
from workstation.recording import cuff_drive
from workstation.recording.cuff_drive import CuffStatus
from workstation.recording.take import RecordOrder, TakeStatus
from workstation.runtime.worker import Failure
from workstation.storage.finishing import Finished
from workstation.storage.journal.entries import Arranged

SILENCE_S = 1.5
"""With no samples for this long, nothing on screen is current."""


@dataclass(frozen=True)
class Stop:
    """Take no more samples. The file is made at `Seal`, once the analysis has caught up."""


@dataclass(frozen=True)
class Seal:
    """Make the file of the stopped recording."""


@dataclass(frozen=True)
class Pause:
    """Save nothing while `is_on`, and then go on in the same file."""

    is_on: bool


@dataclass(frozen=True)
class AnalysisEnded:
    """No later recording begins with the analysis that was running."""


@dataclass(frozen=True)
class Intervene:
    name: str


@dataclass(frozen=True)
class Answer:
    question: str
    is_same: bool


@dataclass(frozen=True)
class Move:
    """An order to carry the recording over to another place."""

    path: Path


@dataclass(frozen=True)
class Opened:
    channels: tuple[Channel, ...]


@dataclass(frozen=True)
class Saved:
    path: Path
    outcome: Finished | Failure
    identity: str = ""


@dataclass(frozen=True)
class Incomplete:
    """A saved session's live analysis fell behind or died. The recorder has let go of the file."""

    path: Path


@dataclass(frozen=True)
class Waiting:
    """A session is not yet saved, because another program holds one of its files."""

    text: str


@dataclass(frozen=True, kw_only=True)
class Status:
    newest_s: float = 0.0
    """The end of the newest samples, on the device's clock."""
    heard_at: float
    """When they came, or when the device opened, by `time.monotonic`."""
    speed: float = 1.0
    has_ended: bool = False
    take: TakeStatus | None = None
    questions: tuple[str, ...] = ()
    """What the user must answer before a device is taken back."""
    cuffs: CuffStatus | None = None
    """None where the device can drive none."""

    @property
    def silent_s(self) -> float:
        return time.monotonic() - self.heard_at

    @property
    def is_silent(self) -> bool:
        return self.silent_s > SILENCE_S

    @property
    def now_s(self) -> float:
        """The device's clock at this moment. Once it has begun, it runs on through a silence."""
        is_running = self.newest_s > 0 and not self.has_ended
        return self.newest_s + is_running * self.silent_s * self.speed


Order = (
    RecordOrder
    | Stop
    | Seal
    | Pause
    | Move
    | Intervene
    | Answer
    | cuff_drive.Order
    | Event
    | Calibration
    | Edit
    | Arranged
    | Result
    | AnalysisEnded
)
Report = Opened | Status | Block | Tick | Event | Saved | Incomplete | Waiting | Failure
