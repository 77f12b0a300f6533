"""Lays out what a connector did, and what it drafted."""

from collections import defaultdict
from collections.abc import Sequence

from batchline_client.connectors.drafting import Draft
from batchline_client.connectors.outcome import Line, Outcome
from batchline_client.terminal.page import Page

_MOST_LINES = 10


def add_outcome(page: Page, outcome: Outcome, erp: str, *, is_trial: bool) -> None:
    if is_trial:
        page.heading("Nothing is changed yet. A run would give:")
    page.heading(f"From {erp}")
    groups = {
        "New": outcome.added,
        "Changed": outcome.changed,
        "Closed": outcome.closed,
        "Numbered": [f"{line.order} ({line.text})" for line in outcome.renamed],
    }
    page.facts((title, _ids(page, ids)) for title, ids in groups.items() if ids)
    _add_lines(page, outcome.booked)
    if not (outcome.booked or any(groups.values())):
        page.line("  Nothing new", "dim")
    page.heading(f"To {erp}")
    _add_lines(page, outcome.written)
    if not outcome.written:
        page.line("  Nothing new", "dim")
    for title, lines in ("Not written", outcome.not_written), ("NOT TAKEN IN", outcome.not_taken):
        if lines:
            page.heading(title)
            _add_lines(page, lines)
    if outcome.notices:
        page.heading("Notices")
        page.bullets(outcome.notices, str, _MOST_LINES)


def add_draft(page: Page, draft: Draft, erp: str) -> None:
    if draft.needed:
        page.heading(f"{erp} cannot know these. Fill them in:")
        page.bullets(draft.needed, str, _MOST_LINES)
    if draft.optional:
        page.heading("Nor these. Add those that apply:")
        page.bullets(draft.optional, str, _MOST_LINES)


def _add_lines(page: Page, lines: Sequence[Line]) -> None:
    """Orders of which the same is said share a line."""
    orders = defaultdict(list)
    for line in lines:
        orders[line.text].append(line.order)
    page.bullets(list(orders), lambda text: f"{_some(page, orders[text])}: {text}", _MOST_LINES)


def _ids(page: Page, ids: Sequence[str]) -> str:
    return f"{len(ids):,}: {_some(page, ids)}"


def _some(page: Page, ids: Sequence[str]) -> str:
    shown = page.first(ids, _MOST_LINES)
    return ", ".join(shown) + (f" and {len(ids) - len(shown):,} more" if ids[len(shown) :] else "")
