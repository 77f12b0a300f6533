"""ReportService: finds what is to be drawn, and has a converter process draw it."""

from batchline.field_errors import FieldError, InvalidInputError
from batchline_server.converter import Converter
from batchline_server.errors import RefusalError
from batchline_server.gateway import Caller
from batchline_server.jobs.store import JobStore
from batchline_server.outlines import report_pb as pb
from batchline_server.spools import Spool
from batchline_server.workers.wire import Kind

_LOAD_LISTS = (pb.RENDER_FORMAT_XLSX, pb.RENDER_FORMAT_CSV)


class ReportService:
    def __init__(self, store: JobStore, converter: Converter) -> None:
        self._store, self._converter = store, converter

    async def Render(self, request: pb.RenderRequest, caller: Caller) -> Spool:
        if errors := _errors_in(request):
            raise InvalidInputError(errors)
        kind, data = Kind.RENDER_PLAN, caller.request
        if request.job_id:
            kind, data = Kind.RENDER_JOB, await self._job(request, caller)
        return await self._converter.run(kind, data, str(request.format), may_be_quick=False)

    async def _job(self, request: pb.RenderRequest, caller: Caller) -> Spool:
        job, whole = await self._store.get(caller.owner, request.job_id, with_request=True)
        if not job.response.status:
            raise RefusalError("JOB_HAS_NO_ANSWER", "the job has no answer yet")
        if request.format in _LOAD_LISTS and not job.response.HasField("schedule"):
            raise RefusalError("JOB_HAS_NO_PLAN", "the job has no plan to list")
        return whole


def _errors_in(request: pb.RenderRequest) -> list[FieldError]:
    errors = []
    if request.format not in pb.RenderFormat.values():
        problem = f"there is no format number {request.format}"
        errors.append(FieldError("format", problem, "UNKNOWN_ENUM_VALUE"))
    for name in ("instance", "schedule"):
        if request.job_id and request.HasField(name):
            errors.append(FieldError(name, f"give jobId or {name}, not both", "CONFLICTING_FIELDS"))
        elif not request.job_id and not request.HasField(name):
            errors.append(FieldError(name, "is required, unless jobId is given", "REQUIRED"))
    return errors
