"""The calls that both clients offer, each described once."""

import uuid
from collections.abc import Mapping, Sequence
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Literal, Unpack, get_args

from batchline.field_errors import refusal
from batchline.v1 import job_service_pb2 as jobs
from batchline.v1 import report_service_pb2 as reports
from batchline.v1 import scheduler_service_pb2 as pb
from batchline.v1.instance_pb2 import Instance, Order
from batchline.v1.replan_pb2 import Pin, Update
from batchline.v1.schedule_pb2 import Schedule
from batchline.v1.server_service_pb2 import GetServerInfoRequest, GetServerInfoResponse
from batchline_client.remote.binding import LastOfStream, Several, Streaming, Unary
from batchline_client.remote.paging import all_pages
from batchline_client.remote.rpc import Rpc, Steps, whole
from batchline_client.requests import (
    BudgetOptions,
    ContenderName,
    PromiseOptions,
    ReplanOptions,
    SolveOptions,
    compare_request,
    promise_request,
    replan_request,
    solve_request,
)

if TYPE_CHECKING:
    from batchline.v1.plant_pb2 import Plant

RenderFormat = Literal["html", "svg", "xlsx", "csv"]

_job = attrgetter("job")


def _watch(job_id: str, timeout: float | None) -> Rpc[jobs.Job]:
    return Rpc("WatchJob", jobs.WatchJobRequest(id=job_id), timeout, _job, resumable=True)


def _render(
    format: RenderFormat, timeout: float | None, **what: Any
) -> Rpc[reports.RenderResponse]:
    if format not in get_args(RenderFormat):
        raise refusal("format", f"must be one of {', '.join(get_args(RenderFormat))}")
    number = reports.RenderFormat.Value(f"RENDER_FORMAT_{format.upper()}")
    return Rpc("Render", reports.RenderRequest(format=number, **what), timeout, whole)


