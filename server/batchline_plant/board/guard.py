"""Keeps other sites in the same browser out of the board."""

from collections.abc import Collection, Mapping

# For every response of the board.
HEADERS = {
    "content-security-policy": (
        "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "cross-origin-opener-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
    "cache-control": "no-cache",
}


def objection(headers: Mapping[str, str], hosts: Collection[str] | None) -> str:
    """Why a request is refused, or nothing. `hosts` are the values that Host may have, or any."""
    host = headers.get("host", "")
    # A site that points its own name at this computer would otherwise count as the same origin.
    if hosts is not None and host not in hosts:
        return "The board does not answer under this name."
    if headers.get("origin") not in (None, f"http://{host}", f"https://{host}"):
        return "The board answers only its own pages."
    return ""
