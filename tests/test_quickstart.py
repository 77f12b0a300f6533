"""What the quick start decides. CI runs it for real."""

import sys
import tomllib

import pytest

from batchline_solver import api
from scripts import quickstart


@pytest.fixture
def commands(monkeypatch):
    ran = []
    monkeypatch.setattr(quickstart, "run", lambda *command: ran.append(command))
    monkeypatch.setattr(quickstart.venv, "create", lambda *_, **__: None)
    return ran


def test_it_takes_the_pythons_that_the_package_does():
    project = tomllib.loads((quickstart.ROOT / "pyproject.toml").read_text())["project"]
    assert project["requires-python"] == f">=3.{quickstart.OLDEST[1]},<3.{quickstart.NEWEST[1] + 1}"


@pytest.mark.parametrize("minor", [10, 15])
def test_another_python_is_refused_before_anything_is_installed(commands, minor):
    refusal = pytest.raises(SystemExit, match=rf"3\.11 to 3\.14, and this is 3\.{minor}")
    with refusal, pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "version_info", (3, minor, 0))
        quickstart.main()
    assert commands == []


@pytest.mark.parametrize(("has_server", "flags"), [(True, ["--serve"]), (False, [])])
def test_it_solves_the_example_even_where_no_server_runs(commands, monkeypatch, has_server, flags):
    monkeypatch.setattr(quickstart, "HAS_SERVER", has_server)
    quickstart.main()
    assert commands[-1] == ("batchline", "example", *flags)


def test_it_compiles_the_search_before_the_first_solve(commands, monkeypatch):
    quickstart.main()
    program, _, source = commands[-2]
    compiled = []
    monkeypatch.setattr(api, "warm_up", compiled.append)
    exec(source)
    assert (program, len(compiled)) == ("python", 1)


@pytest.mark.parametrize(
    ("system", "tag", "processor", "missing"),
    [
        ("win32", "win-arm64", "ARM64", "gRPC"),
        ("win32", "win32", "AMD64", "OR-Tools"),
        ("darwin", "macosx-10.9-universal2", "x86_64", "Numba"),
    ],
)
def test_a_system_that_lacks_a_library_is_told_which(commands, system, tag, processor, missing):
    with pytest.raises(SystemExit, match=missing), pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "platform", system)
        patch.setattr(quickstart.sysconfig, "get_platform", lambda: tag)
        patch.setattr(quickstart.platform, "machine", lambda: processor)
        quickstart.main()
    assert commands == []
