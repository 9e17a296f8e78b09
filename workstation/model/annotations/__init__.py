"""What people and the program note about a session: events, edits and the audit trail."""
