"""Decorators that turn the description of a call into a method of both clients, fully typed."""

from collections.abc import AsyncGenerator, Callable, Coroutine, Generator
from functools import wraps
from types import MethodType
from typing import Any, ClassVar, Concatenate, Generic, ParamSpec, overload

from batchline_client.remote.transports import AsyncTransport, BlockingTransport, Result, Rpc

Arguments = ParamSpec("Arguments")


class _Operation(Generic[Arguments, Result]):
    _runner: ClassVar[str]  # the transports' method that runs this kind of call

    def __init__(self, describe: Callable[Concatenate[Any, Arguments], Rpc[Result]]) -> None:
        @wraps(describe)
        def method(client: object, /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> object:
            return getattr(client, self._runner)(describe(client, *args, **kwargs))

        self._method = method

    def _bind(self, client: object) -> Any:
        return self._method if client is None else MethodType(self._method, client)


class Unary(_Operation[Arguments, Result]):
    """Returns the result, or on the asyncio client a coroutine that does."""

    _runner = "_unary"

    @overload
    def __get__(self, client: BlockingTransport, owner: type) -> Callable[Arguments, Result]: ...
    @overload
    def __get__(
        self, client: AsyncTransport, owner: type
    ) -> Callable[Arguments, Coroutine[Any, Any, Result]]: ...
    def __get__(self, client: object, owner: type) -> Any:
        return self._bind(client)


class LastOfStream(Unary[Arguments, Result]):
    """Like Unary, with the last result of a stream."""

    _runner = "_last"


class Streaming(_Operation[Arguments, Result]):
    """Returns a generator, or on the asyncio client an asynchronous one."""

    _runner = "_stream"

    @overload
    def __get__(
        self, client: BlockingTransport, owner: type
    ) -> Callable[Arguments, Generator[Result, None, None]]: ...
    @overload
    def __get__(
        self, client: AsyncTransport, owner: type
    ) -> Callable[Arguments, AsyncGenerator[Result, None]]: ...
    def __get__(self, client: object, owner: type) -> Any:
        return self._bind(client)
