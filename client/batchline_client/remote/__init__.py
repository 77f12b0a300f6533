"""Calls, each described once in `operations` or `plants`, and how they reach a server."""
