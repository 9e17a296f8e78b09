"""Look-alikes of other systems' files, and a reader that checks that it lets go of them."""

import io
import struct
import sys
import tempfile
from pathlib import Path

import numpy as np
import xlsxwriter

from workstation.formats.read.edf import FIELD_SIZES
from workstation.formats.read.readers import open_file


def read(content, rate_hz=None, part=""):
    with tempfile.TemporaryDirectory() as folder:
        if not isinstance(path := content, Path):
            (path := Path(folder) / "file").write_bytes(
                content.encode() if isinstance(content, str) else content
            )
        try:
            with open_file(path, rate_hz, part=part) as recording:
                return recording, [samples[: 10**6] for samples in recording.samples]
        finally:
            assert not is_held(path)


def is_held(path):
    """Open or mapped, as Linux tells it. On Windows such a file cannot be replaced or removed."""
    if sys.platform != "linux":
        return False
    own = Path("/proc/self")
    return path in map(Path.resolve, own.glob("fd/*")) or str(path) in (own / "maps").read_text()


def lines(rows, separator):
    return "".join(separator.join(map(str, row)) + "\r\n" for row in rows)


def labchart(values, day=45000.5, timed=True, unit="mmHg"):
    head = [["Interval=", "4 ms"], ["ExcelDateTime=", day, "x"], ["TimeFormat=", "StartOfBlock"]]
    head += [
        ["ChannelTitle=", *(f"line {i}" for i in range(len(values)))],
        ["Range=", *[f"10 {unit}"] * len(values)],
    ]
    rows = [[*[n / 250] * timed, *row] for n, row in enumerate(np.transpose(values).tolist())]
    rows[1].append("#* dose, 2.5 mg ")
    return lines(head + rows, "\t").encode()


def biopac(values):
    head = [["a.acq"], ["4 msec/sample"], [f"{len(values)} channels"]]
    head += [row for i in range(len(values)) for row in ([f"line {i}"], ["mmHg"])]
    head += [[*(f"CH{i}" for i in range(len(values))), ""], [*map(len, values), ""]]
    return lines(head + [[*row, ""] for row in np.transpose(values).tolist()], ",").encode()


def lvm(values, first=0, whole=True):
    end, count = ["***End_of_Header***", ""], len(values)
    head = [
        ["LabVIEW Measurement", ""],
        ["Separator", "Tab"],
        ["X_Columns", "One"],
        end,
        ["", ""],
    ] * whole
    head += [
        ["Channels", count],
        ["Y_Unit_Label", *["mmHg"] * count],
        ["Delta_X", *[0.004] * count],
        end,
    ]
    rows = [[f"{n / 250:.6f}", *row] for n, row in enumerate(np.transpose(values).tolist(), first)]
    rows[1].append("dose\\2C 2.5 mg")
    return lines(
        [*head, ["X_Value", *(f"line {i}" for i in range(count)), "Comment"], *rows], "\t"
    ).encode()


def windaq(values, flags=0):
    words = (16 * np.transpose(values)).astype("<i2").tobytes()
    names = b"".join(b"line %d\0" % i for i in range(len(values)))
    header = bytearray(1156)
    struct.pack_into(
        "<H2xBBHIIH10xd", header, 0, len(values), 110, 36, 1156, len(words), 8, len(names), 0.004
    )
    struct.pack_into("<H", header, 100, flags)
    for index in range(len(values)):
        struct.pack_into("<dd6s", header, 118 + 36 * index, 0.25, 0, b"mmHg")
    return (
        bytes(header)
        + words
        + struct.pack("<iI", -1, 1 << 31 | len(names))
        + names
        + b"dose, 2.5 mg\0"
    )


