"""An analysed session to review."""

import shutil
import tempfile
from pathlib import Path

from tests.support.once import once_a_run
from tests.support.recordings import simulated
from workstation.batch.analyze import analyze
from workstation.batch.request import Request
from workstation.model.recording import Event
from workstation.sessions.editing.cycles import cycle_at
from workstation.sessions.editing.saving import rewritten

PIG = simulated("swine", 4, 40, ((15, "pressor"),))
SITES = {name: name for name in ("radial", "femoral", "aortic", "flow")}
AWKWARD = ("=1+1", "<b>a/b</b>", "<r>x</r>", "血圧 µg")
EVENTS = (
    Event(time_s=15, kind="dose", text="Pressor"),
    Event(time_s=2, duration_s=10, kind="interval", text="Baseline"),
    *(Event(time_s=20 + i, text=text) for i, text in enumerate(AWKWARD)),
)


@once_a_run
def _analysed():
    with tempfile.TemporaryDirectory() as name:
        table, target = PIG.write_csv(Path(name) / "pig.csv"), Path(name) / "pig.h5"
        analyze(
            table,
            target,
            Request(species="swine", sites=SITES),
            force=False,
            progress=lambda _: None,
        )
        return target.read_bytes()


def session_in(folder):
    (folder / "pig.h5").write_bytes(_analysed())
    return folder / "pig.h5"


def beat_at(review, time_s):
    return cycle_at(review.timeline.beats, time_s)


def as_dicts(sheet):
    return [dict(zip(sheet.header, row, strict=True)) for row in sheet.rows]


def save(review):
    review.take_over(rewritten(review.session, review.notes.copy(), float))


def crashed_copy(path, folder):
    """What a kill at this moment would leave."""
    return Path(shutil.copytree(path.parent, folder)) / path.name
