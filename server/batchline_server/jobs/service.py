"""JobService: checks each request, and leaves the rest to the store."""

import asyncio
from collections.abc import AsyncIterator, Mapping
from typing import Annotated, TypeAlias

import msgspec

from batchline.field_errors import FieldError, InvalidInputError, quote
from batchline_plant.service.fields import Int64
from batchline_plant.service.paging import Page
from batchline_server import logs
from batchline_server.converter import Converter
from batchline_server.errors import RefusalError, shutting_down
from batchline_server.gateway import Caller
from batchline_server.jobs.rows import STATE_PREFIX
from batchline_server.jobs.store import JOB_ID, Filter, JobStore, Position, StoredJob
from batchline_server.outlines import job_pb as pb
from batchline_server.spools import Spool
from batchline_server.wrappers import unwrap, wrap

DEFAULT_PAGE, LARGEST_PAGE = 50, 500
LONGEST_TAG = 128  # a request id, or a label's name or value
MOST_LABELS = 32
WATCH_INTERVAL = 0.2
_SOLVE_REQUEST = "batchline.v1.SolveRequest"
_JobId: TypeAlias = Annotated[str, msgspec.Meta(pattern=rf"\A{JOB_ID.pattern}\Z")]


class JobService:
    def __init__(self, store: JobStore, converter: Converter, stopping: asyncio.Event) -> None:
        self._store, self._converter, self._stopping = store, converter, stopping

    async def SubmitJob(self, request: pb.SubmitJobRequest, caller: Caller) -> Spool:
        caller = caller._replace(request=unwrap(caller.request))
        errors = _submission_errors(request)
        may_repeat = request.request_id and not errors
        if may_repeat and (job := await self._find_repeated(request, caller)):
            return wrap(job.whole)
        try:
            await self._converter.validate(caller.request, _SOLVE_REQUEST)
        except InvalidInputError as invalid:
            errors += invalid.errors
        if errors:
            raise InvalidInputError(errors)
        while not (job := await self._store.add(caller.owner, request, caller.request)):
            # A retry overtook the call that it repeats.
            if job := await self._find_repeated(request, caller):
                return wrap(job.whole)
        logs.info("job submitted", job=job.outline.id)
        return wrap(job.whole)

    async def GetJob(self, request: pb.GetJobRequest, caller: Caller) -> Spool:
        job_id, with_request = _job_id(request.id), request.include_request
        job = await self._store.get(caller.owner, job_id, with_request=with_request)
        return wrap(job.whole)

    async def WatchJob(self, request: pb.WatchJobRequest, caller: Caller) -> AsyncIterator[Spool]:
        job_id = _job_id(request.id)
        seen, sent = None, None
        while not self._stopping.is_set():
            if (revision := await self._store.revision(caller.owner, job_id)) != seen:
                seen = revision
                job, whole = await self._store.get(caller.owner, job_id)
                if job != sent:
                    sent = job
                    yield wrap(whole)
                if job.HasField("end_time"):
                    return
            await asyncio.sleep(WATCH_INTERVAL)
        raise shutting_down()

    async def ListJobs(self, request: pb.ListJobsRequest, caller: Caller) -> pb.ListJobsResponse:
        if errors := _listing_errors(request):
            raise InvalidInputError(errors)
        page = Page(request, tuple[Int64, _JobId])
        page.size = min(request.page_size or DEFAULT_PAGE, LARGEST_PAGE)
        state = pb.JobState.Name(request.state).removeprefix(STATE_PREFIX) if request.state else ""
        after = Position(*page.after) if page.after else None
        wanted = Filter(state, request.request_id, dict(request.labels))
        found = await self._store.page(caller.owner, wanted, after, page.size + 1)
        jobs, token = page.of(
            (job.outline for job in found), lambda job: (job.create_time.ToMicroseconds(), job.id)
        )
        return pb.ListJobsResponse(jobs=jobs, next_page_token=token)

    async def CancelJob(self, request: pb.CancelJobRequest, caller: Caller) -> Spool:
        return wrap((await self._store.cancel(caller.owner, _job_id(request.id))).whole)

    async def DeleteJob(self, request: pb.DeleteJobRequest, caller: Caller) -> pb.DeleteJobResponse:
        await self._store.delete(caller.owner, _job_id(request.id))
        return pb.DeleteJobResponse()

    async def _find_repeated(
        self, request: pb.SubmitJobRequest, caller: Caller
    ) -> StoredJob | None:
        if not (found := await self._store.find_submitted(caller.owner, request.request_id)):
            return None
        job, stored = found
        same_labels = dict(job.outline.labels) == dict(request.labels)
        if same_labels and await self._converter.is_same(stored, caller.request, _SOLVE_REQUEST):
            return job
        message = f"this request_id was used for another request, which is job {job.outline.id}"
        raise RefusalError("JOB_EXISTS", message)


def _job_id(text: str) -> str:
    if not text:
        raise InvalidInputError([FieldError("id", "is required", "REQUIRED")])
    return text


def _tag_errors(request_id: str, labels: Mapping[str, str]) -> list[FieldError]:
    def is_sound(text: str) -> bool:
        return len(text) <= LONGEST_TAG and text.isprintable()

    rule = f"at most {LONGEST_TAG} printable characters"
    errors = [] if is_sound(request_id) else [FieldError("requestId", f"must be {rule}")]
    if len(labels) > MOST_LABELS:
        return [*errors, FieldError("labels", f"must be at most {MOST_LABELS}", "OUT_OF_RANGE")]
    problem = f"needs a name, and its name and value must each be {rule}"
    unsound = (
        name for name, value in labels.items() if not (name and is_sound(name) and is_sound(value))
    )
    return errors + [FieldError(f"labels[{quote(name)}]", problem) for name in sorted(unsound)]


def _submission_errors(request: pb.SubmitJobRequest) -> list[FieldError]:
    errors = _tag_errors(request.request_id, request.labels)
    if request.request.validate_only:
        errors.append(FieldError("validateOnly", "makes no job; send it to Solve instead"))
    return errors


def _listing_errors(request: pb.ListJobsRequest) -> list[FieldError]:
    errors = _tag_errors(request.request_id, request.labels)
    if request.state not in pb.JobState.values():
        errors.append(FieldError("state", "is not a job state"))
    return errors
