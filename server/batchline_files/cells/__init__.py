"""Single values: how people type them, and how they are written."""
