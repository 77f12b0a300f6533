"""Compiles functions with Numba, and keeps their machine code on disk between runs.

Numba renews a cached function only when the function's own file changes. It also writes its index
before the machine code and reuses file names, so a failed write can leave old code in use. Both are
avoided here by putting a digest of all the sources into the name that Numba files the code under.
"""

import ast
import hashlib
import inspect
import sys
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from types import ModuleType
from typing import Any, Generic, ParamSpec, TypeVar, cast, get_type_hints

import numba
from numba.core import event
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])
Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

_SCALARS = {int: numba.int64, float: numba.float64, bool: numba.boolean}
_is_compiling = threading.Event()
_one_compiler = threading.Lock()


def compiled(function: Function) -> Function:
    """Marks a function that other compiled functions call. It is compiled along with them."""
    return cast(Function, register_jitable(error_model="numpy")(function))


def inlined(function: Function) -> Function:
    """Like `compiled`, for a function with one caller and much code below it.

    Numba optimises each function together with all that it calls. Making such a function part of
    its caller spares one of those passes, which shortens the first compile.
    """
    return cast(Function, numba.njit(inline="always")(function))


def numba_type(annotation: Any) -> Any:
    """The type that Numba gives to values with this annotation.

    That is a number, `Annotated[..., type]`, a named tuple, or a class with a `numba_type` method.
    """
    if hasattr(annotation, "__metadata__"):
        return annotation.__metadata__[0]
    if annotation in _SCALARS:
        return _SCALARS[annotation]
    if issubclass(annotation, tuple):
        fields = get_type_hints(annotation, include_extras=True).values()
        return numba.types.BaseTuple.from_types(list(map(numba_type, fields)), annotation)
    return annotation.numba_type()


class EntryPoint(Generic[Parameters, Result]):
    """A compiled function that Python calls. It runs without the interpreter's lock.

    Use it as a decorator. It is compiled once, for the types of its annotations.
    """

    def __init__(self, function: Callable[Parameters, Result]) -> None:
        self._function, self._is_ready = function, False
        self._version = _digest_of_sources(function.__module__)
        function.__qualname__ = f"{function.__name__}_version_{self._version}"
        try:
            self._dispatcher = self._new_dispatcher(is_cached=True)
        except RuntimeError:  # No cache folder can be written to.
            self._dispatcher = self._new_dispatcher(is_cached=False)

    def __call__(self, *args: Parameters.args, **keywords: Parameters.kwargs) -> Result:
        if not self._is_ready:
            self.warm_up()
        return cast(Result, self._dispatcher(*args, **keywords))

    def load(self) -> bool:
        """Takes it from the disk if it is whole there, and says whether it can be called at once.

        It neither compiles nor waits for a thread that does.
        """
        if not self._is_ready and not _is_compiling.is_set():
            self._load()
        return self._is_ready

    def warm_up(self) -> None:
        """Loads it, or else compiles it and removes its other versions from the disk."""
        with _one_compiler:
            if not self._load():
                self._dispatcher = self._new_dispatcher(is_cached=False)
            if self._is_ready:
                return
            _remove(set(self._files("*")) - set(self._files(self._version)))
            _is_compiling.set()
            try:
                self._compile()
            finally:
                _is_compiling.clear()

    def _load(self) -> bool:
        """Removes cache files that are damaged. Returns False if one of them could not be."""
        if self._is_ready or not (files := self._files(self._version)):
            return True
        try:
            with event.install_listener("numba:compile", _RefuseToCompile()):
                self._compile()
        except _NotCachedError:
            pass
        except Exception:  # A damaged file can raise anything.
            _remove(files)
            return not any(path.exists() for path in files)
        return True

    def _compile(self) -> None:
        hints = get_type_hints(self._function, include_extras=True)
        names = inspect.signature(self._function).parameters
        try:
            self._dispatcher.compile(tuple(numba_type(hints[name]) for name in names))
        except Exception:
            # With the code at hand, it only could not be saved, or another thread was first.
            if not self._dispatcher.signatures:
                raise
        self._dispatcher.disable_compile()
        self._is_ready = True

    def _new_dispatcher(self, *, is_cached: bool) -> Any:
        return numba.njit(cache=is_cached, nogil=True, error_model="numpy")(self._function)

    def _files(self, version: str) -> list[Path]:
        folder = self._dispatcher.stats.cache_path
        pattern = f"*.{self._function.__name__}_version_{version}-*.nb[ic]"
        return list(Path(folder).glob(pattern)) if folder else []


class _NotCachedError(Exception):
    pass


class _RefuseToCompile(event.Listener):  # type: ignore[misc]
    """Stops Numba when it finds nothing in the cache, on the thread that made this listener."""

    def __init__(self) -> None:
        self._thread = threading.get_ident()

    def on_start(self, _: object) -> None:
        if threading.get_ident() == self._thread:
            raise _NotCachedError

    def on_end(self, _: object) -> None:
        pass


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()


def _digest_of_sources(module: str) -> str:
    """Covers Numba's version, the module, and all that it imports from its own top package."""
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    package, names = module.partition(".")[0], [module]
    for name in names:
        source, imports = _read_module(sys.modules[name])
        digest.update(source)
        names += sorted(i for i in imports if i.partition(".")[0] == package and i not in names)
    return digest.hexdigest()[:16]


@cache
def _read_module(module: ModuleType) -> tuple[bytes, set[str]]:
    """The module's source, and the names of the modules that it has imported."""
    source, imports = Path(inspect.getfile(module)).read_bytes(), set[str]()
    for node in ast.parse(source).body:
        if isinstance(node, ast.Import):
            imports.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parent = resolve_name("." * node.level + (node.module or ""), module.__package__)
            imports.update([parent], (f"{parent}.{alias.name}" for alias in node.names))
    return source, imports & sys.modules.keys()
