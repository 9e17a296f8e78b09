"""A session as its edits leave it: the only way to read one, and to change one in place."""

import shutil
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Self

from workstation.model.annotations.notes import Annotations, ChannelFacts, Edit
from workstation.model.arrays import FloatArray
from workstation.model.calibration import Calibration, calibrated
from workstation.model.channel import Channel
from workstation.model.clock_table import ClockTable
from workstation.model.errors import WorkstationError
from workstation.model.recording import Recording, Samples
from workstation.model.rigs.chart_layout import ChartLayout
from workstation.sessions.layouts import keep_layout, layout_of
from workstation.sessions.remeasuring import remeasurer_of
from workstation.storage.calculated import with_calculated
from workstation.storage.files import FileState, kept_on_failure, require_writable, sync_folder
from workstation.storage.hdf5.annotations import read_annotations
from workstation.storage.hdf5.calculated import stored_calculated
from workstation.storage.hdf5.edited import EditedAnalysis
from workstation.storage.hdf5.session import StoredSession, is_hdf5
from workstation.storage.held import is_held, patiently
from workstation.storage.journal.edits import EditJournal
from workstation.storage.journal.names import journal_of, recover_command
from workstation.storage.lock import locked
from workstation.storage.retimed import on_true_time


def is_session(path: Path) -> bool:
    """Tell a session from any other file by its content. An unfinished recording is an error."""
    if not path.exists() and journal_of(path).exists():
        raise WorkstationError(
            f"{path} is unfinished. If it is being recorded, wait for Stop. If not, start the "
            f"program again, or run: {recover_command(path)}"
        )
    return is_hdf5(path)


