"""Decorators that turn the description of a call into a method of both clients, fully typed."""

from collections.abc import AsyncGenerator, Callable, Coroutine, Generator
from functools import wraps
from types import MethodType
from typing import Any, ClassVar, Concatenate, Generic, ParamSpec, overload

from batchline_client.remote.rpc import Result, Rpc, Steps

Arguments = ParamSpec("Arguments")


class Blocking:
    """A client whose methods return when their call has ended."""


class Asynchronous:
    """A client whose methods are awaited."""


class _Operation(Generic[Arguments, Result]):
    _runner: ClassVar[str]  # the transports' method that runs this kind of call

    def __init__(
        self, describe: Callable[Concatenate[Any, Arguments], Rpc[Result] | Steps[Result]]
    ) -> None:
        @wraps(describe)
        def method(client: Any, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> object:
            return getattr(client._transport, self._runner)(describe(client, *args, **kwargs))

        self._method = method

    def _bind(self, client: object) -> Any:
        return self._method if client is None else MethodType(self._method, client)


class Unary(_Operation[Arguments, Result]):
    """Returns the result, or on the asyncio client a coroutine that does."""

    _runner = "unary"

    @overload
    def __get__(self, client: Blocking, owner: type) -> Callable[Arguments, Result]: ...
    @overload
    def __get__(
        self, client: Asynchronous, owner: type
    ) -> Callable[Arguments, Coroutine[Any, Any, Result]]: ...
    def __get__(self, client: object, owner: type) -> Any:
        return self._bind(client)


class LastOfStream(Unary[Arguments, Result]):
    """Like Unary, with the last result of a stream."""

    _runner = "last"


class Several(Unary[Arguments, Result]):
    """Like Unary, with the result of several calls in a row."""

    _runner = "steps"


class Streaming(_Operation[Arguments, Result]):
    """Returns a generator, or on the asyncio client an asynchronous one."""

    _runner = "stream"

    @overload
    def __get__(
        self, client: Blocking, owner: type
    ) -> Callable[Arguments, Generator[Result, None, None]]: ...
    @overload
    def __get__(
        self, client: Asynchronous, owner: type
    ) -> Callable[Arguments, AsyncGenerator[Result, None]]: ...
    def __get__(self, client: object, owner: type) -> Any:
        return self._bind(client)
