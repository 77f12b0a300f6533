"""The cache of compiled code, through a small package that is run, changed and run again."""

import importlib
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numba
import pytest

ENTRY = """
from batchline_solver.methods.jit import EntryPoint

from .inner import scaled

@EntryPoint
def compute(number: int) -> int:
    return scaled(number)
"""
INNER = """
from batchline_solver.methods.jit import compiled
from cached_kernel.constants import FACTOR

@compiled
def scaled(number: int) -> int:
    return FACTOR * number
"""


class Package:
    def __init__(self, folder):
        self.folder, self.cache = folder / "cached_kernel", folder / "cache"
        self.folder.mkdir()
        for name, text in {"__init__": "", "entry": ENTRY, "inner": INNER}.items():
            (self.folder / f"{name}.py").write_text(text)
        self.set_factor(2)

    def set_factor(self, factor):
        """The entry point's own file stays as it is."""
        (self.folder / "constants.py").write_text(f"FACTOR = {factor}\n")

    def run(self):
        """Imports it as a new process would. Returns whether it was cached, and a result."""
        self.forget()
        compute = importlib.import_module("cached_kernel.entry").compute
        return compute.load(), compute(7)

    def forget(self):
        for name in [name for name in sys.modules if name.startswith("cached_kernel")]:
            del sys.modules[name]
        importlib.invalidate_caches()


@pytest.fixture
def package(tmp_path, monkeypatch):
    package = Package(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(package.cache))
    assert package.run() == (False, 14)
    yield package
    package.forget()


def test_a_change_to_any_imported_source_is_compiled_and_replaces_the_old_files(package):
    assert package.run() == (True, 14)
    package.set_factor(3)
    assert package.run() == (False, 21)
    assert package.run() == (True, 21)
    assert len(list(package.cache.rglob("*.nbc"))) == 1


@pytest.mark.parametrize("change", ["an import", "its own file", "Numba"])
def test_a_failed_write_after_a_change_leaves_no_old_code_in_use(package, monkeypatch, change):
    old_code = {path: path.read_bytes() for path in package.cache.rglob("*.nbc")}
    if change == "Numba":
        monkeypatch.setattr(numba, "__version__", numba.__version__ + ".1")
    elif change == "an import":
        package.set_factor(3)
    else:
        (package.folder / "entry.py").write_text(ENTRY.replace("scaled(number)", "3 * number"))
    result = 14 if change == "Numba" else 21

    def open_on_a_full_disk(path, mode="r", *args, real=open, **options):
        if ".nbc" in str(path) and "w" in mode:
            raise OSError(28, "No space left on device")
        return real(path, mode, *args, **options)

    with monkeypatch.context() as patch:
        patch.setattr("builtins.open", open_on_a_full_disk)
        assert package.run() == (False, result)
    assert list(package.cache.rglob("*.nbi")), "the index should have been written"
    for path, code in old_code.items():  # as if they could not be removed either
        path.write_bytes(code)
    assert package.run() == (False, result)
    assert package.run() == (True, result)


@pytest.mark.parametrize("damaged", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("kept_bytes", [0, 40])
def test_a_damaged_cache_is_built_again(package, damaged, kept_bytes):
    (file,) = package.cache.rglob(damaged)
    file.write_bytes(file.read_bytes()[:kept_bytes])
    assert package.run() == (False, 14)
    assert package.run() == (True, 14)


def test_a_damaged_cache_that_cannot_be_removed_is_left_aside(package, monkeypatch):
    def refuse(path):
        raise PermissionError(path)

    (file,) = package.cache.rglob("*.nbc")
    file.write_bytes(b"")
    monkeypatch.setattr(Path, "unlink", refuse)
    assert package.run() == (False, 14)


def test_threads_that_load_it_at_once_all_get_it_and_keep_the_cache(package):
    package.forget()
    compute = importlib.import_module("cached_kernel.entry").compute
    with ThreadPoolExecutor(8) as threads:
        assert all(threads.map(lambda _: compute.load(), range(8)))
    assert package.run() == (True, 14)
