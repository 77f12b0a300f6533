"""Lets `python -m batchline_server` start the server."""

from batchline_server.cli import main

main()