class OpenSession:
    """A session with all its edits, saved or not. Close it, or use it in a `with`."""

    def __init__(self, path: Path, notes: Annotations | None = None) -> None:
        """Open it. With `notes`, those stand in for the file's and its journal's."""
        if not is_session(path):
            raise WorkstationError(f"{path} is not a session. Import or analyze it first.")
        self.path = path.resolve() if path.is_symlink() else path
        self._lock: ExitStack | None = None
        self._load(notes)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._journal.close()
        self.stored.close()
        if self._lock:
            self._lock.close()

    @property
    def recording(self) -> Recording:
        """The channels, samples and events, with every correction made, also that of time."""
        return on_true_time(self.as_recorded)

    @property
    def as_recorded(self) -> Recording:
        """The same, with each sample as its device counted it."""
        stored = self.stored.recording
        channels = list(map(_with_facts, stored.channels, self.notes.channels))
        samples = list(stored.samples)
        for index, channel in enumerate(channels):
            was, now = (x.calibrations_of(channel.name) for x in (self._saved, self.notes))
            if was != now:
                steps = stored.clocks.get(channel.clock, ClockTable()).on_device(now)
                samples[index] = _Recalibrated(self.stored.raw_samples()[index], channel, steps)
        return replace(
            stored,
            channels=channels,
            samples=samples,
            subject=self.notes.subject,
            events=self.notes.events,
            recipes=list(self.notes.recipes),
            warnings=[*stored.warnings, *self.warnings],
        )

    @property
    def analyses(self) -> dict[str, EditedAnalysis]:
        """By key, from the oldest, those that have not been deleted."""
        return {key: self._made[key] for key in self.notes.analyses["key"] if key in self._made}

    @property
    def warnings(self) -> list[str]:
        """What readers must be told of its unsaved edits."""
        return self._journal.warnings

    @property
    def layout(self) -> ChartLayout:
        return layout_of(self.stored)

    def keep_layout(self, layout: ChartLayout) -> None:
        """Keep it for this user at once, and in the file at the next save."""
        keep_layout(self.stored, layout)

    @property
    def whole_recording(self) -> Recording:
        """The same, with its calculated channels among the others."""
        recording = with_calculated(self.recording)
        stored = stored_calculated(self.stored.file, self.notes)
        pairs = zip(recording.channels, recording.samples, strict=True)
        return replace(recording, samples=[stored.get(c.name, own) for c, own in pairs])

    @property
    def is_saved(self) -> bool:
        return len(self.notes.audit) == self.saved_count

    @property
    def saved_count(self) -> int:
        """How many lines of its audit trail the file itself has."""
        return len(self._saved.audit)

    @property
    def has_unsaved_corrections(self) -> bool:
        """Whether a site, a unit, a calibration or a recipe differs from the file's."""
        kinds = ("channels", "calibrations", "recipes")
        return not all(getattr(self.notes, k).is_like(getattr(self._saved, k)) for k in kinds)

    def require_intact(self) -> None:
        """Check every sample against its checksum, before anything is made from them."""
        if altered := self.stored.altered_signals():
            raise WorkstationError(
                f"{self.path} is damaged: {', '.join(altered)} does not match its checksum. Use a "
                "backup, or rescue what is left by exporting its waveforms as .csv."
            )

    def require_unchanged(self) -> None:
        """Check that its name still leads to the file that was opened."""
        if FileState.of(self.path) != self._state:
            raise WorkstationError(f"Another program has changed {self.path}. Open it again.")

    def claim(self) -> None:
        """Take the lock, which is held until it is closed. Every change begins with this."""
        self.require_unchanged()
        require_writable(self.path)
        if not self._lock:
            with ExitStack() as stack:
                stack.enter_context(locked(self.path))
                self.require_unchanged()
                self._journal.replay(on_disk := self._saved.copy())
                if len(on_disk.audit) != len(self.notes.audit):
                    raise WorkstationError(
                        f"Another program has changed {self.path}. Open it again."
                    )
                self._lock = stack.pop_all()

    def apply(self, edit: Edit, *, is_journalled: bool = True) -> None:
        """Make one edit. If it `is_journalled`, it is on disk when this returns."""
        self.claim()
        if is_journalled:
            self._journal.add(len(self.notes.audit), edit)
        self.notes.apply(edit)

    def take_over(self, rewritten: Path) -> None:
        """Swap in a whole new file. Edits made while it was written stay in the journal.

        If it cannot take the session's place, it is kept beside it, and the error says where.
        """
        with kept_on_failure(rewritten, self.path):
            patiently(partial(self._swap_in, rewritten), self.path)

    def try_to_take_over(self, rewritten: Path) -> bool:
        """Do the same without waiting. False if another program holds either file."""
        with kept_on_failure(rewritten, self.path):
            try:
                self._swap_in(rewritten)
            except OSError as error:
                if not is_held(error):
                    raise
                return False
        return True

    def _swap_in(self, rewritten: Path) -> None:
        self.claim()
        self._journal.close()
        self.stored.close()  # Windows cannot replace a file that is open
        try:
            shutil.copymode(self.path, rewritten)
            rewritten.replace(self.path)
            sync_folder(self.path.parent)
        finally:
            self._load(None)
        if self.is_saved:
            self._journal.remove()

    def _load(self, notes: Annotations | None) -> None:
        self._state = FileState.of(self.path)
        self.stored = stored = StoredSession(self.path)
        """The file alone, without the edits that are not yet saved."""
        try:
            with stored.reading():
                self._saved = read_annotations(stored.file)
                self._journal = EditJournal(self.path, stored.identities)
                self.notes = notes or self._saved.copy()
                self._journal.replay(self._saved.copy() if notes else self.notes)
                again = remeasurer_of(lambda: self.whole_recording)
                self._made = {
                    x.key: EditedAnalysis(x, self._saved, self.notes, again)
                    for x in stored.analyses()
                }
        except BaseException:
            stored.close()
            raise


@dataclass(frozen=True)
class _Recalibrated:
    raw: Samples
    channel: Channel
    steps: Sequence[Calibration]

    def __len__(self) -> int:
        return len(self.raw)

    def __getitem__(self, span: slice, /) -> FloatArray:
        return calibrated(self.raw[span], span.indices(len(self))[0], self.channel, self.steps)


def _with_facts(channel: Channel, facts: ChannelFacts) -> Channel:
    distance_cm = facts.distance_cm if facts.distance_cm >= 0 else None
    return replace(channel, site=facts.site, unit=facts.unit, distance_cm=distance_cm)
