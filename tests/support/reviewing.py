"""An analysed session to review."""

import csv
import shutil
import tempfile
from pathlib import Path

from tests.support.once import once_a_run
from tests.support.recordings import simulated
from workstation.batch.analyze import analyze
from workstation.batch.request import Request
from workstation.batch.study.tabulating import Study, tabulate
from workstation.model.recording import WHOLE, Event
from workstation.sessions.editing.cycles import cycle_at
from workstation.sessions.editing.saving import rewritten
from workstation.sessions.tables.long import long_sheet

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


def analysed_session(folder, case, sites, **request):
    """Analyse a case into a new session. `sites` may be names that are their own sites."""
    sites = sites if isinstance(sites, dict) else {name: name for name in sites}
    table = case.write_csv(folder / "in.csv")
    target = folder / "out.h5"
    asked = Request(species=case.species, sites=sites, **request)
    return target, analyze(table, target, asked, force=True, progress=float)


def long_rows(review, period_s=1e6):
    """The long table's rows, by channel, quantity and period."""
    rows = as_dicts(long_sheet(review, WHOLE, period_s))
    return {(row["channel"], row["quantity"], row["period"]): row for row in rows}


def studied(path, table="whole", period_s=60.0):
    """A session's rows in a study's CSV file."""
    target = path.with_name("study.csv")
    study = Study(request=Request(), table=table, period_s=period_s)
    tabulate([path], target, study, force=True, tell=lambda *_: None)
    return list(csv.DictReader(target.read_text("utf-8").splitlines()))


def beat_at(review, time_s):
    return cycle_at(review.timeline.beats, time_s)


def as_dicts(sheet):
    return [dict(zip(sheet.header, row, strict=True)) for row in sheet.rows]


def save(review):
    review.take_over(rewritten(review.session, review.notes.copy(), float))


def crashed_copy(path, folder):
    """What a kill at this moment would leave."""
    return Path(shutil.copytree(path.parent, folder)) / path.name
