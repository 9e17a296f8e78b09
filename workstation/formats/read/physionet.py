"""WFDB records, by their header file, with the annotations that lie beside it."""

import os
import re
import shutil
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from workstation.formats.read.source import COUNTS, InputFile
from workstation.formats.read.text import clocks
from workstation.formats.read.text.text_lines import typed
from workstation.formats.read.tracks import Tracks
from workstation.model.recording import Event, Recording
from workstation.model.text import decoded

_RECORD = re.compile(
    r"(.+?)(/\d+)?\s+(\d+)(?:\s+(\d[\d.,eE+-]*)\S*)?(?:\s+(\d+))?(?:\s+(\d+[-/:].*))?"
)
_SIGNAL = re.compile(
    r"(?P<file>~|.+?\.\w+|\S+)\s+(?P<format>\d+[x:+\d]*)"
    r"(?:\s+(?P<gain>[-+]?[\d.,]+(?:[eE][-+]?\d+)?)(?P<zero>\(-?\d+\))?"
    r"(?:/(?P<unit>\S*(?: [^\W\d]\S*(?=\s+\d))?))?"
    r"(?P<numbers>(?:\s+-?\d+(?!\S)){0,5}))?(?P<name>\s.*)?"
)
_SEGMENT = re.compile(r"(\S+)\s+(\d+)")
_BYTES_A_SAMPLE = {"8": 1, "80": 1, "16": 2, "61": 2, "160": 2, "212": 1.5, "24": 3, "32": 4}
_MOST_SAMPLES = 250_000_000
"""In all: the library reads a record whole."""
_NOT_ANNOTATIONS = re.compile(
    r"\.(hea|dat|mat|h5|edf|bdf|xlsx?|zip|gz|png|pdf|wav|xws|part|lock)", re.I
)


def is_wfdb(head: str) -> bool:
    first, second, *_ = [*_lines(head[:4000]), "", ""]
    return bool(
        _RECORD.fullmatch(first) and (_SIGNAL.fullmatch(second) or _SEGMENT.fullmatch(second))
    )


def read_wfdb(source: InputFile) -> Recording:
    try:
        import wfdb
    except ImportError:
        raise source.lacks_extra("WFDB", "wfdb") from None
    tracks, plain = Tracks(source), _PlainCopy(source)
    with source.through("wfdb", "WFDB"):
        header = wfdb.rdheader(name := str(plain.folder / plain.add(source.path)))
        a_frame = sum(getattr(header, "samps_per_frame", None) or [header.n_sig])
        source.checked_channels(header.n_sig)
        frames = _whole_frames(source, plain.folder, header)
        if (frames or 0) * a_frame > _MOST_SAMPLES:
            raise source.bad(
                f"it has more than the {_MOST_SAMPLES:g} samples that can be read at once"
            )
        record = wfdb.rdrecord(name, sampto=header.sig_len and frames, smooth_frames=False)
        for number, values in enumerate(record.e_p_signal):
            rate_hz = source.checked_rate(1 / (record.fs * record.samps_per_frame[number]))
            label, unit = (plain.text_of(x[number]) for x in (record.sig_name, record.units))
            tracks.block(number, label, unit, rate_hz, 0.0).append(values)
        for path in plain.others():
            tracks.events += _annotations(source, path, plain.folder, record)
    return tracks.recording(plain.started)


def record_files(header: Path) -> list[Path]:
    """List a record's headers, samples and annotations, as far as they are there."""
    segments = _files_named_in(header, _SEGMENT, ".hea")
    files = [header, *segments, *_possible_annotations(header)]
    for each in (header, *segments):
        files += _files_named_in(each, _SIGNAL)
    return files


def _files_named_in(header: Path, line_form: re.Pattern[str], suffix: str = "") -> list[Path]:
    """Find the file that each line of this form begins with."""
    matches = map(line_form.match, _lines(decoded(header.read_bytes()))[1:])
    names = dict.fromkeys(found[1] + suffix for found in matches if found)
    return list(filter(None, (_named_file(header.parent, name) for name in names)))


def _lines(text: str) -> list[str]:
    return [x for line in text.splitlines() if (x := line.strip(" \t\x1a")[:500]) and x[0] != "#"]


