import pytest

from tests.support.boards import board_in_thread
from tests.support.planner import template


@pytest.fixture
def plant(tmp_path):
    return template(tmp_path / "plant.yaml")


@pytest.fixture
def board(plant):
    """The template, with its first plan."""
    with board_in_thread(plant) as running:
        running.run("solve")
        yield running
