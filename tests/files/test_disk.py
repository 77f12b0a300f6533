"""Several files are written all or not at all."""

import errno
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import batchline_files as files
from batchline.field_errors import InvalidInputError
from batchline_files.disk import write_files
from tests.support.planner import contents_of, refusals, template

SIGNAL_BETWEEN_RENAMES = """
import os, pathlib, signal, sys
import batchline_files as files

folder, renamed, replace = pathlib.Path(sys.argv[1]), [], os.replace

def replace_and_signal(*paths):
    replace(*paths)
    renamed.append(paths)
    if len(renamed) == 3:
        os.kill(os.getpid(), int(sys.argv[2]))

signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGHUP, signal.SIG_DFL)
os.replace = replace_and_signal
files.write_instance(files.read_instance(folder.with_suffix(".json")), folder)
"""


def failing(patch, name, calls):
    """Makes these calls of a function of `os` fail, counting from 0."""
    real, count = getattr(os, name), iter(range(10**6))

    def attempt(*arguments):
        if next(count) in calls:
            raise OSError(errno.ENOSPC, "No space left")
        return real(*arguments)

    patch.setattr(os, name, attempt)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.lists(st.booleans(), min_size=1, max_size=5),
    st.sampled_from(["fsync", "replace"]),
    st.data(),
)
def test_a_failure_at_any_step_changes_nothing(tmp_path_factory, existing, step, data):
    root = tmp_path_factory.mktemp("files")
    paths = [root / ("" if exists else "new") / str(n) for n, exists in enumerate(existing)]
    for path in (path for path in paths if path.parent == root):
        path.write_text(f"old {path.name}")
    before = contents_of(root)
    with pytest.MonkeyPatch.context() as patch, pytest.raises(InvalidInputError, match="No space"):
        failing(patch, step, [data.draw(st.integers(0, len(paths) - 1))])
        write_files(dict.fromkeys(paths, b"new"), [root / "new"])
    assert contents_of(root) == before


def test_what_cannot_be_put_back_is_named_and_kept(tmp_path, monkeypatch):
    first, second = tmp_path / "first", tmp_path / "second"
    first.write_text("old")
    failing(monkeypatch, "replace", [1, 2])
    with pytest.raises(InvalidInputError, match="first: was written, and cannot be") as refused:
        write_files({first: b"new", second: b"new"})
    assert Path(str(refused.value).split("contents are in ")[1]).read_text() == "old"


def test_links_and_permissions_stay_and_pass_to_a_copy(tmp_path):
    target, link, copy = tmp_path / "target", tmp_path / "link", tmp_path / "copy"
    target.write_text("old")
    target.chmod(0o600)
    link.symlink_to(target)
    write_files({copy: link, link: b"new"})
    assert (link.is_symlink(), target.read_text(), copy.read_text()) == (True, "new", "old")
    assert {path.stat().st_mode & 0o777 for path in (target, copy)} == {0o600}


def convert_with_signal(folder, number):
    new = files.read_instance(template(folder))
    new.name, new.orders[0].quantity, new.stages[0].machines[0].capacity = "new", 7, 77
    files.write_instance(new, folder.with_suffix(".json"))
    command = [sys.executable, "-c", SIGNAL_BETWEEN_RENAMES, folder, str(int(number))]
    assert subprocess.run(command, capture_output=True).returncode == -number
    return new


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_request_to_stop_waits_for_the_last_table(tmp_path, number):
    new = convert_with_signal(tmp_path / "plant", number)
    assert files.read_instance(tmp_path / "plant") == new
    assert not list(tmp_path.glob("plant/.*"))


def test_a_folder_whose_writer_was_killed_is_refused_until_it_is_written_again(tmp_path):
    folder = tmp_path / "plant"
    new = convert_with_signal(folder, signal.SIGKILL)
    assert "may mix old and new tables" in refusals(files.read_instance, folder)[0]
    files.write_instance(new, folder)
    assert files.read_instance(folder) == new
