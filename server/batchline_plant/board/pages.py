"""The board's static files. They hold no data, so they need no key."""

import mimetypes
from pathlib import Path

from starlette.routing import Mount, Router
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from batchline_files.reports import CHART_MODULES

_PAGE = Path(__file__).with_name("page")
_MEDIA_TYPES = {
    ".js": "text/javascript",
    ".css": "text/css",
    ".html": "text/html",
    ".svg": "image/svg+xml",
}


def pages() -> ASGIApp:
    """Serves the paths under /board. The pages look for PlantService beside that folder."""
    # Windows takes these from its registry, where they are often wrong.
    for suffix, media_type in _MEDIA_TYPES.items():
        mimetypes.add_type(media_type, suffix)
    files = [
        Mount("/chart", StaticFiles(directory=CHART_MODULES)),
        Mount("/", StaticFiles(directory=_PAGE, html=True)),
    ]
    return Router([Mount("/board", routes=files)])
