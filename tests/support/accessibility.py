"""Checks a page with axe, which `npm ci` installs."""

from pathlib import Path

import pytest

AXE = Path(__file__).parents[2] / "node_modules" / "axe-core" / "axe.min.js"
_SERIOUS = """async () => (await axe.run({ preload: false })).violations
    .filter(({ impact }) => impact === "serious" || impact === "critical")
    .flatMap(({ id, nodes }) => nodes.map((node) => `${id}: ${node.html} ${node.failureSummary}`))
"""


def assert_accessible(page):
    """Fails if axe finds anything serious or critical in the page as it now stands."""
    if not AXE.exists():
        pytest.skip("needs axe-core: run npm ci")
    # A script element would be refused by the page's content security policy.
    if not page.evaluate("'axe' in window"):
        page.evaluate(AXE.read_text(encoding="utf-8"))
    faults = page.evaluate(_SERIOUS)
    assert not faults, "\n".join(faults)
