"""What the window remembers between runs."""

from contextlib import suppress
from pathlib import Path
from typing import Literal

import platformdirs
from pydantic import BaseModel, Field, ValidationError

from workstation.model.errors import WorkstationError
from workstation.sessions.writing.places import sessions_folder
from workstation.storage.files import new_file

_NOTES = (
    *("Baseline", "Drug given", "Infusion on", "Infusion off"),
    *("Bleed", "Fluids", "Flush", "Blood sample"),
)


def _path() -> Path:
    return platformdirs.user_config_path("aortic-workstation", False) / "preferences.json"


class Preferences(BaseModel):
    """Losing them costs nothing that matters, so no failure to read or write them is raised."""

    theme: Literal["dark", "light"] = "dark"
    folder: Path = Field(default_factory=sessions_folder)
    copy_folder: Path | None = None
    notes: list[str] = Field(default=list(_NOTES), min_length=8, max_length=8)
    doses: list[bool] = Field(
        default=[n == "Drug given" for n in _NOTES], min_length=8, max_length=8
    )
    """Which of the notes are drug doses."""
    recent: list[Path] = Field(default_factory=list)

    @classmethod
    def load(cls) -> "Preferences":
        with suppress(OSError, ValidationError):
            return cls.model_validate_json(_path().read_bytes())
        return cls()

    def remember(self, session: Path) -> None:
        self.recent = [session, *(path for path in self.recent if path != session)][:10]
        self.save()

    def toggle_theme(self) -> None:
        from workstation.gui.widgets.theme import THEMES, apply_theme

        self.theme = "light" if self.theme == "dark" else "dark"
        self.save()
        apply_theme(THEMES[self.theme])

    def save(self) -> None:
        with suppress(OSError, WorkstationError):
            _path().parent.mkdir(parents=True, exist_ok=True)
            with new_file(_path(), replace=True) as scratch:
                scratch.write_text(self.model_dump_json(indent=2), encoding="utf-8")
