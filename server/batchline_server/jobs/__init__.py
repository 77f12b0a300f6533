"""Solves in the background: stored in a database, and dealt out to workers by DBOS."""
