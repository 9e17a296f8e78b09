"""The `workstation` command in a process of its own, whose children are forked warm."""

import runpy
import sys
from pathlib import Path

if __name__ == "__main__":
    sys.path.insert(0, str(Path(__file__).parents[2]))
    from tests.support import warm

    warm.use_for_children()
    runpy.run_module("workstation", run_name="__main__", alter_sys=True)
