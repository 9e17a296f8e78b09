"""Puts a benchmark's tables into the manual, between their marks, or prints them."""

import math
import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

DOCS = Path(__file__).resolve().parents[2] / "docs"
STARTER = """
import resource, subprocess, sys, time
began = time.perf_counter()
subprocess.run([sys.executable, *sys.argv[1:]], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)
"""


class Cost(NamedTuple):
    seconds: float
    peak_mb: float
    """Of the largest process."""


def cost_of(*arguments):
    """Of a fresh Python with these arguments, from its start to its end.

    A small process starts it, since a child's peak memory begins at its parent's.
    """
    printed = subprocess.check_output([sys.executable, "-c", STARTER, *map(str, arguments)])
    return Cost(*map(float, printed.split()))


def number(value, decimals=1):
    return f"{value:.{decimals}f}" if math.isfinite(value) else "none"


def publish(page, name, header, rows):
    """With --write, replaces what stands between <!-- name --> and <!-- end --> in `page`."""
    lines = [header, ["---"] * len(header), *rows]
    table = "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
    print(f"\n{name}\n{table}", flush=True)
    if "--write" in sys.argv:
        path, marks = DOCS / page, f"(<!-- {name} -->\n).*?(<!-- end -->)"
        old = path.read_text("utf-8")
        text, count = re.subn(marks, lambda m: f"{m[1]}{table}\n{m[2]}", old, flags=re.S)
        assert count == 1, f"{path} has no place for {name}"
        path.write_text(text, "utf-8")
