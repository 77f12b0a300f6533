import os

import pytest

from batchline_solver import api
from tests.support.browser import CHROMIUM, chromium
from tests.support.servers import running_server

SKIP_NOTHING = "BATCHLINE_TEST_SKIP_NOTHING"


@pytest.fixture(scope="session", autouse=True)
def compiled_search():
    """Compiles once, before any test, so that a fresh clone behaves as a used one does."""
    api.warm_up()


@pytest.fixture(scope="session", autouse=True)
def state_folder(tmp_path_factory):
    """Keeps what commands remember out of the developer's own folder."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
        yield


@pytest.fixture(scope="session")
def server():
    """One real server for all the tests that leave it as they found it."""
    with running_server("--solver-processes", "2") as running:
        yield running


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        pytest.skip("needs chromium on PATH")
    with chromium() as launched:
        yield launched


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return _forbid_skipping((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    return _forbid_skipping((yield))


def _forbid_skipping(report):
    if report.skipped and os.environ.get(SKIP_NOTHING) and not hasattr(report, "wasxfail"):
        *_, reason = report.longrepr
        report.outcome, report.longrepr = "failed", f"{reason}, but {SKIP_NOTHING} is set"
    return report
