"""Every table of docs/performance.md: python -m tests.benchmarks [--write] [NAME ...]"""

import subprocess
import sys

NAMES = (
    "offline",
    "detectors",
    "measures",
    "network",
    "frames",
    "starting",
    "endurance",
    "day",
    "latency",
    "review",
    "importing",
    "fuzzing",
    "faults",
)

flags = [x for x in sys.argv[1:] if x.startswith("-")]
for name in [x for x in sys.argv[1:] if x not in flags] or NAMES:
    subprocess.run([sys.executable, "-m", f"tests.benchmarks.{name}", *flags], check=True)
