"""Many files in, one table out. Each file's rows are kept, so that a rerun skips what is done."""

import hashlib
import json
import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from workstation.batch.analyze import analyze
from workstation.batch.offline.parts import CORES
from workstation.batch.request import Request
from workstation.batch.study.fingerprint import input_state, program_state
from workstation.batch.study.same_animal import Rows, count_each_animal_once, origin_of
from workstation.formats.write.sheets import write_csv, write_xlsx
from workstation.model.errors import WorkstationError, file_error, unknown
from workstation.model.recording import fact_text
from workstation.model.results.analysis import Method
from workstation.model.sheet import Cell, Sheet
from workstation.runtime.log import logged
from workstation.runtime.worker import Failure, Link, Process
from workstation.sessions import export
from workstation.sessions.opened import is_session
from workstation.sessions.review import Review
from workstation.sessions.tables import periods
from workstation.sessions.writing.new_files import new_output
from workstation.storage.files import new_file
from workstation.storage.journal.names import JOURNAL_SUFFIX

TABLES = ("whole", "periods", "intervals", "doses")
_CONNECT_S = 15


@dataclass(frozen=True, kw_only=True)
class Study:
    request: Request
    """For a file with no analysis; and for all, if it names sites, a weight or a method."""
    table: str = TABLES[0]
    period_s: float = 60.0
    decimal_comma: bool = False
    for_excel: bool = False
    for_people: bool = False
    """Whether it has a workbook's headings. `tabulate` sets it by the file's name."""
    jobs: int | None = None
    cluster: str = ""
    """A Dask scheduler's address."""


def tabulate(
    paths: Sequence[Path],
    target: Path,
    study: Study,
    *,
    force: bool,
    tell: Callable[[Path, str, float], None],
) -> tuple[list[Path], list[str]]:
    """Write the table, and return the files that failed, and warnings.

    `tell` gets each file, its outcome, and the share done.
    """
    if study.table not in TABLES:
        raise unknown("table", study.table, TABLES)
    if (suffix := target.suffix.lower()) not in (".csv", ".xlsx"):
        raise WorkstationError(f"Cannot write the table as '{suffix}'. End it in .csv or .xlsx.")
    study = replace(study, for_people=suffix == ".xlsx")
    files, done = _files_in(paths), target.with_name(f"{target.name}.done")
    written = done / "table.txt"
    is_ours = False
    with suppress(OSError):  # our own table may be replaced, but not once it has been edited
        is_ours = written.read_bytes() == _digest(target.read_bytes()).encode()
    with new_output(target, force=force or is_ours, sources=files) as output:
        output.may_discard = is_ours
        scratch, found = output.scratch, _gathered(files, done, study, tell)
        failed = [path for path in files if isinstance(found[path], Failure)]
        rows = {path: _as_rows(found[path]) for path in files}
        warnings = count_each_animal_once(rows)
        sheet = _joined(rows, for_people=study.for_people)
        if suffix == ".csv":
            write_csv(scratch, sheet, decimal_comma=study.decimal_comma, for_excel=study.for_excel)
        else:
            write_xlsx(scratch, [sheet])
        digest = _digest(scratch.read_bytes())
    _keep(written, digest)
    return failed, [*warnings, *output.remarks]


def rows_of(path: Path, study: Study) -> Rows | Failure:
    try:
        with ExitStack() as stack:
            review = stack.enter_context(Review(path)) if is_session(path) else None
            origin = origin_of(review) if review else {}
            if (
                not review
                or review.beats is None
                or study.request.sites
                or study.request.weight_kg is not None
                or study.request.method != Method()
            ):
                made = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "analysed.h5"
                warnings = analyze(path, made, study.request, force=False, progress=lambda _: None)
                review = stack.enter_context(Review(made))
                return _rows(
                    review, study, " ".join(warnings), origin or origin_of(review, is_new=True)
                )
            if review.beats.is_stale:
                raise WorkstationError("Its lines were corrected. Open it, and analyse it again.")
            return _rows(review, study, " ".join(review.doubts()), origin)
    except WorkstationError as error:
        return Failure(str(error))
    except Exception as error:
        return Failure(logged(error) or repr(error))


def _rows(review: Review, study: Study, warning: str, origin: dict[str, Cell]) -> Rows:
    assert review.beats is not None  # it was analysed if it had none
    choice, subject = (
        export.Choice(table=study.table, period_s=study.period_s),
        review.recording.subject,
    )
    is_whole = study.table == "whole"
    sheet = (
        periods.whole_sheet(review) if is_whole else export.sheet(review, choice, lambda _: None)
    )
    sheet = sheet.for_people() if study.for_people else sheet
    about: dict[str, Cell] = {
        "Animal": fact_text(subject, "id"),
        "Species": str(subject.get("species", "")),
        "Estimator": review.beats.analysis.provenance.estimator,
        "Problem": warning,
        **origin,
    }
    if study.for_people:
        about |= {"Weight (kg)": subject.get("weight_kg", ""), "Date": review.timeline.started[:10]}
    rows = [about | dict(zip(sheet.header, row, strict=True)) for row in sheet.rows]
    return rows or [about | {"Problem": f"It has no {study.table}."}]


