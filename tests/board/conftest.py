from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from tests.support.board_pages import Board, visit
from tests.support.servers import PATIENCE

expect.set_options(timeout=1000 * PATIENCE / 4)


@pytest.fixture
def empty_board(tmp_path):
    """A board with no plant."""
    board = Board(tmp_path)
    yield board
    board.stop()


@pytest.fixture
def board(empty_board):
    """The template's plant on Monday at 06:00, with its first plan in force."""
    empty_board.create()
    empty_board.replan()
    return empty_board


@pytest.fixture
def open_page(browser):
    """Opens an address as `visit` does, until the test ends."""
    with ExitStack() as pages:
        yield lambda address, **options: pages.enter_context(visit(browser, address, **options))


@pytest.fixture
def page(board, open_page):
    """The planner's page, showing the plant."""
    opened = open_page(board.address)
    expect(opened.get_by_role("heading", level=1)).to_contain_text("Heat-treatment shop")
    return opened
