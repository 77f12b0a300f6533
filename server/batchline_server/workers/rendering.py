"""Draws documents with the command line's own code. Only converter processes load it."""

import tempfile
from collections.abc import Callable
from pathlib import Path

import batchline_files as files
from batchline.field_errors import InvalidInputError
from batchline.v1 import report_service_pb2 as pb
from batchline.v1.instance_pb2 import Instance
from batchline_files import reports
from batchline_files.presentation.summary import Outcome

_WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_FORMATS: dict[int, tuple[str, str, Callable[[Path, Instance, Outcome], object]]] = {
    pb.RENDER_FORMAT_HTML: ("gantt.html", "text/html; charset=utf-8", reports.write_html),
    pb.RENDER_FORMAT_SVG: ("gantt.svg", "image/svg+xml", reports.write_svg),
    pb.RENDER_FORMAT_XLSX: ("loads.xlsx", _WORKBOOK, files.write_load_list),
    pb.RENDER_FORMAT_CSV: ("loads.csv", "text/csv; charset=utf-8", files.write_load_list),
}


def render(kind: int, instance: Instance, answer: Outcome) -> pb.RenderResponse:
    name, media_type, write = _FORMATS[kind or pb.RENDER_FORMAT_HTML]
    with tempfile.TemporaryDirectory(prefix="batchline-") as folder:
        path = Path(folder, name)
        try:
            write(path, instance, answer)
        except InvalidInputError as refused:  # it names a file that the caller knows nothing of
            raise InvalidInputError(e._replace(field="format") for e in refused.errors) from None
        return pb.RenderResponse(content=path.read_bytes(), media_type=media_type, file_name=name)
