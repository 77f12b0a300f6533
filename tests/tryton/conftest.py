import pytest

from tests.support.tryton import proxy_to, running_tryton
from tests.support.tryton_office import Office


@pytest.fixture
def tryton(tmp_path):
    with running_tryton(tmp_path / "tryton") as running:
        yield running


@pytest.fixture
def office(tryton, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with proxy_to(tryton) as proxy:
        yield Office(tryton, proxy)
