"""A session's chart layout. A change waits in the user's own folder until the session is saved.

Saving writes the whole file anew, which is too much to ask for a moved lane.
"""

import hashlib
import json
from contextlib import suppress
from pathlib import Path

import platformdirs

from workstation.model.errors import WorkstationError
from workstation.model.rigs.chart_layout import ChartLayout
from workstation.storage.files import new_file
from workstation.storage.hdf5.session import StoredSession


def layout_of(session: StoredSession) -> ChartLayout:
    """The layout that this user left, unless the file has been given another since."""
    text = str(session.attributes.get("layout", "{}"))
    with suppress(OSError, ValueError, TypeError):
        over, changed = json.loads(_path_for(session).read_bytes())
        text = changed if over == text else text
    return ChartLayout.from_json(text)


def keep_layout(session: StoredSession, layout: ChartLayout) -> None:
    path, over = _path_for(session), str(session.attributes.get("layout", "{}"))
    with suppress(OSError, WorkstationError):  # losing it costs nothing that matters
        path.parent.mkdir(parents=True, exist_ok=True)
        with new_file(path, replace=True) as scratch:
            scratch.write_text(json.dumps([over, layout.as_json()]), "utf-8")


def _path_for(session: StoredSession) -> Path:
    name = hashlib.sha256(session.identities[0].encode(errors="replace")).hexdigest()[:16]
    return platformdirs.user_config_path("aortic-workstation", False) / "layouts" / f"{name}.json"
