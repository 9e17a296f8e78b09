"""Importing a large text export: python -m tests.benchmarks.importing [--write]"""

import tempfile
from pathlib import Path

import numpy as np

from tests.benchmarks.report import cost_of, number, publish

LABCHART = "Interval=\t1 ms\nExcelDateTime=\t45000.5\nChannelTitle=" + "\tline" * 8 + "\n"
FORMS = {"LabChart text": (LABCHART, "\t"), "CSV": ("time (s)" + ",line (mmHg)" * 8 + "\n", ",")}


def write(path, header, separator, size):
    values = np.random.default_rng(0).uniform(40, 160, (1000, 8))
    rows = [separator.join(f"{x:.4f}" for x in row) for row in values]
    second = "".join(f"@.{ms:03}{separator}{row}\n" for ms, row in enumerate(rows))
    with path.open("w") as file:
        file.write(header)
        for count in range(size // (len(second) + 3500)):
            file.write(second.replace("@", str(count)))


if __name__ == "__main__":
    table = []
    for name, (header, separator) in FORMS.items():
        for size_mb in (250, 1000):
            with tempfile.TemporaryDirectory() as folder:
                write(text := Path(folder) / "export.txt", header, separator, size_mb * 10**6)
                ours = cost_of("-m", "workstation", "import", text, "-o", Path(folder) / "s.h5")
                options = f"delimiter={separator!r}, skiprows={header.count(chr(10))}"
                plain = cost_of("-c", f"import numpy; numpy.loadtxt({str(text)!r}, {options})")
            times = (
                number(ours.seconds),
                number(plain.seconds),
                number(ours.seconds / plain.seconds, 2),
            )
            table.append(
                [f"{name}, {size_mb} MB", *times, round(ours.peak_mb), round(plain.peak_mb)]
            )
    header = ["File", "Import (s)", "loadtxt (s)", "Ratio", "Import (MB)", "loadtxt (MB)"]
    publish("performance.md", "importing", header, table)
