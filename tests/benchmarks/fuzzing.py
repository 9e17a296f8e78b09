"""Damages files at random, for each parser of our own: python -m tests.benchmarks.fuzzing [--write]

Each parser has a process with a cap on its memory, and each file a cap on its time. It needs Linux.
"""

import random
import resource
import signal
import sys
import tempfile
import time
import traceback
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from tests.benchmarks.report import number, publish
from tests.support import foreign
from workstation.batch.importing import import_file
from workstation.model.errors import WorkstationError

EACH_S, FILE_S, MEMORY_BYTES = 40, 20, 3 << 30
VALUES = np.arange(80.0).reshape(2, 40) % 17 + 60.25
STAMPS = [f"2026-03-02 10:00:{n // 4 * 0.016:06.3f}" for n in range(40)]
SEEDS = {
    "Tables": [
        foreign.lines(
            [["Rate", 250], ["t (s)", "a"], *([n / 250, x] for n, x in enumerate(VALUES[0]))], ","
        ),
        foreign.lines([["# when", "a", "note"], *zip(STAMPS, VALUES[0], strict=True)], ";"),
        foreign.lines([["ms", "a"], *((4 * n + n % 3, 80.5) for n in range(400))], "\t"),
    ],
    "Serial monitor": [
        "".join(f"{x[11:]} -> A:{a},B:{b}\n" for x, a, b in zip(STAMPS, *VALUES, strict=True))
    ],
    "LabChart text": [foreign.labchart(VALUES) + foreign.labchart(VALUES, 45000.501)],
    "AcqKnowledge text": [foreign.biopac(VALUES)],
    "LVM": [foreign.lvm(VALUES) + foreign.lvm(VALUES, 500, whole=False)],
    "WinDaq": [foreign.windaq(VALUES)],
    "EDF": [foreign.edf(np.arange(300)), foreign.edf(np.arange(300)).replace(b"EDF+C", b"EDF+D")],
    "WFDB headers": ["r 1 250 40 10:00:00 02/03/2026\nr.dat 16 100(0)/mmHg 16 0 0 0 0 ABP\n"],
}
TOKENS = [
    b"9e99",
    b"1e308",
    b"-1",
    b"0",
    b"nan",
    b"99999999",
    b"1e-9",
    b"#N/A",
    b"\xb5",
    b"\0",
    b"  ",
]
TOKENS += [bytes([x]) for x in b"\n\t,;.:-\"'#([="]


def damaged(content, chance):
    content = bytearray(content.encode() if isinstance(content, str) else content)
    for _ in range(chance.randint(1, 5)):
        at = chance.randrange(min(len(content) + 1, chance.choice([300, 900, 10**6])))
        new = chance.choice([chance.choice(TOKENS), chance.randbytes(1), content[at - 30 : at]])
        content[at : at + chance.choice([0, 1, len(new), len(new), 40])] = new
    return content[: chance.choice([None, None, chance.randrange(len(content) + 1)])]


def out_of_time(*_):
    raise KeyboardInterrupt  # which no reader takes for damage


def fuzzed(name):
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    signal.signal(signal.SIGALRM, out_of_time)
    chance, end_s, slowest_s = random.Random(name), time.monotonic() + EACH_S, 0
    counts = dict.fromkeys(("read", "refused", "failed"), 0)
    with tempfile.TemporaryDirectory() as folder:
        path, session = Path(folder, "r.hea" if "WFDB" in name else "file"), Path(folder, "s.h5")
        path.with_name("r.dat").write_bytes(bytes(80))
        while (began_s := time.monotonic()) < end_s:
            path.write_bytes(content := damaged(chance.choice(SEEDS[name]), chance))
            signal.alarm(FILE_S)
            try:
                import_file(
                    path, session, rate_hz=chance.choice([None, 250]), force=False, progress=float
                )
                counts["read"] += 1
            except WorkstationError:
                counts["refused"] += 1
            except BaseException:
                counts["failed"] += 1
                print(bytes(content[:400]), traceback.format_exc(-2), file=sys.stderr)
            signal.alarm(0)
            session.unlink(missing_ok=True)
            slowest_s = max(slowest_s, time.monotonic() - began_s)
    return [name, *counts.values(), number(slowest_s)]


if __name__ == "__main__":
    with ProcessPoolExecutor(2) as pool:
        rows = list(pool.map(fuzzed, SEEDS))
    header = ["Parser", "Read", "Refused with a cause", "Traceback or hang", "Slowest (s)"]
    publish("importing.md", "fuzzing", header, rows)
