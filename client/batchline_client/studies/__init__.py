"""Runs a study, and remembers its runs so that it can go on after a stop."""
