"""Opens another system's file. Its content, and not its name, tells the format."""

import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from workstation.formats.read import biopac, edf, matlab, neo_files, physionet, tdms, vital, windaq
from workstation.formats.read.source import InputFile
from workstation.formats.read.text import biopac_text, labchart_text, lvm, monitor, table, workbook
from workstation.model.channel import MAX_RATE_HZ, uniquely_named
from workstation.model.errors import WorkstationError, file_error
from workstation.model.progress import Progress
from workstation.model.recording import Recording
from workstation.model.text import decoded

Reader = Callable[[InputFile], Recording]

_HEAD_BYTES = 1 << 14
_BY_TEXT: tuple[tuple[Callable[[str], bool], str, Reader], ...] = (
    (labchart_text.is_labchart_text, "LabChart text", labchart_text.read_labchart_text),
    (lvm.is_lvm, "LVM", lvm.read_lvm),
    (biopac_text.is_biopac_text, "AcqKnowledge text", biopac_text.read_biopac_text),
    (monitor.is_monitor, "serial monitor text", monitor.read_monitor),
    (lambda _: True, "table", table.read_table),
)


def _read_workbook(source: InputFile) -> Recording:
    sheet = workbook.as_text(source)
    assert sheet.as_text  # it was just written
    head = _head_of(sheet.as_text)[1]
    try:
        return next(read for knows, _, read in _BY_TEXT if knows(head))(sheet)
    except WorkstationError as error:
        if len(names := workbook.sheet_names(source)) < 2:
            raise
        raise WorkstationError(
            f"{error} Its sheets, for --sheet, are: {', '.join(names)}."
        ) from None


_BY_BYTES: tuple[tuple[Callable[[bytes], bool], str, Reader], ...] = (
    (edf.is_edf, "EDF", edf.read_edf),
    (tdms.is_tdms, "TDMS", tdms.read_tdms),
    (matlab.is_mat, "MATLAB export", matlab.read_mat),
    (workbook.is_zip, "Excel workbook", _read_workbook),
    (neo_files.is_spike2, "Spike2", neo_files.read_spike2),
    (neo_files.is_axon, "Axon", neo_files.read_axon),
    (vital.is_vital, "Vital Recorder", vital.read_vital),
    (windaq.is_windaq, "WinDaq", windaq.read_windaq),
    (biopac.is_acq, "AcqKnowledge", biopac.read_acq),
)
_PARTS: dict[Reader, Callable[[InputFile], list[str]]] = {
    _read_workbook: workbook.sheet_names,
    matlab.read_mat: matlab.variable_names,
}
_COMPANIONS: dict[Reader, Callable[[Path], list[Path]]] = {
    physionet.read_wfdb: physionet.record_files,
}
"""How to list the files of each format that has several."""
_AS_TEXT = "In LabChart, choose File > Export, as LabChart text or MATLAB"
_AS_CSV = "Export its samples as CSV, with a column headed 'time (s)'"
_NOT_READ = {
    rb"A\0D\0I\0n\0": f"is in LabChart's own, closed format. {_AS_TEXT}",
    rb"CFWB": f"is LabChart's binary export. {_AS_TEXT}",
    rb"S64": "is a 64-bit Spike2 file. In Spike2, choose File > Export, as a 32-bit .smr",
    rb"\xd0\xcf\x11\xe0": "is an old Office file, or has a password. Save it as .xlsx, with none",
    rb"TDSh": "is only the index of a TDMS file. Open the .tdms beside it",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!": "is compressed, as by gzip. Unpack it first",
    rb"%PDF|\x89PNG|\xff\xd8\xff|GIF8": "is a PDF or a picture. Open the recording that it shows",
    rb"RIFF....WAVE": f"is a WAV sound file, which has no units. {_AS_CSV}",
    rb"SQLite format": f"is an SQLite database. {_AS_CSV}",
    rb"PAR1": f"is a Parquet file. {_AS_CSV}",
    rb"\x93NUMPY": f"is a NumPy array. {_AS_CSV}",
    rb"(\xef\xbb\xbf)?\s*<(\?xml|!DOCTYPE|html)": "is XML or HTML. Save it from Excel as .xlsx",
}


@contextmanager
def open_file(
    path: Path, rate_hz: float | None = None, progress: Progress = lambda _: None, part: str = ""
) -> Iterator[Recording]:
    """Read another system's file, told by its content.

    `rate_hz` is for one that states none, and `part` names a sheet or a MATLAB variable.
    """
    if rate_hz is not None and not 0 < rate_hz <= MAX_RATE_HZ:
        raise WorkstationError(f"The rate must be above 0 and at most {MAX_RATE_HZ} Hz.")
    with ExitStack() as stack:
        try:
            path, kind, read = _recognised(path)
            source = InputFile(path, rate_hz, progress, stack, part)
            if part and read not in _PARTS:
                raise source.bad(f"it is {kind}, which has no sheet or variable to choose")
            recording = read(source)
        except OSError as error:
            raise file_error("read", path, error) from error
        if rate_hz and all(abs(c.rate_hz / rate_hz - 1) > 0.01 for c in recording.channels):
            source.warn("it states its own rate, so the given one was not used")
        channels = uniquely_named(recording.channels)
        yield replace(recording, channels=channels, warnings=source.warnings, format=kind)


def files_behind(path: Path) -> list[Path]:
    """List every file that `open_file` reads for this one, beginning with itself."""
    with suppress(OSError, WorkstationError):
        main, _, read = _recognised(path)
        if companions := _COMPANIONS.get(read):
            return [path, *companions(main)]
    return [path]


def parts_of(path: Path) -> list[str]:
    """Name a file's sheets or variables. One that cannot be read has none."""
    with suppress(OSError, WorkstationError), ExitStack() as stack:
        if names := _PARTS.get(_recognised(path)[2]):
            return names(InputFile(path, None, lambda _: None, stack))
    return []


def _recognised(path: Path) -> tuple[Path, str, Reader]:
    head, text = _head_of(path)
    header = path.with_suffix(".HEA" if path.suffix.isupper() else ".hea")
    has_header = path.suffix.lower() in (".hea", ".dat", ".atr") and header.is_file()
    if has_header and physionet.is_wfdb(_head_of(header)[1]):  # its samples have no mark
        return header, "WFDB", physionet.read_wfdb
    for knows, kind, read in _BY_BYTES:
        if knows(head):
            return path, kind, read
    for mark, advice in _NOT_READ.items():
        if re.match(mark, head, re.S):
            raise WorkstationError(f"{path} {advice}.")
    return path, *next(each[1:] for each in _BY_TEXT if each[0](text))


def _head_of(path: Path) -> tuple[bytes, str]:
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    return head, decoded(head).replace("\r\n", "\n").replace("\r", "\n")