def _files_in(paths: Sequence[Path]) -> list[Path]:
    files = [x for path in paths for x in (_sessions_under(path) if path.is_dir() else [path])]
    if not files:
        raise WorkstationError(f"There is no session in {', '.join(map(str, paths))}.")
    return list({path.resolve(): path for path in files}.values())


def _sessions_under(folder: Path) -> list[Path]:
    """List its sessions, and the recordings that a crash left unfinished."""
    unfinished = (path.with_suffix("") for path in folder.rglob(f"*{JOURNAL_SUFFIX}"))
    return sorted({*folder.rglob("*.h5"), *unfinished})


def _gathered(
    files: list[Path], folder: Path, study: Study, tell: Callable[[Path, str, float], None]
) -> dict[Path, Rows | Failure]:
    found: dict[Path, Rows | Failure] = {}
    program = program_state()
    kept = {path: folder / f"{_fingerprint(path, study, program)}.json" for path in files}
    for path in files:
        with suppress(OSError, ValueError):
            found[path] = [dict(row) for row in json.loads(kept[path].read_bytes())]
            tell(path, "done already", len(found) / len(files))
    waiting = [path for path in files if path not in found]
    for path, rows in (_on_cluster if study.cluster else _in_processes)(waiting, study):
        found[path] = rows
        if not isinstance(rows, Failure):
            _keep(kept[path], json.dumps(rows))
        tell(path, rows.text if isinstance(rows, Failure) else "done", len(found) / len(files))
    return found


def _keep(path: Path, text: str) -> None:
    try:
        path.parent.mkdir(exist_ok=True)
    except OSError as error:
        raise file_error("write", path.parent, error) from error
    with new_file(path, replace=True) as scratch:
        scratch.write_text(text, "utf-8")


def _fingerprint(path: Path, study: Study, program: str = "") -> str:
    """Hash all that the rows rest on. `program` is the `program_state`, which all files share."""
    inputs = input_state(path, study.request.method)
    asked = replace(study, decimal_comma=False, for_excel=False, jobs=None, cluster="")
    return _digest(ascii((path.resolve(), inputs, asked, program)).encode())


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def _in_processes(files: list[Path], study: Study) -> Iterator[tuple[Path, Rows | Failure]]:
    """One for each file, so that a file that crashes its reader stops no other."""

    def run(path: Path) -> tuple[Path, Rows | Failure]:
        children.append(child := Process(_serve, path, study, cores, expendable=True))
        answers = child.receive(None) or [Failure(f"Its process ended ({child.how_it_ended()}).")]
        child.kill()
        return path, answers[0]

    children: list[Process] = []
    pool = ThreadPoolExecutor(jobs := study.jobs or os.cpu_count() or 1)
    cores = max(jobs // max(len(files), 1), 1)
    try:
        yield from (future.result() for future in as_completed(pool.submit(run, x) for x in files))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        for child in children:
            child.close()


def _serve(link: Link, path: Path, study: Study, cores: int) -> None:
    os.environ[CORES] = str(cores)
    link.send(rows_of(path, study))


def _on_cluster(files: list[Path], study: Study) -> Iterator[tuple[Path, Rows | Failure]]:
    try:
        import distributed

        client: Any = distributed.Client(study.cluster, timeout=_CONNECT_S)
    except ImportError:
        raise WorkstationError("A cluster needs an extra. Run: pip install distributed") from None
    except (OSError, ValueError) as error:
        raise WorkstationError(f"No Dask cluster answers at {study.cluster}: {error}") from None
    with client:
        jobs = {client.submit(rows_of, x.resolve(), study, pure=False): x for x in files}
        for job in distributed.as_completed(jobs):
            is_done = job.status == "finished"
            yield (
                jobs[job],
                job.result() if is_done else Failure(f"The cluster failed: {job.exception()}"),
            )


def _as_rows(found: Rows | Failure) -> Rows:
    return [{"Problem": found.text}] if isinstance(found, Failure) else found


def _joined(found: dict[Path, Rows], *, for_people: bool) -> Sheet:
    """Make one sheet. Stroke volumes in mL and in arbitrary units have different headings."""
    rows: Rows = [{"File": str(path), **row} for path, own in found.items() for row in own]
    header = list(dict.fromkeys(["File", "Problem", *(key for row in rows for key in row)]))
    if not for_people and periods.TIME_OF_DAY in header:  # released columns keep their places
        added = header[header.index(periods.TIME_OF_DAY) :]
        header.sort(key=lambda key: key in added and not periods.is_released(key))
    cells = [[row.get(key, "") for key in header] for row in rows]
    return Sheet("Study", header, cells, list(enumerate(header)))
