"""Commands, edits, saves, crashes and recoveries in any order, over two animals."""

import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule

from tests.support.recordings import simulated
from tests.support.sessions import write_journal
from workstation.batch.analyze import analyze
from workstation.batch.importing import import_file
from workstation.batch.request import Request
from workstation.model.block import Block
from workstation.model.channel import Channel
from workstation.model.errors import WorkstationError
from workstation.model.recording import Event
from workstation.sessions.editing.editor import Editor
from workstation.sessions.editing.saving import rewritten
from workstation.sessions.export import Choice, export
from workstation.sessions.opened import OpenSession
from workstation.sessions.recover import recover
from workstation.sessions.review import Review
from workstation.sessions.writing.new_files import new_output
from workstation.storage.files import swap_in
from workstation.storage.journal.names import journal_of

SAMPLES = {name: simulated("swine", n, 4).signals["femoral"] for n, name in enumerate("ab")}
LINE = Channel(name="femoral", site="femoral", unit="mmHg", rate_hz=250)
ANIMALS, NAMES = st.sampled_from("ab"), st.sampled_from(["a.h5", "b.h5", "c.h5"])


def animal_of(session):
    values = session.stored.raw_samples()[0][:]
    return next(name for name, whole in SAMPLES.items() if np.isin(values, whole).all())


class Lab(RuleBasedStateMachine):
    """Any step may be refused. None may lose or move what was recorded or typed."""

    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp())
        self.journals, self.notes, self.review = {}, set(), None
        self.last_checked = None

    def teardown(self):
        self.crash_the_window()
        shutil.rmtree(self.folder)

    @initialize()
    def record(self):
        for name, values in SAMPLES.items():
            path = self.folder / f"{name}.h5"
            blocks = [Block(at, values[None, at : at + 500]) for at in (0, 500)]
            write_journal(path, [*blocks, Event(time_s=1, text=f"{name} live")], [LINE], name)
            self.journals[name] = journal_of(path).read_bytes()
            self.notes.add(f"{name} live")
            recover(path)

    @rule(animal=ANIMALS, is_recovered=st.booleans())
    def leave_a_journal(self, animal, is_recovered):
        journal_of(path := self.folder / f"{animal}.h5").write_bytes(self.journals[animal])
        if is_recovered:
            with suppress(WorkstationError):
                recover(path, wait_s=0)

    @rule(
        how=st.sampled_from(["import", "import", "export", "part", "other", "analyze"]),
        source=NAMES,
        output=NAMES,
        force=st.sampled_from([True, True, False]),
    )
    def run_a_command(self, how, source, output, force):
        source, target = self.folder / source, self.folder / output
        options = {"force": force, "progress": float}
        with suppress(WorkstationError):
            if how == "import":
                import_file(source, target, rate_hz=None, **options)
            elif how == "analyze":
                analyze(source, target, Request(species="swine"), **options)
            elif how == "other":
                with new_output(target, force=force) as made:
                    made.scratch.write_text("{}")
            else:
                with Review(source) as review:
                    export(
                        review,
                        target,
                        Choice(span_s=(2, 3)) if how == "part" else Choice(),
                        **options,
                    )

    @rule(name=NAMES, is_edited=st.booleans())
    def open_in_the_window(self, name, is_edited):
        self.crash_the_window()
        with suppress(WorkstationError):
            self.review = Review(self.folder / name)
            if is_edited:
                self.edit()

    @precondition(lambda self: self.review)
    @rule()
    def edit(self):
        text = f"{animal_of(self.review.session)} {len(self.notes)}"
        with suppress(WorkstationError):
            Editor(self.review).change_event(None, Event(time_s=0.5, text=text))
            self.notes.add(text)

    @precondition(lambda self: self.review)
    @rule(dies=st.sampled_from(["never", "never", "before the swap", "after the swap"]))
    def save(self, dies):
        with suppress(WorkstationError):
            self.review.session.claim()
            scratch = rewritten(self.review.session, self.review.notes.copy(), float)
            if dies == "never":
                self.review.take_over(scratch)
                return
            path = self.review.path
            self.crash_the_window()
            if dies == "after the swap":
                swap_in(scratch, path)

    @rule()
    def crash_the_window(self):
        if self.review:
            self.review.close()
        self.review = None

    @invariant()
    def nothing_is_lost_or_moved(self):
        kept = (x for x in self.folder.rglob("*") if x.is_file() and x.stat().st_size)
        files = {path: path.read_bytes() for path in kept}  # Windows cannot read a held lock
        state = files, set(self.notes), self.review
        if state == self.last_checked:  # most steps are refused, and opening a session is slow
            return
        self.last_checked = state
        whole, notes = set(), set()
        for path in self.folder.glob("*.h5"):
            if path.stat().st_size > len("{}"):
                with OpenSession(path) as session:
                    animal = animal_of(session)
                    own = [x.text for x in session.notes.events if x.kind == "note"]
                    assert all(text.startswith(animal) for text in own), path
                    assert len(set(own)) == len(own) and not session.stored.altered_signals()
                    notes |= set(own)
                    if np.array_equal(session.recording.samples[0][:], SAMPLES[animal]):
                        whole.add(animal)
        assert whole == set(self.journals) and notes == self.notes


TestLab = Lab.TestCase
TestLab.settings = settings(max_examples=6, stateful_step_count=20)
