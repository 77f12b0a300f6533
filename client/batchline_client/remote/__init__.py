"""Calls to a server. Each is described once, in `operations`, and run by either transport."""
