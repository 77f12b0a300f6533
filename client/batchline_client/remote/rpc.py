"""How a call is described, and what a transport must do to run it. Nothing here loads gRPC."""

import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass
from typing import Any, Generic, TypeAlias, TypeVar

from google.protobuf.message import Message

Result = TypeVar("Result")


@dataclass(frozen=True)
class Rpc(Generic[Result]):
    method: str
    request: Message
    timeout: float | None
    unwrap: Callable[[Any], Result]  # picks the result out of a response
    repeatable: bool = True
    resumable: bool = False  # a stream that may be opened again after it has delivered
    patient: bool = False  # its server has just answered, so it is probably only restarting


# Several calls in a row. It yields each call and is sent its result, or yields seconds to pause.
Steps: TypeAlias = Generator[Rpc[Any] | float, Any, Result]


def whole(response: Any) -> Any:
    return response


class BlockingTransport(ABC):
    @abstractmethod
    def unary(self, rpc: Rpc[Result]) -> Result: ...

    @abstractmethod
    def stream(self, rpc: Rpc[Result]) -> Generator[Result, None, None]: ...

    @abstractmethod
    def close(self) -> None: ...

    def last(self, rpc: Rpc[Result]) -> Result:
        return deque(self.stream(rpc), maxlen=1).pop()

    def steps(self, steps: Steps[Result]) -> Result:
        result = None
        with closing(steps):
            while True:
                try:
                    step = steps.send(result)
                except StopIteration as end:
                    outcome: Result = end.value
                    return outcome
                if isinstance(step, Rpc):
                    result = self.unary(step)
                else:
                    time.sleep(step)
