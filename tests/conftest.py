import pytest

from tests.support.servers import running_server


@pytest.fixture(scope="session")
def server():
    """One real server for all the tests that leave it as they found it."""
    with running_server("--solver-processes", "2") as running:
        yield running
