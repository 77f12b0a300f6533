import pytest

from tests.support.plant_commands import Planner


@pytest.fixture
def plant(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return Planner(capsys)
