"""Has other processes do all work that grows with a message, so that this one keeps answering."""

import json
import math
from contextlib import suppress

from google.protobuf.message import Message

from batchline.field_errors import InvalidInputError
from batchline_server import encoding
from batchline_server.encoding import Encoding
from batchline_server.errors import RefusalError, TooLargeError
from batchline_server.settings import Settings
from batchline_server.workers.answers import answer_of
from batchline_server.workers.pool import QUICK_PATIENCE, Pool
from batchline_server.workers.process import Task
from batchline_server.workers.wire import Kind

INLINE_JSON_BYTES = 4096  # takes less time than handing it over would
PATIENCE = 600.0


class Converter:
    def __init__(self, quick: Pool, converters: Pool, settings: Settings) -> None:
        self._quick, self._converters, self._settings = quick, converters, settings
        self._limits = settings.request_limits

    async def decode(self, data: bytes, how: Encoding) -> bytes:
        """The request in the binary format, or a refusal if its lists are too long to build."""
        try:
            if how.is_compressed and len(data) <= INLINE_JSON_BYTES:
                with suppress(InvalidInputError):  # more than is safe to handle here
                    data = encoding.inflate(data, encoding.UNCOUNTED_BYTES)
                    how = how._replace(is_compressed=False)
            inline = INLINE_JSON_BYTES if how.is_json else encoding.UNCOUNTED_BYTES
            if len(data) <= inline and not how.is_compressed:
                return encoding.decode(data, how, self._limits)
            detail = json.dumps(how)
            return await self.run(Kind.DECODE, data, detail, may_be_quick=not how.is_compressed)
        except InvalidInputError as error:
            if error.errors[0].reason == encoding.TOO_LARGE:
                raise TooLargeError(self._settings.max_message_mb) from None
            raise

    async def encode(self, response: Message, is_json: bool) -> bytes:
        data, name = response.SerializeToString(), response.DESCRIPTOR.full_name
        if not is_json:
            return data
        if len(data) <= INLINE_JSON_BYTES:
            return encoding.to_json(data, name)
        return await self.run(Kind.ENCODE, data, name)

    async def validate(self, request: Message) -> None:
        """Refuses the request as its own call would."""
        await self.run(Kind.VALIDATE, request.SerializeToString(), request.DESCRIPTOR.full_name)

    async def is_same(self, one: Message, other: Message) -> bool:
        """Equal requests need not have equal bytes, until they are decoded."""
        how = Encoding(one.DESCRIPTOR.full_name)
        first, second = one.SerializeToString(), other.SerializeToString()
        return first == second or await self.decode(first, how) == await self.decode(second, how)

    async def run(
        self, kind: Kind, data: bytes, detail: str = "", *, may_be_quick: bool = True
    ) -> bytes:
        """Small work is tried on a quick process, so that it does not wait behind large work."""
        if may_be_quick and len(data) <= encoding.UNCOUNTED_BYTES:
            with suppress(RefusalError):  # that queue is full, or the work was not small after all
                return await _run_on(
                    self._quick, Task(kind, data, math.inf, QUICK_PATIENCE, detail)
                )
        return await _run_on(self._converters, Task(kind, data, math.inf, PATIENCE, detail))


async def _run_on(pool: Pool, task: Task) -> bytes:
    await pool.run(task)
    return answer_of(task)