class Operations:
    """Every `timeout` is in seconds and covers the whole call, retries included."""

    @Unary
    def solve(
        self, instance: Instance, *, timeout: float | None = None, **options: Unpack[SolveOptions]
    ) -> Rpc[pb.SolveResponse]:
        """The best schedule found by the time limit or the timeout, whichever comes first."""
        return Rpc("Solve", solve_request(instance, **options), timeout, whole)

    @Streaming
    def stream_solve(
        self, instance: Instance, *, timeout: float | None = None, **options: Unpack[SolveOptions]
    ) -> Rpc[pb.SolveResponse]:
        """Each better answer; the last has a `stop_reason`. Closing the stream ends the solve."""
        request = pb.StreamSolveRequest(request=solve_request(instance, **options))
        return Rpc("StreamSolve", request, timeout, attrgetter("response"))

    @Unary
    def compare(
        self,
        instance: Instance,
        solvers: Sequence[ContenderName] = (),
        *,
        timeout: float | None = None,
        **budget: Unpack[BudgetOptions],
    ) -> Rpc[pb.CompareResponse]:
        """Runs each solver on the budget. "cp-sat-cold" is CP-SAT without the heuristic's plan."""
        return Rpc("Compare", compare_request(instance, solvers, budget), timeout, whole)

    @Unary
    def evaluate(
        self, instance: Instance, schedule: Schedule, *, timeout: float | None = None
    ) -> Rpc[pb.EvaluateResponse]:
        """Measures a schedule, and lists every rule it breaks."""
        request = pb.EvaluateRequest(instance=instance, schedule=schedule)
        return Rpc("Evaluate", request, timeout, whole)

    @Unary
    def promise(
        self,
        instance: Instance,
        order: Order,
        *,
        current_plan: Schedule | None = None,
        pins: Sequence[Pin] = (),
        frozen_period: int = 0,
        timeout: float | None = None,
        **budget: Unpack[BudgetOptions],
    ) -> Rpc[pb.PromiseResponse]:
        """The earliest due date found for a new order that delays no other.

        `pins` and `frozen_period`, in ticks, hold batches of `current_plan` in place.
        """
        options: PromiseOptions = {**budget, "pins": pins, "frozen_period": frozen_period}
        request = promise_request(instance, order, current_plan, options)
        return Rpc("Promise", request, timeout, whole)

    @Unary
    def replan(
        self,
        instance: Instance,
        update: Update,
        *,
        timeout: float | None = None,
        **options: Unpack[ReplanOptions],
    ) -> Rpc[pb.SolveResponse]:
        """The plan, brought up to date. `stream_solve` and `submit_job` take `update` too."""
        request = replan_request(instance, update, options)
        return Rpc("Replan", request, timeout, attrgetter("response"))

    @Unary
    def submit_job(
        self,
        instance: Instance,
        *,
        request_id: str | None = None,
        labels: Mapping[str, str] | None = None,
        timeout: float | None = None,
        **options: Unpack[SolveOptions],
    ) -> Rpc[jobs.Job]:
        """Queues a solve. Give a `request_id` of your own to be safe across your own restarts."""
        request = jobs.SubmitJobRequest(
            request=solve_request(instance, **options),
            request_id=request_id or str(uuid.uuid4()),
            labels=labels,
        )
        return Rpc("SubmitJob", request, timeout, _job)

    @Unary
    def get_job(
        self, job_id: str, *, include_request: bool = False, timeout: float | None = None
    ) -> Rpc[jobs.Job]:
        """The job, with its best answer so far."""
        request = jobs.GetJobRequest(id=job_id, include_request=include_request)
        return Rpc("GetJob", request, timeout, _job)

    @Streaming
    def watch_job(self, job_id: str, *, timeout: float | None = None) -> Rpc[jobs.Job]:
        """The job now and after each change, until it ends. Outlasts a restart of the server."""
        return _watch(job_id, timeout)

    @LastOfStream
    def wait_job(self, job_id: str, *, timeout: float | None = None) -> Rpc[jobs.Job]:
        """The job, once it has ended."""
        return _watch(job_id, timeout)

    @Unary
    def list_jobs(
        self,
        *,
        state: jobs.JobState.ValueType = jobs.JOB_STATE_UNSPECIFIED,
        request_id: str = "",
        labels: Mapping[str, str] | None = None,
        page_size: int = 0,
        page_token: str = "",
        timeout: float | None = None,
    ) -> Rpc[jobs.ListJobsResponse]:
        """One page of this key's jobs that match all that is given, newest first."""
        request = jobs.ListJobsRequest(
            state=state,
            request_id=request_id,
            labels=labels,
            page_size=page_size,
            page_token=page_token,
        )
        return Rpc("ListJobs", request, timeout, whole)

    @Unary
    def cancel_job(self, job_id: str, *, timeout: float | None = None) -> Rpc[jobs.Job]:
        """Stops a job, which keeps its best plan."""
        return Rpc("CancelJob", jobs.CancelJobRequest(id=job_id), timeout, _job)

    @Unary
    def delete_job(self, job_id: str, *, timeout: float | None = None) -> Rpc[None]:
        """Removes a job that has ended. Never repeated: a second try would find no job."""
        request = jobs.DeleteJobRequest(id=job_id)
        return Rpc("DeleteJob", request, timeout, lambda _: None, repeatable=False)

    @Unary
    def render(
        self,
        instance: Instance,
        schedule: Schedule,
        format: RenderFormat = "html",
        *,
        timeout: float | None = None,
    ) -> Rpc[reports.RenderResponse]:
        """A plan's Gantt page or chart, or its load list."""
        return _render(format, timeout, instance=instance, schedule=schedule)

    @Unary
    def render_job(
        self, job_id: str, format: RenderFormat = "html", *, timeout: float | None = None
    ) -> Rpc[reports.RenderResponse]:
        """The same for a job's best answer so far."""
        return _render(format, timeout, job_id=job_id)

    @Unary
    def server_info(self, *, timeout: float | None = None) -> Rpc[GetServerInfoResponse]:
        """The server's version and limits."""
        return Rpc("GetServerInfo", GetServerInfoRequest(), timeout, whole)

    @Several
    def list_plants(self, *, timeout: float | None = None) -> "Steps[list[Plant]]":
        """The plants on which this key has a role, without their models."""
        from batchline.v1.plant_service_pb2 import ListPlantsRequest

        return all_pages("ListPlants", ListPlantsRequest(), "plants", timeout)
