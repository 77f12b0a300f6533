"""Has other processes do all work that grows with a message, so that this one keeps answering."""

import asyncio
import json
import math
from contextlib import suppress
from typing import NamedTuple

from batchline.field_errors import InvalidInputError
from batchline_server import encoding
from batchline_server.encoding import Encoding
from batchline_server.errors import RefusalError, TooLargeError
from batchline_server.settings import Settings
from batchline_server.spools import Spool
from batchline_server.workers.answers import answer_of
from batchline_server.workers.pool import QUICK_PATIENCE, Pool
from batchline_server.workers.process import Task
from batchline_server.workers.wire import Kind

INLINE_JSON_BYTES = 4096  # takes less time than handing it over would
PATIENCE = 600.0


class Decoded(NamedTuple):
    whole: Spool
    outline: Spool  # the same, unless that is large


class Converter:
    def __init__(self, quick: Pool, converters: Pool, settings: Settings) -> None:
        self._quick, self._converters, self._settings = quick, converters, settings
        self._limits = settings.request_limits

    async def decode(self, data: Spool, how: Encoding) -> Decoded:
        """The request in the binary format, or a refusal if its lists are too long to build."""
        try:
            if how.is_compressed and len(data) <= INLINE_JSON_BYTES:
                with suppress(InvalidInputError):  # more than is safe to handle here
                    data = Spool(encoding.inflate(bytes(data), encoding.UNCOUNTED_BYTES))
                    how = how._replace(is_compressed=False)
            inline = INLINE_JSON_BYTES if how.is_json else encoding.UNCOUNTED_BYTES
            if len(data) <= inline and not how.is_compressed:
                whole = Spool(encoding.decode(bytes(data), how, self._limits))
                return Decoded(whole, whole)
            task = await self._run(Kind.DECODE, data, json.dumps(how), not how.is_compressed)
            return Decoded(answer_of(task), task.outline)
        except InvalidInputError as error:
            if error.errors[0].reason == encoding.TOO_LARGE:
                raise TooLargeError(self._settings.max_message_mb) from None
            raise

    async def to_json(self, response: Spool, type_name: str) -> Spool:
        if len(response) <= INLINE_JSON_BYTES:
            return Spool(encoding.to_json(bytes(response), type_name))
        return await self.run(Kind.ENCODE, response, type_name)

    async def validate(self, request: Spool, type_name: str) -> None:
        """Refuses the request as its own call would."""
        await self.run(Kind.VALIDATE, request, type_name)

    async def is_same(self, stored: Spool, decoded: Spool, type_name: str) -> bool:
        """Equal requests need not have equal bytes, until both are decoded."""
        digest = await asyncio.to_thread(decoded.digest)
        if await asyncio.to_thread(stored.digest) == digest:
            return True
        stored, _ = await self.decode(stored, Encoding(type_name))
        return await asyncio.to_thread(stored.digest) == digest

    async def run(
        self, kind: Kind, data: Spool, detail: str = "", *, may_be_quick: bool = True
    ) -> Spool:
        return answer_of(await self._run(kind, data, detail, may_be_quick))

    async def _run(self, kind: Kind, data: Spool, detail: str, may_be_quick: bool) -> Task:
        """Small work is tried on a quick process, so that it does not wait behind large work."""
        if may_be_quick and len(data) <= encoding.UNCOUNTED_BYTES:
            task = Task(kind, data, math.inf, QUICK_PATIENCE, detail)
            with suppress(RefusalError):  # that queue is full
                await self._quick.run(task)
            if task.answered or task.errors:
                return task
        task = Task(kind, data, math.inf, PATIENCE, detail)
        await self._converters.run(task)
        return task
