"""Lines copied from Arduino's serial monitor, with its time stamps or with labels, as a table."""

import re
from collections import Counter
from dataclasses import replace
from itertools import chain

from workstation.formats.read.source import InputFile
from workstation.formats.read.text import cells
from workstation.formats.read.text.table import read_table
from workstation.formats.read.text.text_lines import texts
from workstation.model.recording import Recording

_STAMP = re.compile(r"\s*(?:\[(\d\d:\d\d:\d\d[.:]\d+)\]|(\d\d:\d\d:\d\d[.:]\d+) ?-?>) ?")
_LABEL = re.compile(r"([^\W\d][^:=,;\t]{0,40}?) ?[:=] ?(?=[-+.\d]|nan|inf|ovf)")
_SEPARATOR = re.compile(r"[,;\s]+")


def is_monitor(head: str) -> bool:
    lines = [line for line in head.split("\n")[:100] if line.strip()]
    marked = sum(bool(_STAMP.match(x) or (_LABEL.match(x) and _parsed(x)[2])) for x in lines[-20:])
    return len(lines) > 3 and marked > 0.7 * len(lines[-20:])


def read_monitor(source: InputFile) -> Recording:
    """A line of words becomes a note, and a garbled one a missing sample."""
    lines = (_parsed(x) for text in texts(source) for x in text.split("\n") if x.strip())
    head = [line for _, line in zip(range(200), lines, strict=False)]
    shapes = Counter((labels, len(values)) for _, labels, values, _ in head if values)
    if not shapes:
        raise source.bad("it is a serial monitor's text, and its first lines hold no numbers")
    (shape, _), has_stamps = shapes.most_common(1)[0], any(line[0] for line in head)
    first = next(i for i, x in enumerate(head) if (x[1], len(x[2])) == shape)
    rows = (
        re.split(r"\s*[,;\t]\s*" if re.search("[,;\t]", x[3]) else " +", x[3])
        for x in head[:first]
        if not x[2]
    )
    names = [*shape[0]] or next((row for row in [*rows][::-1] if len(row) == shape[1]), [])
    names = names or [f"column {i + 1 + has_stamps}" for i in range(shape[1])]
    path, notes, garbled = source.scratch_folder() / "monitor.txt", list[str](), 0
    with path.open("w", encoding="utf-8", errors="replace") as file:
        file.write("\t".join([*["time"] * has_stamps, *names, "comment"]) + "\n")
        for stamp, labels, values, words in chain(head[first:], lines):
            if not values and re.search(r"[^\W\d]{3}", words) and not words.startswith(shape[0]):
                notes.append(" ".join(words.replace('"', "'").split()))
            elif stamp or not has_stamps:
                garbled += (is_garbled := (labels, len(values)) != shape)
                row = ["nan"] * shape[1] if is_garbled else values
                file.write("\t".join([*[stamp] * has_stamps, *row, "; ".join(notes)]) + "\n")
                notes.clear()
    if garbled:
        source.warn(f"garbled lines were taken as missing samples: {garbled}")
    return read_table(replace(source, as_text=path))


def _parsed(line: str) -> tuple[str, tuple[str, ...], list[str], str]:
    """A line's stamp, labels and values, and its text. It has no values unless all are numbers."""
    stamp = _STAMP.match(line)
    text = line[stamp.end() if stamp else 0 :][:4096].strip()
    values = _SEPARATOR.split(_LABEL.sub(" ", text).strip(",; \t"))
    is_numbers = all(cells.number(x, ".") is not None for x in values) and any(values)
    labels = tuple(label.strip() for label in _LABEL.findall(text))
    is_numbers &= len(labels) in (0, len(values))
    return (stamp[1] or stamp[2] if stamp else ""), labels, values * is_numbers, text
