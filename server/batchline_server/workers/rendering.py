"""Draws documents with the command line's own code. Only converter processes load it."""

from pathlib import Path

from batchline.field_errors import InvalidInputError
from batchline.v1 import report_service_pb2 as pb
from batchline.v1.instance_pb2 import Instance
from batchline_files.formats import answer_bytes
from batchline_files.presentation.summary import Outcome

_WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_FORMATS: dict[int, tuple[str, str]] = {
    pb.RENDER_FORMAT_HTML: ("gantt.html", "text/html; charset=utf-8"),
    pb.RENDER_FORMAT_SVG: ("gantt.svg", "image/svg+xml"),
    pb.RENDER_FORMAT_XLSX: ("loads.xlsx", _WORKBOOK),
    pb.RENDER_FORMAT_CSV: ("loads.csv", "text/csv; charset=utf-8"),
}


def render(kind: int, instance: Instance, answer: Outcome) -> pb.RenderResponse:
    name, media_type = _FORMATS[kind or pb.RENDER_FORMAT_HTML]
    try:
        content = answer_bytes(Path(name), instance, answer)
    except InvalidInputError as refused:  # it names a file that the caller knows nothing of
        raise InvalidInputError(e._replace(field="format") for e in refused.errors) from None
    return pb.RenderResponse(content=content, media_type=media_type, file_name=name)
