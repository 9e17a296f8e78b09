"""What users do to a cycle. An edit belongs to a moment, so it holds for every analysis."""

from dataclasses import dataclass

from workstation.model.table import column

REJECTED = "rejected"
RESTORED = "restored"
ADDED = "added"
MOVED = "moved"
REMOVED = "removed"
EVERY_TABLE = ""


@dataclass(frozen=True, kw_only=True)
class CycleEdit:
    """One thing that a user did to one cycle, or to a heartbeat in every table."""

    time_s: float = column(
        "s", "When the cycle began; for a heartbeat in every table, when the aortic valve opened"
    )
    action: str = column("", "rejected, restored, added, removed or moved", "")
    table: str = column("", "Whose cycle it is; empty for a heartbeat in every table", EVERY_TABLE)
    lead_s: float = column("s", "A verdict is on the cycle under way this long after time_s")
    mark: str = column("", "The column of the mark that was moved", "")
    to_s: float = column("s", "Where that mark was moved to")
