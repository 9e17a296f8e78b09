"""Where the user's own plugins are."""

import os
from pathlib import Path

import platformdirs


def plugin_folder() -> Path:
    chosen = os.environ.get("WORKSTATION_PLUGINS")
    return Path(chosen or platformdirs.user_data_path("aortic-workstation", False) / "plugins")