def edf(counts, label=b"ABP", limits=(b"-327.68", b"327.67"), date=b"02.03.26", note=b"dose"):
    """One second a record, at 100 Hz."""
    records = np.reshape(counts, (-1, 100)).astype("<i2")
    fields = [(b"0", 8), (b"X", 80), (b"X", 80), (date, 8), (b"10.00.00", 8), (b"768", 8)]
    fields += [(b"EDF+C", 44), (b"%d" % len(records), 8), (b"1", 8), (b"2", 4)]
    signals = (label, b"", b"mmHg", *limits, b"-32768", b"32767", b"", b"100", b"")
    notes = (b"EDF Annotations", b"", b"", b"0", b"1", b"-32768", b"32767", b"", b"30", b"")
    for pair, size in zip(zip(signals, notes, strict=True), FIELD_SIZES, strict=True):
        fields += [(text, size) for text in pair]
    lists = [b"+%d\x14\x14\0" % n + b"+0.5\x14%b\x14" % note * (not n) for n in range(len(records))]
    body = (x.tobytes() + own.ljust(60, b"\0") for x, own in zip(records, lists, strict=True))
    return b"".join([*(text.ljust(size) for text, size in fields), *body])


def acq(values, markers=()):
    """Of a 68k Mac, with one channel at 250 Hz. A marker is its sample and its text."""
    graph = struct.pack(">hiihhhd", 0, 35, 322, 1, 0, 0, 4.0).ljust(322, b"\0")
    channel = struct.pack(">ih40s22x20sidd", 132, 0, b"ABP", b"mmHg", len(values), 1, 0)
    texts = b"".join(struct.pack(">i4xh", at, len(x) + 1) + x + b"\0" for at, x in markers)
    return b"".join(
        [
            *(graph, channel.ljust(132, b"\0"), struct.pack(">4h", 4, 0, 8, 1)),
            *(
                np.asarray(values, ">f8").tobytes(),
                struct.pack(">ii", 8 + len(texts), len(markers)),
            ),
            texts + bytes(16),
        ]
    )


def spike2(blocks, marks):
    """A channel at 250 Hz, in hundredths. Blocks and text marks come with their time in ms."""

    def pascal(text):
        return bytes([len(text)]) + text

    def channel(kind, title, first, count, extra=0):
        fields = struct.pack(
            "<2x3i2h8x72xii2x10sfBx", -1, first, -1, count, extra, 0, 4, pascal(title), 250, kind
        )
        return (fields + struct.pack("<ff6s", 65.536, 0, pascal(b"mmHg"))).ljust(140, b"\0")

    head = struct.pack(
        "<h10s8x2h6xh12xd6BH", 6, b"(C) CED 87", 1000, 1, 2, 1e-6, 50, 0, 0, 10, 2, 3, 2026
    )
    parts = [(t, t + 4 * len(x) - 4, len(x), np.asarray(x, "<i2").tobytes()) for t, x in blocks]
    notes = b"".join(struct.pack("<i4x40s", tick, text) for tick, text in marks)
    parts.append((marks[0][0], marks[-1][0], len(marks), notes))
    head = head.ljust(512, b"\0") + channel(1, b"ABP", 1024, len(blocks))
    head += channel(8, b"Notes", 1024 * (len(blocks) + 1), 1, 40)
    return head.ljust(1024, b"\0") + b"".join(
        (struct.pack("<4i2h", -1, 1024 * (n + 2), first, last, 1, count) + body).ljust(1024, b"\0")
        for n, (first, last, count, body) in enumerate(parts)
    )


def axon(counts, tag):
    """Version 1, gap-free, with one channel at 250 Hz, in hundredths, and a tag at 0.2 s."""
    head = bytearray(6144 + 512)
    for offset, form, *values in (
        (0, "4sfhi", b"ABF ", 1.83, 3, len(counts)),
        (20, "ii", 20260302, 36000),
        (40, "iii", 13, 12, 1),
        (120, "hf4xf", 1, 4000, 12.5),
        (244, "f4xi", 327.68, 32768),
        (410, "16h10s", 0, *[-1] * 15, b"ABP       "),
        (602, "8s", b"mmHg    "),
        *((offset, "f", 1) for offset in (730, 922, 1050)),
        (6144, "i56s", 16000, tag),
    ):
        struct.pack_into(f"<{form}", head, offset, *values)
    return bytes(head) + np.asarray(counts, "<i2").tobytes()


def as_workbook(sheets):
    with xlsxwriter.Workbook(content := io.BytesIO(), {"strings_to_numbers": True}) as book:
        for name, text in sheets.items():
            page = book.add_worksheet(name)
            for number, line in enumerate(text.splitlines()):
                page.write_row(number, 0, line.split("\t"))
    return content.getvalue()
