"""Opens another system's file. Its content, and not its name, tells the format."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from workstation.formats.read import biopac, edf, matlab, physionet, tdms, windaq
from workstation.formats.read.source import InputFile
from workstation.formats.read.text import labchart_text, lvm, table, workbook
from workstation.model.channel import MAX_RATE_HZ, uniquely_named
from workstation.model.errors import WorkstationError, file_error
from workstation.model.progress import Progress
from workstation.model.recording import Recording
from workstation.model.text import decoded

Reader = Callable[[InputFile], Recording]

_HEAD_BYTES = 1 << 14
_BY_BYTES: tuple[tuple[Callable[[bytes], bool], str, Reader], ...] = (
    (edf.is_edf, "EDF", edf.read_edf),
    (tdms.is_tdms, "TDMS", tdms.read_tdms),
    (matlab.is_mat, "MATLAB export", matlab.read_mat),
    (workbook.is_zip, "Excel workbook", workbook.read_workbook),
    (windaq.is_windaq, "WinDaq", windaq.read_windaq),
    (biopac.is_acq, "AcqKnowledge", biopac.read_acq),
)
_BY_TEXT: tuple[tuple[Callable[[str], bool], str, Reader], ...] = (
    (labchart_text.is_labchart_text, "LabChart text", labchart_text.read_labchart_text),
    (lvm.is_lvm, "LVM", lvm.read_lvm),
    (biopac.is_biopac_text, "AcqKnowledge text", biopac.read_biopac_text),
)
_CLOSED = {
    b"A\0D\0I\0n\0": (
        "is in LabChart's own, closed format. In LabChart, choose File > Export, as LabChart text "
        "or MATLAB"
    ),
    b"\xd0\xcf\x11\xe0": "is an old Office file, or has a password. Save it as .xlsx or CSV",
    b"MATLAB 7.3": "is a MATLAB 7.3 file. In MATLAB, save it again with '-v7'",
    b"TDSh": "is only the index of a TDMS file. Open the .tdms beside it",
    b"\x1f\x8b": "is compressed with gzip. Unpack it first",
}


@contextmanager
def open_file(
    path: Path, rate_hz: float | None = None, progress: Progress = lambda _: None
) -> Iterator[Recording]:
    """Read another system's file, told by its content. `rate_hz` is for one that states none."""
    if rate_hz is not None and not 0 < rate_hz <= MAX_RATE_HZ:
        raise WorkstationError(f"The rate must be above 0 and at most {MAX_RATE_HZ} Hz.")
    with ExitStack() as stack:
        try:
            path, kind, read = _recognised(path)
            recording = read(source := InputFile(path, rate_hz, progress, stack))
        except OSError as error:
            raise file_error("read", path, error) from error
        if rate_hz and all(abs(c.rate_hz / rate_hz - 1) > 0.01 for c in recording.channels):
            source.warn("it states its own rate, so the given one was not used")
        warnings = [*recording.warnings, *source.warnings]
        yield replace(
            recording, channels=uniquely_named(recording.channels), warnings=warnings, format=kind
        )


def _recognised(path: Path) -> tuple[Path, str, Reader]:
    head, text = _head_of(path)
    for mark, advice in _CLOSED.items():
        if head.startswith(mark):
            raise WorkstationError(f"{path} {advice}.")
    found = [x[1:] for x in _BY_BYTES if x[0](head)] + [x[1:] for x in _BY_TEXT if x[0](text)]
    if found:
        return path, *found[0]
    header = path.with_suffix(".hea")  # WFDB's samples have no mark of their own
    if (
        path.suffix in (".hea", ".dat")
        and header.exists()
        and physionet.is_wfdb(_head_of(header)[1])
    ):
        return header, "WFDB", physionet.read_wfdb
    return path, "table", table.read_table


def _head_of(path: Path) -> tuple[bytes, str]:
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    return head, decoded(head).replace("\r\n", "\n").replace("\r", "\n")
