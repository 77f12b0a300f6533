"""The kernel's way in from Python, and its cache on disk."""

import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

import numba
import numpy as np
from numpy.typing import NDArray

from .anneal import anneal
from .jit import words_of
from .loading import load

Words: TypeAlias = NDArray[np.int64]

LOAD, ANNEAL = range(2)

_SIGNATURE = (numba.int64, numba.int64[::1], numba.int64[::1], numba.int64, numba.float64)


def _fingerprint() -> str:
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]


def _dispatcher(fingerprint: str) -> Any:
    # One entry for every command: each would get its own copy of the code that they share.
    def run(command: int, memory: Words, best: Words, work: int, temperature: float) -> bool:
        # Numba's cache watches only this file, and what this function closes over.
        _ = fingerprint
        if command == LOAD:
            return load(words_of(memory), work)
        anneal(words_of(memory), words_of(best), work, temperature)
        return True

    try:
        return numba.njit(nogil=True, cache=True)(run)
    except RuntimeError:  # no folder can be written to
        return numba.njit(nogil=True)(run)


_FINGERPRINT = _fingerprint()
_run = _dispatcher(_FINGERPRINT)
run: Callable[[int, Words, Words, int, float], bool] = _run


def _receipt() -> Path | None:
    """A file beside Numba's cache, which says that it holds this kernel for this processor."""
    folder = _run.stats.cache_path
    target = f"{sys.implementation.cache_tag} {_run.targetctx.codegen().magic_tuple()}"
    source = Path(__file__).stat()  # Numba drops its cache when this file is touched
    key = hashlib.sha256(f"{_FINGERPRINT} {target} {source.st_mtime}".encode()).hexdigest()[:16]
    return None if folder is None else Path(folder, f"kernel-{key}.compiled")


def is_compiled() -> bool:
    """Whether the kernel can be had at once: from this process, or from the cache on disk."""
    receipt = _receipt()
    return bool(_run.signatures) or (receipt is not None and receipt.exists())


def warm_up() -> None:
    """Compiles the kernel, or loads it from the cache."""
    _run.compile(_SIGNATURE)
    if (receipt := _receipt()) is not None:
        with suppress(OSError):
            receipt.touch()
