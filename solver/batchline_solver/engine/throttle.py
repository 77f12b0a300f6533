"""Sends progress without letting it take the time from the solve."""

import threading
import time
from collections.abc import Callable
from typing import Self

from batchline_solver.engine.params import PARAMS


class Throttle:
    """Calls `send` at once for the first news, and soon after for a burst of later news.

    `send` is called from any thread, one call at a time, and never after the block is left. What
    it raises is raised again then.
    """

    def __init__(self, send: Callable[[], None] | None) -> None:
        self._send = send
        self._lock = threading.Lock()
        self._not_before = 0.0
        self._timer: threading.Timer | None = None
        self.failure: BaseException | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._send = None
            if self._timer is not None:
                self._timer.cancel()
        if self.failure is not None:
            raise self.failure

    def notify(self) -> None:
        """Say that there is news. It is sent now, or when the pause is over."""
        if self._send is None or self._timer is not None:
            return
        with self._lock:
            pause = self._not_before - time.monotonic()
            if pause <= 0:
                self._send_now()
            elif self._timer is None and self._send is not None:
                self._timer = threading.Timer(pause, self._send_held_back)
                self._timer.daemon = True
                self._timer.start()

    def _send_held_back(self) -> None:
        with self._lock:
            self._timer = None
            self._send_now()

    def _send_now(self) -> None:
        if self._send is None:
            return
        began = time.thread_time()
        try:
            self._send()
        except BaseException as failure:  # it would be lost in a timer's or a solver's thread
            self.failure, self._send = failure, None
        spent = time.thread_time() - began
        self._not_before = time.monotonic() + max(
            PARAMS.least_progress_pause, PARAMS.progress_pause_factor * spent
        )