class _PlainCopy:
    """The record in a scratch folder, under headers that the library reads rightly.

    It drops letters beyond ASCII, so that µV is V, and takes few forms of names, units and dates.
    """

    def __init__(self, source: InputFile) -> None:
        self._source, self.folder, self.started = source, source.scratch_folder(), ""
        self._texts: dict[str, str] = {}
        self._used: dict[Path, str] = {}

    def text_of(self, token: str | None) -> str:
        return next((text for text, own in self._texts.items() if own == token), token or "")

    def add(self, header: Path, *, is_segment: bool = False) -> str:
        """Write a header anew, bring its samples, and return its record's name."""
        name = self._used[header] = f"r{len(self._used)}"
        first, *rest = _lines(decoded(header.read_bytes()))
        if not (found := _RECORD.fullmatch(first)) or (is_segment and found[2]):
            raise ValueError(f"its first line is {first[:80]!r}")
        _, segments, count, rate, length, when = found.groups("")
        self.started = self.started if is_segment else _started(when)
        if not rate:
            self._source.warn("it states no rate, so WFDB's usual 250 Hz was taken")
        length = length if int(length or 0) or is_segment else ""
        lines = [f"{name}{segments} {count} {typed(rate or '250'):.10f} {length}"]
        lines += [
            self._segment(x) if segments else self._signal(x)
            for x in rest[: int(segments[1:] or count)]
        ]
        (self.folder / f"{name}.hea").write_text("\n".join(lines) + "\n", "ascii")
        return name

    def others(self) -> list[Path]:
        """The files that may be annotations, and are not known to be anything else."""
        return [x for x in _possible_annotations(self._source.path) if x not in self._used]

    def _segment(self, line: str) -> str:
        name, length = line.split()[:2]
        if name != "~":
            name = self.add(self._beside(f"{name}.hea"), is_segment=True)
        return f"{name} {length}"

    def _signal(self, line: str) -> str:
        if not (found := _SIGNAL.fullmatch(line)):
            raise ValueError(f"a signal's line is {line[:80]!r}")
        name, gain = (found["name"] or "").strip(), typed(found["gain"] or "0")
        unit = found["unit"] or "mV"
        if not gain and found["file"] != "~":
            gain, unit = 1.0, COUNTS
            self._source.warn_unscaled(name or "a signal", "has no gain")
        numbers = " ".join([*(found["numbers"] or "").split(), *"00000"][:5])
        scale = f"{gain!r}{found['zero'] or ''}/{self._token(unit)}"
        file, token = self._samples(found["file"]), name and self._token(name)
        return f"{file} {found['format']} {scale} {numbers} {token}"

    def _token(self, text: str) -> str:
        return self._texts.setdefault(text, f"t{len(self._texts)}")

    def _samples(self, name: str) -> str:
        if name != "~" and (path := self._beside(name)) not in self._used:
            self._used[path] = f"d{len(self._used)}.dat"
            _bring(path, self.folder / self._used[path])
        return name if name == "~" else self._used[path]

    def _beside(self, name: str) -> Path:
        path = _named_file(self._source.path.parent, name)
        if not path:
            raise self._source.bad(f"it is a WFDB header. Put {name} beside it, which it names")
        return path


def _named_file(folder: Path, name: str) -> Path | None:
    """Find a file that a header names, in any letter case: it may have been written on Windows."""
    if Path(name).name == name and (folder / name).is_file():
        return folder / name
    return next((x for x in folder.iterdir() if x.name.casefold() == name.casefold()), None)


def _possible_annotations(header: Path) -> list[Path]:
    """List the files of the record's name that may be annotations."""
    alike = (x for x in header.parent.iterdir() if x.stem == header.stem)
    return sorted(x for x in alike if x.is_file() and not _NOT_ANNOTATIONS.fullmatch(x.suffix))


def _bring(path: Path, to: Path) -> None:
    try:
        os.link(path, to)
    except OSError:
        shutil.copyfile(path, to)


def _started(when: str) -> str:
    """WFDB's own order is the time, and then day/month/year."""
    with suppress(ValueError):
        day = datetime.strptime(when.rpartition(" ")[2], "%d/%m/%Y").date()  # noqa: DTZ007
        when = f"{day.isoformat()} {when.rpartition(' ')[0]}"
    return clocks.moment_in(re.sub(r"(?<=:)(\d)\b", r"0\1", when)).removesuffix(".000")


def _whole_frames(source: InputFile, folder: Path, header: Any) -> int | None:
    frames: int | None = header.sig_len
    for name in set(getattr(header, "file_name", ())):
        own = [i for i, each in enumerate(header.file_name) if each == name]
        if width := _BYTES_A_SAMPLE.get(header.fmt[own[0]]):
            size = (folder / name).stat().st_size - (header.byte_offset[own[0]] or 0)
            whole = int(size / (width * sum(header.samps_per_frame[i] for i in own)))
            if frames and whole < frames and header.sig_len:
                frames = whole - max(header.skew[i] or 0 for i in own) - 1
                source.warn_cut()
            frames = frames or whole
    return frames


def _annotations(source: InputFile, path: Path, folder: Path, record: Any) -> list[Event]:
    """A file of annotations has no mark but the two zeros at its end."""
    from wfdb import rdann

    if (
        (size := path.stat().st_size) % 2
        or not 2 < size < 1 << 26
        or path.read_bytes()[-2:] != b"\0\0"
    ):
        return []
    shutil.copyfile(path, folder / "notes.atr")
    try:
        found = rdann(str(folder / "notes"), "atr")
        times_s = (found.sample / (found.fs or record.fs)).tolist()
    except Exception:  # it may be any other kind of file
        source.warn(f"{path.name} could not be read as annotations")
        return []
    words = (decoded(note.encode("latin-1", "replace")).strip("\0 ") for note in found.aux_note)
    return [
        Event(time_s=time_s, text=text if symbol == '"' else f"{symbol} {text}".strip())
        for time_s, symbol, text in zip(times_s, found.symbol, words, strict=True)
        if 0 <= time_s <= record.sig_len / record.fs
    ]
