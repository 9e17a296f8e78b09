"""The one door to a session: open it with its edits, edit, save, recover, export."""
