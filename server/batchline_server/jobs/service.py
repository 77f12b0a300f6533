"""JobService: checks each request, and leaves the rest to the store."""

import asyncio
import re
from collections.abc import AsyncIterator

from batchline.field_errors import FieldError, InvalidInputError
from batchline.v1 import job_service_pb2 as pb
from batchline_server import logs
from batchline_server.errors import shutting_down
from batchline_server.gateway import Caller
from batchline_server.jobs.rows import STATE_PREFIX
from batchline_server.jobs.store import JobStore, Position, no_such_job
from batchline_server.scheduler import validate
from batchline_solver.engine.limits import Limits

DEFAULT_PAGE, LARGEST_PAGE = 50, 500
REQUEST_ID_LENGTH = 128
WATCH_INTERVAL = 0.2
_JOB_ID = re.compile(r"[0-9a-f]{32}")
_PAGE_TOKEN = re.compile(rf"([0-9]{{1,18}})-({_JOB_ID.pattern})")


class JobService:
    def __init__(self, store: JobStore, limits: Limits, stopping: asyncio.Event) -> None:
        self._store, self._limits, self._stopping = store, limits, stopping

    async def SubmitJob(self, request: pb.SubmitJobRequest, caller: Caller) -> pb.SubmitJobResponse:
        errors = _submission_errors(request)
        may_repeat = request.request_id and not errors
        if may_repeat and (job := await self._store.find_submitted(caller.owner, request)):
            return pb.SubmitJobResponse(job=job)
        try:
            await validate(request.request, self._limits)
        except InvalidInputError as invalid:
            errors += invalid.errors
        if errors:
            raise InvalidInputError(errors)
        job = await self._store.add(caller.owner, request)
        logs.info("job submitted", job=job.id)
        return pb.SubmitJobResponse(job=job)

    async def GetJob(self, request: pb.GetJobRequest, caller: Caller) -> pb.GetJobResponse:
        return pb.GetJobResponse(job=await self._store.get(caller.owner, _job_id(request.id)))

    async def WatchJob(
        self, request: pb.WatchJobRequest, caller: Caller
    ) -> AsyncIterator[pb.WatchJobResponse]:
        job_id = _job_id(request.id)
        seen, sent = None, None
        while not self._stopping.is_set():
            if (revision := await self._store.revision(caller.owner, job_id)) != seen:
                seen, job = revision, await self._store.get(caller.owner, job_id)
                if job != sent:
                    sent = job
                    yield pb.WatchJobResponse(job=job)
                if job.HasField("end_time"):
                    return
            await asyncio.sleep(WATCH_INTERVAL)
        raise shutting_down()

    async def ListJobs(self, request: pb.ListJobsRequest, caller: Caller) -> pb.ListJobsResponse:
        if errors := _listing_errors(request):
            raise InvalidInputError(errors)
        size = min(request.page_size or DEFAULT_PAGE, LARGEST_PAGE)
        state = pb.JobState.Name(request.state).removeprefix(STATE_PREFIX) if request.state else ""
        token = _PAGE_TOKEN.fullmatch(request.page_token)
        after = Position(int(token[1]), token[2]) if token else None
        jobs = await self._store.page(caller.owner, state, after, size + 1)
        response = pb.ListJobsResponse(jobs=jobs[:size])
        if len(jobs) > size:
            last = jobs[size - 1]
            response.next_page_token = f"{last.create_time.ToMicroseconds()}-{last.id}"
        return response

    async def CancelJob(self, request: pb.CancelJobRequest, caller: Caller) -> pb.CancelJobResponse:
        return pb.CancelJobResponse(job=await self._store.cancel(caller.owner, _job_id(request.id)))

    async def DeleteJob(self, request: pb.DeleteJobRequest, caller: Caller) -> pb.DeleteJobResponse:
        await self._store.delete(caller.owner, _job_id(request.id))
        return pb.DeleteJobResponse()


def _job_id(text: str) -> str:
    if not text:
        raise InvalidInputError([FieldError("id", "is required", "REQUIRED")])
    if not _JOB_ID.fullmatch(text):
        raise no_such_job()
    return text


def _submission_errors(request: pb.SubmitJobRequest) -> list[FieldError]:
    errors = []
    if len(request.request_id) > REQUEST_ID_LENGTH or not request.request_id.isprintable():
        problem = f"must be at most {REQUEST_ID_LENGTH} printable characters"
        errors.append(FieldError("requestId", problem))
    if request.request.validate_only:
        errors.append(FieldError("validateOnly", "makes no job; send it to Solve instead"))
    return errors


def _listing_errors(request: pb.ListJobsRequest) -> list[FieldError]:
    errors = []
    if request.page_size < 0:
        errors.append(FieldError("pageSize", "must be 0 or more", "OUT_OF_RANGE"))
    if request.page_token and not _PAGE_TOKEN.fullmatch(request.page_token):
        errors.append(FieldError("pageToken", "must be the nextPageToken of an earlier page"))
    if request.state not in pb.JobState.values():
        errors.append(FieldError("state", "is not a job state"))
    return errors
