"""Bounds the memory that large requests, and those still arriving, take up together."""

import asyncio
import gc
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager

from batchline_server.errors import RefusalError
from batchline_server.settings import MEBIBYTE

ALWAYS_ADMITTED = 128 * 1024  # so that large requests cannot shut out small ones
RETRY_AFTER = 2.0
PROMPT_UPLOAD = 1.0  # seconds; one that takes less needs no place, so stalled ones cannot block it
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
                raise RefusalError("SERVER_BUSY", message, RETRY_AFTER)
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


class Uploads:
    """Caps the requests that are slow to arrive. gRPC does not tell how much of one has."""

    def __init__(self, most: int, max_seconds: float) -> None:
        self._most, self._max_seconds = most, max_seconds
        self._slow = 0

    @asynccontextmanager
    async def arriving(self) -> AsyncIterator[None]:
        loop = asyncio.get_running_loop()
        began, has_place = loop.time(), False

        def ask_for_place() -> None:
            nonlocal has_place
            has_place = self._slow < self._most
            self._slow += has_place
            limit.reschedule(began + self._max_seconds * has_place)

        timer = loop.call_later(PROMPT_UPLOAD, ask_for_place)
        try:
            async with asyncio.timeout(None) as limit:
                yield
        except TimeoutError:
            raise self._refusal(has_place) from None
        finally:
            timer.cancel()
            self._slow -= has_place

    def _refusal(self, had_place: bool) -> RefusalError:
        if had_place:
            message = f"the request did not arrive within max_upload_time ({self._max_seconds:g} s)"
            return RefusalError("UPLOAD_TOO_SLOW", message)
        message = f"unfinished requests fill the limit max_uploads ({self._most})"
        return RefusalError("SERVER_BUSY", message, RETRY_AFTER)
