"""Bounds the memory that large requests take up together."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from grpc import StatusCode

from batchline_server.errors import RefusalError
from batchline_server.settings import MEBIBYTE

ALWAYS_ADMITTED = 128 * 1024  # so that large requests cannot shut out small ones
RETRY_AFTER = 2.0
COLLECT_EVERY = 32 * MEBIBYTE


class Intake:
    def __init__(self, max_held_mb: int) -> None:
        self._max_held_mb = max_held_mb
        self._held = self._uncollected = 0

    @contextmanager
    def share(self) -> Iterator[Callable[[int], None]]:
        """Gives a function that sets how many bytes one request holds, or refuses the request."""
        mine = 0

        def hold(size: int) -> None:
            nonlocal mine
            others = self._held - mine
            size = size if size > ALWAYS_ADMITTED else 0
            self._collect_after(max(0, size - mine))
            # A request that is alone is admitted, since waiting would not help it.
            if size and others and size + others > self._max_held_mb * MEBIBYTE:
                message = f"large requests fill the limit max_held_mb ({self._max_held_mb})"
                raise RefusalError(StatusCode.RESOURCE_EXHAUSTED, message, RETRY_AFTER)
            mine, self._held = size, others + size

        try:
            yield hold
        finally:
            hold(0)

    def _collect_after(self, size: int) -> None:
        """A failed call's traceback keeps its request in a cycle, and Python does not weigh it."""
        self._uncollected += size
        if self._uncollected >= COLLECT_EVERY:
            self._uncollected = 0
            gc.collect()
