"""CI must notice a test that did not run, such as one that found no PostgreSQL."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.conftest import SKIP_NOTHING

SKIPPED = {
    "test": "@pytest.mark.skip(reason='no database')\ndef test_it(): pass",
    "module": "pytest.skip('no database', allow_module_level=True)",
}


@pytest.mark.slow
@pytest.mark.parametrize("what", SKIPPED)
@pytest.mark.parametrize(("setting", "verdict"), [("", "1 skipped"), ("1", "1 error")])
def test_a_skip_fails_only_when_forbidden(tmp_path, what, setting, verdict):
    (tmp_path / "test_it.py").write_text(f"import pytest\n{SKIPPED[what]}\n")
    env = os.environ | {SKIP_NOTHING: setting, "PYTHONPATH": str(Path(__file__).parents[1])}
    command = [sys.executable, "-m", "pytest", "-ra", "-p", "tests.conftest"]
    result = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
    assert verdict in result.stdout
    assert "no database" in result.stdout
