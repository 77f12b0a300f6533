"""One line on standard error that shows a long call at work, and vanishes with it."""

import time
from collections.abc import Callable

from rich.console import Console
from rich.live import Live
from rich.text import Text

from batchline.v1.scheduler_service_pb2 import SolveResponse
from batchline_files.presentation.provenance import standing

_QUIET_SECONDS = 0.5
_SPINNER = "|/-\\"


def progress_line(activity: str, best: Callable[[], SolveResponse | None]) -> Live:
    began = time.monotonic()

    def render() -> Text:
        elapsed, answer = time.monotonic() - began, best()
        if elapsed < _QUIET_SECONDS:
            return Text()
        state = f"{standing(answer)}  " if answer is not None else ""
        keeps = answer is not None and answer.HasField("schedule")
        return Text.assemble(
            (f"{_SPINNER[int(4 * elapsed) % len(_SPINNER)]} {activity} {elapsed:.0f} s  ", "cyan"),
            state,
            ("Ctrl-C keeps it" if keeps else "Ctrl-C stops", "dim"),
            no_wrap=True,
            overflow="crop",
        )

    return Live(
        console=Console(stderr=True), get_renderable=render, transient=True, redirect_stdout=False
    )
