"""Keeps other sites in the same browser out of the board."""

from collections.abc import Mapping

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


def is_own_page(headers: Mapping[str, str]) -> bool:
    """Whether a request is from no page, or from one of the host that it was sent to.

    The host must also check its own name, since any site can point its name at any address.
    """
    host = headers.get("host", "")
    # A proxy may have changed the host, but no page can set what its browser says of it.
    is_vouched_for = headers.get("sec-fetch-site") == "same-origin"
    return is_vouched_for or headers.get("origin") in (None, f"http://{host}", f"https://{host}")
