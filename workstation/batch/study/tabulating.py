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
from typing import Any, Never

from workstation.batch.analyze import analyze
from workstation.batch.offline.parts import CORES
from workstation.batch.request import Request
from workstation.batch.study.fingerprint import input_state, program_state
from workstation.batch.study.rows import PROBLEM, Rows, joined, session_rows
from workstation.batch.study.same_animal import count_each_animal_once, origin_of
from workstation.formats.write.sheets import write_csv, write_xlsx
from workstation.model.errors import WorkstationError, file_error, unknown
from workstation.model.results.analysis import Method
from workstation.runtime.log import logged
from workstation.runtime.worker import Failure, Link, Process
from workstation.sessions.opened import is_session
from workstation.sessions.review import Review
from workstation.sessions.tables.long import LONG
from workstation.sessions.writing.new_files import new_output
from workstation.storage.files import new_file
from workstation.storage.journal.names import JOURNAL_SUFFIX

TABLES = ("whole", "periods", "intervals", "doses", LONG)
_CONNECT_S = 15

_Child = Process[Never, Rows | Failure]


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

    @property
    def asks_for_analysis(self) -> bool:
        """Whether even a session that has an analysis is analysed anew."""
        request = self.request
        return bool(request.sites) or request.weight_kg is not None or request.method != Method()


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
        sheet = joined(rows, is_long=study.table == LONG, for_people=study.for_people)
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
            origin = origin_of(review.session) if review else {}
            if not review or not review.analysis or study.asks_for_analysis:
                made = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "analysed.h5"
                analyze(path, made, study.request, force=False, progress=lambda _: None)
                review = stack.enter_context(Review(made))
                origin = origin or origin_of(review.session, is_new=True)
            elif review.analysis.is_stale:
                doubts = " ".join(review.doubts())
                raise WorkstationError(doubts or "Its analysis is out of date. Analyse it again.")
            rows = session_rows(review, study.table, study.period_s, for_people=study.for_people)
            return [row | origin for row in rows]
    except WorkstationError as error:
        return Failure(str(error))
    except Exception as error:
        return Failure(logged(error) or repr(error))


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
        child: _Child = Process(_serve, path, study, cores, expendable=True)
        children.append(child)
        answers = child.receive(None) or [Failure(f"Its process ended ({child.how_it_ended()}).")]
        child.kill()
        return path, answers[0]

    children: list[_Child] = []
    pool = ThreadPoolExecutor(jobs := study.jobs or os.cpu_count() or 1)
    cores = max(jobs // max(len(files), 1), 1)
    try:
        yield from (future.result() for future in as_completed(pool.submit(run, x) for x in files))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        for child in children:
            child.close()


def _serve(link: Link[Rows | Failure, Never], path: Path, study: Study, cores: int) -> None:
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
    return [{PROBLEM: found.text}] if isinstance(found, Failure) else found
