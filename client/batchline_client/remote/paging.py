"""Reads a list to its end, page by page."""

from typing import Any

from batchline_client.remote.rpc import Rpc, Steps, whole

_PAGE_SIZE = 2_000


def all_pages(
    method: str, request: Any, field: str, timeout: float | None, limit: int | None = None
) -> Steps[list[Any]]:
    """The entries in this field of every page, or the first `limit` of them."""
    found: list[Any] = []
    while limit is None or len(found) < limit:
        request.page_size = _PAGE_SIZE if limit is None else min(_PAGE_SIZE, limit - len(found))
        page = yield Rpc(method, request, timeout, whole)
        found += getattr(page, field)
        request.page_token = page.next_page_token
        if not page.next_page_token:
            break
    return found
