import pytest

from tests.support.records import Calls, terms


@pytest.fixture
def calls(tmp_path):
    calls = Calls(tmp_path / "plant.db")
    yield calls
    calls.database.close()


@pytest.fixture
def pottery(calls):
    """Order A is glazed in L1 from 7 to 8, and fired in L2 until 12. B follows a day later."""
    calls.create()
    calls.send(terms("A"), terms("B", due=36))
    calls.replan()
    return calls
