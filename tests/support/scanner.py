"""Windows' refusal to rename, remove or write a file that another program has open."""

import errno
import time
from pathlib import Path
from types import SimpleNamespace

from workstation.storage import held


class Scanner:
    """Holds the files with these endings for a while of waiting, which takes no true time."""

    def __init__(self, patch, *suffixes, for_s):
        self.left_s, self.refusals = for_s, 0
        self._suffixes = suffixes
        patch.setattr(held, "time", SimpleNamespace(sleep=self._sleep))
        for name in ("replace", "rename", "unlink", "open"):
            patch.setattr(Path, name, self._guarded(getattr(Path, name), name))

    def _sleep(self, duration_s):
        self.left_s -= duration_s
        time.sleep(0)

    def _guarded(self, real, name):
        def call(path, *arguments, **options):
            paths = [path, *(x for x in arguments if isinstance(x, Path))]
            is_change = name != "open" or arguments[:1] == ("r+b",)
            is_held = any(x.suffix in self._suffixes and x.exists() for x in paths)
            if is_change and is_held and self.left_s > 0:
                self.refusals += 1
                raise PermissionError(errno.EACCES, "Another process has the file")
            return real(path, *arguments, **options)

        return call
