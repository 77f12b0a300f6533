"""What a worker process does for each kind of task. Here alone are whole messages built."""

import json
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from google.protobuf.message import Message

from batchline.v1 import scheduler_service_pb2 as pb
from batchline.v1.job_service_pb2 import Job
from batchline.v1.report_service_pb2 import RenderRequest
from batchline_server import encoding
from batchline_server.outlines import outline_type, read_outline
from batchline_server.schema import whole_type
from batchline_server.spools import PIECE_BYTES
from batchline_server.workers.wire import Failure, Kind
from batchline_solver import api
from batchline_solver.support.collector import collector_paused


class Work(NamedTuple):
    data: bytes
    detail: str
    limits: Mapping[str, float]
    call: api.Call
    report: Callable[[Message], None] | None


class Result(NamedTuple):
    data: bytes
    type_name: str = ""  # if it is a message that the server reads

    def outline(self) -> bytes | None:
        """None if the server needs none, or can as well make it itself."""
        if not self.type_name or len(self.data) < PIECE_BYTES:
            return None
        return read_outline(self.data, outline_type(self.type_name)).SerializeToString()


def result_of(response: Message) -> Result:
    return Result(response.SerializeToString(), response.DESCRIPTOR.full_name)


def _call_of(
    request_type: type[Message], function: Callable[[Any, api.Call, Any], Message]
) -> Callable[[Work], Result]:
    def perform(work: Work) -> Result:
        request = request_type.FromString(work.data)
        return result_of(function(request, work.call, work.report))

    return perform


def _validate(work: Work) -> Result:
    request: Any = whole_type(work.detail).FromString(work.data)
    api.validate(request, work.call.limits)
    return Result(b"")


@collector_paused()
def _decode(work: Work) -> Result:
    how = encoding.Encoding(*json.loads(work.detail))
    return Result(encoding.decode(work.data, how, work.limits), how.type_name)


def _render_plan(work: Work) -> Result:
    from batchline_server.workers.rendering import render

    request = RenderRequest.FromString(work.data)
    plan = pb.EvaluateRequest(instance=request.instance, schedule=request.schedule)
    verdict = api.evaluate(plan, work.call)
    instance = (verdict if verdict.HasField("instance") else plan).instance
    document = render(request.format, instance, verdict)
    return Result(document.SerializeToString())


def _render_job(work: Work) -> Result:
    from batchline_server.workers.rendering import render

    job = Job.FromString(work.data)
    instance = (job.response if job.response.HasField("instance") else job.request).instance
    return Result(render(int(work.detail), instance, job.response).SerializeToString())


def _call_on_plant(work: Work, *, is_route: bool = False) -> Result | Failure:
    from batchline_server.workers import plants

    answer = plants.serve(work.detail, work.data, work.limits, work.call, is_route=is_route)
    return answer if isinstance(answer, Failure) else Result(answer)


def _solve_proposal(work: Work) -> Result | Failure:
    from batchline_server.workers import plants

    return plants.solve(work.detail, work.limits, work.call) or Result(b"")


TASKS: dict[Kind, Callable[[Work], Result | Failure]] = {
    Kind.SOLVE: _call_of(pb.SolveRequest, api.solve),
    Kind.COMPARE: _call_of(pb.CompareRequest, api.compare),
    Kind.EVALUATE: _call_of(pb.EvaluateRequest, lambda asked, call, _: api.evaluate(asked, call)),
    Kind.PROMISE: _call_of(pb.PromiseRequest, api.promise),
    Kind.REPLAN: _call_of(pb.ReplanRequest, api.replan),
    Kind.VALIDATE: _validate,
    Kind.DECODE: _decode,
    Kind.ENCODE: lambda work: Result(encoding.to_json(work.data, work.detail)),
    Kind.RENDER_PLAN: _render_plan,
    Kind.RENDER_JOB: _render_job,
    Kind.PLANT_CALL: _call_on_plant,
    Kind.BOARD_ROUTE: lambda work: _call_on_plant(work, is_route=True),
    Kind.PROPOSAL: _solve_proposal,
}
