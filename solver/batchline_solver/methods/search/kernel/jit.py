"""How the kernel's functions are compiled."""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar, cast

import numba
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])


class Memory(Protocol):
    """64-bit words, by address."""

    def __getitem__(self, address: int, /) -> int: ...

    def __setitem__(self, address: int, value: int, /) -> None: ...


def compiled(function: Function) -> Function:
    """Compiles a function that only other compiled functions call."""
    options: dict[str, Any] = {
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
        "error_model": "numpy",
    }
    dispatcher = numba.njit(**options)(function)
    compile_for = dispatcher.get_call_template

    # Numba would compile a copy for each constant that is passed in, which triples the wait.
    def without_literals(args: Any, keywords: Any) -> Any:
        return compile_for(tuple(numba.types.unliteral(arg) for arg in args), keywords)

    dispatcher.get_call_template = without_literals
    return cast(Function, dispatcher)


def _words_of(_context: Any, array: Any) -> Any:
    if numba.config.BOUNDSCHECK:
        return array(array), _same_array

    def data_pointer(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return context.make_array(array)(context, builder, args[0]).data

    return numba.types.CPointer(array.dtype)(array), data_pointer


def _same_array(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    context.nrt.incref(builder, signature.return_type, args[0])
    return args[0]


# A bare pointer travels in one register and is not reference-counted. With NUMBA_BOUNDSCHECK=1
# the array itself is passed, so that every access is checked.
words_of = cast(Callable[[Any], Memory], intrinsic(_words_of))
