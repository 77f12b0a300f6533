"""The commands on jobs, which a server solves in the background."""

import os
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from batchline.field_errors import refusal
from batchline.v1 import job_service_pb2 as pb
from batchline.v1.instance_pb2 import Instance
from batchline_client import terminal
from batchline_client.cli import flags
from batchline_client.cli.connection import connect
from batchline_client.cli.inputs import Inputs
from batchline_client.cli.outputs import ALL_FORMATS, as_json, deliver, show
from batchline_client.cli.solving import progress
from batchline_client.cli.statuses import DONE, FAILED, status_of
from batchline_client.terminal.streams import emit, plain, say

if TYPE_CHECKING:
    from batchline_client import Client
    from batchline_client.terminal.page import Page

_STATES = {name.removeprefix("JOB_STATE_").lower(): n for name, n in pb.JobState.items() if n}
_UNFINISHED = (pb.JOB_STATE_QUEUED, pb.JOB_STATE_RUNNING)
_LARGEST_PAGE = 500

_Action = Callable[[Namespace, Inputs, "Client"], int]


def register(add_command: flags.AddCommand) -> None:
    def add(synopsis: str, summary: str, action: _Action, *groups: Callable[..., None]) -> None:
        parser = add_command(synopsis, summary, _connected(action))
        for add_flags in groups:
            add_flags(parser)
        flags.add_server(parser, "$BATCHLINE_SERVER")

    add("submit FILE", "queue a solve, and print the job's id", submit, _add_submission)
    add("get ID", "show a job and its best plan so far", get, _add_id, _add_result)
    add("watch ID", "follow a job to its end, then show it", watch, _add_id, _add_result)
    add("list", "list your jobs, newest first", list_jobs, _add_paging)
    add("cancel ID", "stop a job; it keeps its best plan", cancel, _add_id, _add_result)
    add("delete ID", "remove a job that has ended", delete, _add_id)


def submit(args: Namespace, inputs: Inputs, client: "Client") -> int:
    if args.output and not args.wait:
        raise refusal("--output", "needs --wait, or use it on batchline jobs watch")
    instance = inputs.instance()
    options = flags.solve_options(args, inputs.starting_plan(instance))
    job = client.submit_job(instance, request_id=args.request_id, timeout=args.timeout, **options)
    if not args.wait:
        emit(as_json(job) if args.json else plain(job.id))
        return DONE
    say(f"Submitted job {job.id}")
    return _deliver(args, _follow(args, client, job), instance)


def get(args: Namespace, inputs: Inputs, client: "Client") -> int:
    instance = _instance(args, inputs, client)
    return _deliver(args, client.get_job(args.id, timeout=args.timeout), instance)


def watch(args: Namespace, inputs: Inputs, client: "Client") -> int:
    instance = _instance(args, inputs, client)
    job = client.get_job(args.id, timeout=args.timeout)
    return _deliver(args, _follow(args, client, job), instance)


def cancel(args: Namespace, inputs: Inputs, client: "Client") -> int:
    instance = _instance(args, inputs, client)
    _deliver(args, client.cancel_job(args.id, timeout=args.timeout), instance)
    return DONE


def delete(args: Namespace, inputs: Inputs, client: "Client") -> int:
    client.delete_job(args.id, timeout=args.timeout)
    say(f"Deleted job {args.id}")
    return DONE


def list_jobs(args: Namespace, inputs: Inputs, client: "Client") -> int:
    found = pb.ListJobsResponse()
    while True:
        page = client.list_jobs(
            state=_STATES.get(args.state, pb.JOB_STATE_UNSPECIFIED),
            page_size=_LARGEST_PAGE if args.all else args.limit - len(found.jobs),
            page_token=found.next_page_token,
            timeout=args.timeout,
        )
        found.jobs.extend(page.jobs)
        found.next_page_token = page.next_page_token
        if not page.next_page_token or (not args.all and len(found.jobs) >= args.limit):
            break
    show(args, found, lambda page: terminal.add_jobs(page, found.jobs))
    if found.next_page_token:
        say("There are older jobs; --all lists them")
    return DONE


def _connected(action: _Action) -> Callable[[Namespace, Inputs], int]:
    def run(args: Namespace, inputs: Inputs) -> int:
        args.server = args.server or os.environ.get("BATCHLINE_SERVER")
        if not args.server:
            raise refusal("--server", "jobs live on a server: name one, or set BATCHLINE_SERVER")
        with connect(args) as client:
            return action(args, inputs, client)

    return run


def _follow(args: Namespace, client: "Client", job: pb.Job) -> pb.Job:
    updates = client.watch_job(job.id, timeout=args.timeout)
    try:
        with closing(updates), progress("waiting", lambda: job.response):
            for update in updates:
                job = update
    except KeyboardInterrupt:
        say(f"The job goes on. To stop it: batchline jobs cancel {job.id}")
    return job


def _instance(args: Namespace, inputs: Inputs, client: "Client") -> Instance | None:
    """Charts and load lists need it. A server of release 1 does not send it back."""
    if args.file:
        return inputs.instance()
    needy = [path for path in args.output if path.suffix.lower() != ".json"]
    if needy or not args.json:
        job = client.get_job(args.id, include_request=True, timeout=args.timeout)
        if job.HasField("request"):
            return job.request.instance
    if needy:
        raise refusal(f"--output {needy[0]}", "needs the job's instance: add --instance FILE")
    return None


def _deliver(args: Namespace, job: pb.Job, instance: Instance | None) -> int:
    if job.response.HasField("instance"):
        instance = job.response.instance

    def lay_out(page: "Page") -> None:
        terminal.add_job(page, job, instance)

    deliver(args, instance or Instance(), job.response, lay_out, whole=job)
    if job.state in _UNFINISHED:
        return DONE
    return FAILED if job.state == pb.JOB_STATE_FAILED else status_of(job.response)


def _add_id(parser: ArgumentParser) -> None:
    parser.add_argument("id", type=flags.identifier, metavar="ID", help="the job's id")


def _add_submission(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--request-id", type=flags.identifier, metavar="ID", help="makes it safe to submit again"
    )
    parser.add_argument("--wait", action="store_true", help="follow the job, then show its plan")
    flags.add_solver(parser)
    flags.add_starting_plan(parser)
    flags.add_output(parser, ALL_FORMATS)
    flags.add_instance_or_paper(parser)


def _add_result(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--instance",
        dest="file",
        type=Path,
        metavar="FILE",
        help="the job's instance (default: the one that the server kept)",
    )
    flags.add_output(parser, ALL_FORMATS)
    flags.add_reading(parser)


def _add_paging(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--state", choices=_STATES, help="only jobs in this state")
    add("--limit", type=flags.count, default=50, metavar="N", help="at most (default: 50)")
    add("--all", action="store_true", help="every job, however many")
    add("--json", action="store_true", help="print protobuf JSON, and nothing else")
