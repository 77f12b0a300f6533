from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

from tests.support.boards import Board, visit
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
    """The template's plant on Monday at 06:00, with its first plan in force.

    Its `g` is WO-1001's load on Furnace 1, on Tuesday from 07:45 to 11:45.
    """
    empty_board.create()
    empty_board.replan()
    empty_board.g = empty_board.load_of("WO-1001", 1)
    return empty_board


@pytest.fixture
def open_page(browser):
    """Opens an address as `visit` does, until the test ends."""
    with ExitStack() as pages:
        yield lambda address, **options: pages.enter_context(visit(browser, address, **options))


@pytest.fixture
def page(board, open_page):
    """The planner's page, in a browser that is far from the plant's time zone."""
    opened = open_page(board.address, timezone_id="America/Denver")
    expect(opened.get_by_text("About this plan")).to_be_visible()
    return opened


@pytest.fixture
def export(tmp_path):
    """Writes the ERP's export of the template's orders, with these on hold."""

    def write(*held):
        orders = [
            "WO-1001,Gear,25,2027-03-02 16:00",
            "WO-1002,Shaft,12,2027-03-02 16:00",
            "WO-1003,Pin,20,2027-03-03 12:00",
            "WO-1004,Gear,40,2027-03-04 16:00",
            "WO-1005,Shaft,30,2027-03-05 12:00",
            "WO-1006,Pin,50,2027-03-05 16:00",
        ]
        rows = [f"{row},{'On Hold' if row.startswith(held) else 'Open'}" for row in orders]
        (path := tmp_path / "export.csv").write_text(
            "\n".join(["Order,Item,Quantity,Due,Status", *rows])
        )
        return path

    return write
