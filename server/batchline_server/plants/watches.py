"""Follows the sequence numbers of plants, with one poll a plant however many watch it."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncGenerator, Awaitable, Callable
from contextvars import Context
from dataclasses import dataclass, field

from batchline_server.errors import RefusalError, shutting_down

POLL_INTERVAL = 0.2


@dataclass(eq=False)
class _Watcher:
    key: str
    sequence: int  # only the newest is kept, so a slow reader costs no memory
    error: Exception | None = None
    changed: asyncio.Event = field(default_factory=asyncio.Event)

    def tell(self, sequence: int) -> None:
        if sequence < self.sequence:
            message = "the plant was deleted, and another now has its name"
            self.end(RefusalError("PLANT_NOT_FOUND", message))
        elif sequence > self.sequence:
            self.sequence = sequence
            self.changed.set()

    def end(self, error: Exception) -> None:
        self.error = error
        self.changed.set()


class Watches:
    def __init__(
        self, read_sequence: Callable[[str, str], Awaitable[int]], stopping: asyncio.Event
    ) -> None:
        """`read_sequence` takes a plant's name and a key's, and refuses a key with no role."""
        self._read_sequence, self._stopping = read_sequence, stopping
        self._watchers: dict[str, set[_Watcher]] = {}
        self._polls: dict[str, asyncio.Task[None]] = {}

    async def follow(self, plant: str, key: str) -> AsyncGenerator[int]:
        watcher = _Watcher(key, await self._read_sequence(plant, key))
        watchers = self._watchers.setdefault(plant, set())
        if not watchers:
            self._polls[plant] = asyncio.create_task(self._poll(plant), context=Context())
        watchers.add(watcher)
        try:
            while watcher.error is None:
                watcher.changed.clear()
                yield watcher.sequence
                await watcher.changed.wait()
            raise watcher.error
        finally:
            watchers.remove(watcher)
            if not watchers:
                del self._watchers[plant]
                self._polls.pop(plant).cancel()

    async def _poll(self, plant: str) -> None:
        while True:
            await asyncio.sleep(POLL_INTERVAL)
            by_key = defaultdict(list)
            for watcher in self._watchers[plant]:
                if self._stopping.is_set():
                    watcher.end(shutting_down())
                elif watcher.error is None:
                    by_key[watcher.key].append(watcher)
            await self._update(plant, by_key)

    async def _update(self, plant: str, by_key: dict[str, list[_Watcher]]) -> None:
        """A change of roles raises the sequence, so only a key that is behind is checked again."""
        newest = None
        for key, watchers in by_key.items():
            if all(watcher.sequence == newest for watcher in watchers):
                continue
            try:
                newest = await self._read_sequence(plant, key)
            except Exception as error:
                for watcher in watchers:
                    watcher.end(error)
            else:
                for watcher in watchers:
                    watcher.tell(newest)
