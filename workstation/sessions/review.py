"""A finished session that is open for looking at and annotating."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Self

from workstation.model.annotations import (
    REJECTED,
    RESTORED,
    Annotations,
    BeatEdit,
    ChannelFacts,
    Edit,
    Row,
    channel_change,
)
from workstation.model.audit import Change, event_change
from workstation.model.beat import Beat
from workstation.model.calibration import Calibration
from workstation.model.channel import Channel
from workstation.model.errors import WorkstationError
from workstation.model.recording import Event
from workstation.model.results import MEASURED
from workstation.model.species import LONGEST_BEAT_S
from workstation.sessions.opening import is_session
from workstation.sessions.timeline import Series, Timeline
from workstation.storage.files import swap_in
from workstation.storage.hdf5.edited import EditedBeats, read_annotations
from workstation.storage.hdf5.session import StoredSession
from workstation.storage.journal.edits import EditJournal
from workstation.storage.lock import locked

_SEARCHED_AT_ONCE = 5000


class Review:
    """Each edit is on disk when its call returns. Close it, or use it in a `with`."""

    def __init__(self, path: Path, notes: Annotations | None = None) -> None:
        """With `notes`, it shows those, and not the ones that the file and its journal hold."""
        if not is_session(path):
            raise WorkstationError(f"{path} is not a session. Import or analyze it first.")
        self.path = path
        self._undone: list[tuple[Edit, Change]] = []
        self._done: list[tuple[Edit, Change]] = []
        self._lock: ExitStack | None = None
        self._load(notes)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._journal.close()
        self.session.close()
        if self._lock:
            self._lock.close()

    @property
    def is_saved(self) -> bool:
        return len(self.notes.audit) == len(self._saved.audit)

    @property
    def needs_saving(self) -> bool:
        """A corrected channel shows its new values only once the file has been rewritten."""
        kinds = ("channels", "calibrations")
        return not all(getattr(self.notes, k).is_like(getattr(self._saved, k)) for k in kinds)

    def require_saved(self) -> None:
        if self.needs_saving:
            raise WorkstationError(
                f"{self.path} has a correction that is not saved. Open and save it."
            )

    @property
    def beats(self) -> EditedBeats | None:
        return self.analyses.get(self.current)

    def show(self, current: str, overlaid: tuple[str, ...] = ()) -> None:
        recording, self.current = self.session.recording, current
        self.timeline = timeline = Timeline(
            signals=list(map(Series, recording.channels, recording.samples)),
            overlays=[self.trace(key) for key in overlaid if key != current],
            events=self.notes.events,
            start_s=recording.start_s,
            end_s=recording.start_s + recording.duration_s,
        )
        if (beats := self.beats) is not None:
            timeline.trace, timeline.stored_beats = self.trace(current), beats
            timeline.is_estimated = beats.analysis.provenance.estimator != MEASURED
            timeline.volume_unit = beats.volume_unit

    def change_event(self, old: Event | None, new: Event | None) -> None:
        if old != new and (event := old or new):
            self.edit(old, new, event_change(old, new), event.time_s)

    def change_channel(self, old: ChannelFacts, new: ChannelFacts) -> None:
        if repr(old) != repr(new):
            self.edit(old, new, channel_change(old, new))

    def change_calibration(self, old: Calibration | None, new: Calibration | None) -> None:
        before, after = (
            f"{x.gain:g} x raw {x.offset:+g} from {x.time_s:g} s" if x else "none"
            for x in (old, new)
        )
        if step := old or new:
            self.edit(
                old, new, f"Changed {step.channel}'s calibration, {before}, to {after}", step.time_s
            )

    def toggle_beat(self, beat: Beat) -> None:
        if not (beat.pressure_valid or beat.ejection_s < beat.duration_s):
            raise WorkstationError("This beat has no end or no notch, so it cannot be made valid.")
        verdict = REJECTED if beat.pressure_valid else RESTORED
        self._edit_beat(beat, f"{verdict.capitalize()} the beat", verdict=verdict)

    def move_onset(self, beat: Beat, time_s: float) -> None:
        earlier = self.beat_at(beat.onset_s - 1e-6)
        if (
            not (earlier.notch_s if earlier and earlier.notch_s > 0 else beat.onset_s - 0.3)
            < time_s
            < beat.notch_s
        ):
            raise WorkstationError("An onset must lie between the notch before it and its own.")
        self._edit_beat(beat, f"Moved the onset to {time_s:.3f} s, of the beat", new_onset_s=time_s)

    def move_notch(self, beat: Beat, time_s: float) -> None:
        if time_s <= beat.onset_s or time_s >= beat.onset_s + beat.duration_s:
            raise WorkstationError("A notch must lie within its own beat.")
        what = f"Moved the notch from {beat.notch_s:.3f} s to {time_s:.3f} s, of the beat"
        self._edit_beat(beat, what, new_notch_s=time_s)

    def edit(self, old: Row | None, new: Row | None, what: str, time_s: float = 0.0) -> None:
        self._make(step := (Edit(old, new), Change.now(what, time_s)))
        self._done.append(step)
        self._undone.clear()

    def undo(self) -> Change | None:
        return self._turn(self._done, self._undone, "Undid")

    def redo(self) -> Change | None:
        return self._turn(self._undone, self._done, "Redid")

    def beat_at(self, time_s: float, *, nearest_onset: bool = False) -> Beat | None:
        """The beat that is under way then, or the one whose onset is nearest."""
        near = self.timeline.beats_between(time_s - LONGEST_BEAT_S, time_s + LONGEST_BEAT_S)
        if nearest_onset:
            return min(near, key=lambda beat: abs(beat.onset_s - time_s), default=None)
        begun = [x for x in near if x.onset_s <= time_s and not x.onset_s + x.duration_s < time_s]
        return begun[-1] if begun else None

    def flagged_beat_s(self, time_s: float, direction: int) -> float | None:
        """The onset of the next beat that is not valid, later (1) or earlier (-1)."""
        if (beats := self.beats) is None:
            return None
        here = beats.index_at(time_s)
        for edge in range(here, len(beats) if direction > 0 else 0, direction * _SEARCHED_AT_ONCE):
            start, stop = sorted((edge - direction, edge + direction * _SEARCHED_AT_ONCE))
            rows = beats.rows(max(start, 0), stop)
            found = rows["onset_s"][
                ~rows["valid"] & (direction * (rows["onset_s"] - time_s) > 1e-6)
            ]
            if len(found):
                return float(found[::direction][0])
        return None

    def claim(self) -> None:
        """Before any change. Until it is closed, no other program can change this session."""
        if not self._lock:
            with ExitStack() as stack:
                stack.enter_context(locked(self.path))
                with Review(self.path) as now:
                    if (
                        len(now.notes.audit) != len(self.notes.audit)
                        or now.analyses.keys() != self.analyses.keys()
                    ):
                        raise WorkstationError(
                            f"Another program has changed {self.path}. Open it again."
                        )
                self._lock = stack.pop_all()

    def take_over(self, rewritten: Path) -> None:
        """Swap in a whole new file. Edits made while it was written stay in the journal."""
        self._journal.close()
        self.session.close()  # Windows cannot replace a file that is open
        try:
            swap_in(rewritten, self.path)
        finally:
            self._load(None)
        self._journal.close(remove=self.is_saved)

    def _load(self, notes: Annotations | None) -> None:
        self.session = session = StoredSession(self.path)
        try:
            with session.reading():
                self._saved = read_annotations(session.file)
                self._journal = EditJournal(self.path, session.identity)
                self.notes = notes or self._saved.copy()
                if not notes:
                    self._journal.replay(self.notes)
                stored = session.analyses()
                self.analyses = {x.key: EditedBeats(x, self._saved, self.notes) for x in stored}
        except BaseException:
            session.close()
            raise
        self.show(stored[-1].key if stored else "")

    def trace(self, key: str) -> Series:
        analysis = self.analyses[key].analysis
        rate_hz, start_s = analysis.provenance.rate_hz, analysis.provenance.start_s
        return Series(
            Channel(name=key, unit="mmHg", rate_hz=rate_hz, start_s=start_s), analysis.trace
        )

    def _edit_beat(self, beat: Beat, what: str, **changes: float | str) -> None:
        old = self.notes.edit_of(beat)
        new = replace(old or BeatEdit(onset_s=beat.onset_s), **changes)  # type: ignore[arg-type]
        self.edit(old, new, f"{what} at {beat.onset_s:.3f} s", beat.onset_s)

    def _turn(
        self, source: list[tuple[Edit, Change]], other: list[tuple[Edit, Change]], verb: str
    ) -> Change | None:
        if not source:
            return None
        edit, change = source[-1]
        logged = Change.now(f"{verb}: {change.what}", change.time_s)
        self._make((edit.inverse, logged))
        other.append((source.pop()[0].inverse, change))
        return logged

    def _make(self, step: tuple[Edit, Change]) -> None:
        self.claim()
        self._journal.add(len(self.notes.audit), *step)
        self.notes.apply(*step)
        for beats in self.analyses.values():
            beats.refresh()
        if self.beats is not None:
            self.timeline.volume_unit = self.beats.volume_unit
