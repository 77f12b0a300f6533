"""How functions are compiled, and kept on disk.

This leans on Numba's internals, which is why pyproject.toml bounds its version.
"""

import hashlib
import inspect
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar, cast, get_type_hints

import numba
from numba.core import caching, codegen, compiler
from numba.core.compiler_lock import global_compiler_lock

from batchline_solver.methods.search.compiled.numba_types import type_of

Function = TypeVar("Function", bound=Callable[..., Any])
Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")


class _LinkedOnly(codegen.JITCodeLibrary):
    """Code that only runs inside its callers.

    Numba would optimise and assemble it once on its own, and again in every function above it.
    """

    @property
    def codegen(self) -> Any:
        return self

    def set_env(self, *_: Any) -> None:
        pass

    def get_pointer_to_function(self, _name: str) -> int:
        self._ensure_finalized()
        return 0

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _InnerCompiler(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _LinkedOnly(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


def compiled(function: Function) -> Function:
    """Compiles a function that only other compiled functions call, for the types it declares."""
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    dispatcher = numba.njit(pipeline_class=_InnerCompiler, error_model="numpy", **options)(function)
    compile_for = dispatcher.get_call_template

    # Numba would compile a copy for each constant that is passed in, and each width of number.
    def as_declared(args: Any, keywords: Any) -> Any:
        declared = zip(args, _annotations(function), strict=True)
        kinds = (type_of(kind) if kind in (int, float, bool) else arg for arg, kind in declared)
        return compile_for(tuple(kinds), keywords)

    dispatcher.get_call_template = as_declared
    return cast(Function, dispatcher)


class Entry(Generic[Parameters, Result]):
    """A compiled function that Python calls. It runs without the interpreter's lock."""

    def __init__(self, function: Callable[Parameters, Result]) -> None:
        self._dispatcher = numba.njit(nogil=True, error_model="numpy")(function)
        self._signature = tuple(map(type_of, _annotations(function)))
        self._cache = None
        with suppress(RuntimeError):  # no folder can be written to
            self._cache = caching.FunctionCache(function)
            # Numba watches one file's date. This watches the text of all that is compiled in.
            self._cache._cache_file._source_stamp = _fingerprint(function)

    def __call__(self, *args: Parameters.args, **keywords: Parameters.kwargs) -> Result:
        if not self._dispatcher.signatures:
            self.warm_up()
        return cast(Result, self._dispatcher(*args, **keywords))

    def may_be_at_hand(self) -> bool:
        """Whether it is in this process, or listed on disk. It never waits for the compiler."""
        if self._dispatcher.signatures:
            return True
        with suppress(Exception):  # a damaged file can raise anything
            return self._cache is not None and bool(self._cache._cache_file._load_index())
        return False

    def load(self) -> bool:
        """Takes it from disk if it is whole there, and says whether it can be called at once."""
        with global_compiler_lock:
            if self._cache is not None and not self._dispatcher.signatures:
                with suppress(Exception):
                    self._dispatcher.targetctx.refresh()
                    loaded = self._cache.load_overload(self._signature, self._dispatcher.targetctx)
                    self._dispatcher.add_overload(loaded)
                    self._dispatcher.disable_compile()
        return bool(self._dispatcher.signatures)

    def warm_up(self) -> None:
        with global_compiler_lock:
            if self.load():
                return
            self._dispatcher.compile(self._signature)
            self._dispatcher.disable_compile()
            if self._cache is not None:
                with suppress(OSError):
                    self._save(self._cache)

    def _save(self, cache: Any) -> None:
        result = self._dispatcher.overloads[self._signature]
        try:
            cache.save_overload(self._signature, result)
        except Exception:  # the index is damaged, as by a power cut
            cache.flush()
            cache.save_overload(self._signature, result)


def _annotations(function: Callable[..., Any]) -> list[Any]:
    hints = get_type_hints(function, include_extras=True)
    return [hints[name] for name in inspect.signature(function).parameters]


def _fingerprint(function: Callable[..., Any]) -> str:
    """Compiled code may use this package and its own folder, and nothing else."""
    digest = hashlib.sha256(f"{numba.config.BOUNDSCHECK}".encode())
    for folder in Path(__file__).parent, Path(inspect.getfile(function)).parent:
        for source in sorted(folder.glob("*.py")):
            digest.update(source.read_bytes())
    return digest.hexdigest()
