"""The queue that all workers share, on DBOS.

A workflow carries only a job's id. The job itself is in our own table, whose format we keep.
"""

import logging
import re
import time
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import sqlalchemy as sa
from dbos import (
    DBOS,
    DBOSClient,
    DBOSPortableJSONSerializer,
    EnqueueOptions,
    WorkflowSerializationFormat,
    WorkflowStatus,
)
from dbos import error as dbos_error

from batchline_server.jobs.database import CONNECTIONS, Database

# These four are stored. DBOS gives work only to its own application version, so that names the
# workflow's shape and not the release: an upgrade must not strand jobs.
APPLICATION = "batchline"
APPLICATION_VERSION = "1"
QUEUE = "batchline-jobs"
WORKFLOW = "batchline.solve_job"

POLL_INTERVAL = 0.5
SWEEP_SIZE = 500
STRANDED_AFTER = 5.0
_WITHDRAWN = re.compile("Waiting for the (owner's )?recorded outcome|Workflow status not found")
_ENDED = ["SUCCESS", "ERROR", "CANCELLED", "MAX_RECOVERY_ATTEMPTS_EXCEEDED"]


class Ticket(NamedTuple):
    """A job's place in the queue. It gets another only if its workflow ends before it does."""

    job_id: str
    number: int = 0

    @classmethod
    def parse(cls, workflow_id: str) -> Self:
        job_id, _, number = workflow_id.partition(".")
        return cls(job_id, int(number))

    def __str__(self) -> str:
        return f"{self.job_id}.{self.number}"


def _tells_of_withdrawal(record: logging.LogRecord) -> bool:
    """DBOS cannot cancel a workflow only if it still waits, so one may be withdrawn as it starts.

    Its job has ended by then, and nothing is lost. DBOS logs that as a failure all the same.
    """
    error = record.exc_info[1] if record.exc_info else None
    gone = dbos_error.DBOSAwaitedWorkflowCancelledError, dbos_error.DBOSNonExistentWorkflowError
    return isinstance(error, gone) or bool(_WITHDRAWN.search(record.getMessage()))


class JobQueue:
    """Its methods block, apart from `wake`."""

    def __init__(self, database: Database, worker_id: str, takes_jobs: bool) -> None:
        self._url = database.url.render_as_string(hide_password=False)
        self._worker_id, self._takes_jobs = worker_id, takes_jobs
        self._engine = database.engines.make(CONNECTIONS)
        self._open = False
        self._running: set[str | None] = set()
        self._unattended_since: dict[str, float] = {}
        # In an outage it warns at every poll, and we have logged the cause.
        logging.getLogger("dbos").addFilter(lambda _: database.is_up)
        logging.getLogger("dbos").addFilter(lambda record: not _tells_of_withdrawal(record))
        self._client = DBOSClient(
            system_database_engine=database.engine,
            serializer=DBOSPortableJSONSerializer(),
            application_name=APPLICATION,
            lazy=True,
            retry_connection_errors=False,
        )

    def create_tables(self) -> None:
        DBOS.migrate(self._url)

    def open(self, run_job: Callable[[str], None]) -> None:
        # We count a job's crashes ourselves, so that it fails with a reason.
        @DBOS.workflow(name=WORKFLOW, max_recovery_attempts=None)
        def solve_job(job_id: str) -> None:
            self._running.add(DBOS.workflow_id)
            try:
                DBOS.run_step({"name": "run"}, run_job, job_id)
            finally:
                self._running.discard(DBOS.workflow_id)

        DBOS(
            config={
                "name": APPLICATION,
                "application_version": APPLICATION_VERSION,
                "executor_id": self._worker_id,
                "system_database_url": self._url,
                "system_database_engine": self._engine,
                "serializer": DBOSPortableJSONSerializer(),  # the default is pickle
                "use_listen_notify": False,
                "log_level": "WARNING",
            }
        )
        DBOS.listen_queues([QUEUE] if self._takes_jobs else [])
        DBOS.launch()
        self._open = True

    def close(self) -> None:
        """Takes no more jobs. Those that are running stay on this worker's account."""
        self._open = False
        DBOS.destroy()

    def set_jobs_per_worker(self, count: int) -> None:
        stored = self._client.retrieve_queue(QUEUE)
        if stored and stored.worker_concurrency == count:
            return
        self._client.register_queue(
            QUEUE,
            worker_concurrency=count,
            polling_interval_sec=POLL_INTERVAL,
            on_conflict="always_update",
        )

    def enqueue(self, connection: sa.Connection, ticket: Ticket, turn: int) -> None:
        options: EnqueueOptions = {
            "workflow_name": WORKFLOW,
            "queue_name": QUEUE,
            "workflow_id": str(ticket),
            "priority": max(turn, 1),  # jobs of format 1 have the turn 0
            "app_version": APPLICATION_VERSION,
            "serialization_type": WorkflowSerializationFormat.PORTABLE,
        }
        self._client.enqueue_in_transaction(connection, options, ticket.job_id)

    def withdraw(self, job_id: str) -> None:
        """Takes a job that has ended out of the queue, where it would hold up the next."""
        waiting = self._list(workflow_id_prefix=f"{job_id}.", status="ENQUEUED")
        self._client.cancel_workflows([workflow.workflow_id for workflow in waiting])

    def end_stranded(self) -> None:
        """Ends our workflows that no thread runs, because an outage cut off their start or end."""
        now, since = time.monotonic(), self._unattended_since
        mine = self._list(status="PENDING", executor_id=self._worker_id)
        unattended = {workflow.workflow_id for workflow in mine} - self._running
        self._unattended_since = {each: since.get(each, now) for each in unattended}
        if stranded := [each for each in unattended if now - since.get(each, now) > STRANDED_AFTER]:
            self._client.cancel_workflows(stranded)

    def wake(self) -> None:
        if self._open and self._takes_jobs:
            DBOS.wake_queue(QUEUE)

    def workers_with_jobs(self) -> set[str]:
        running = self._list(status="PENDING")
        return {workflow.executor_id for workflow in running if workflow.executor_id}

    def take_back_from(self, worker_id: str) -> int:
        """Requeues a dead worker's jobs, and counts them. DBOS never does so unasked."""
        return len(DBOS.recover_workflows([worker_id]))

    def used_tickets(self) -> list[Ticket]:
        ended = self._list(status=_ENDED, limit=SWEEP_SIZE)
        return [Ticket.parse(workflow.workflow_id) for workflow in ended]

    def discard(self, tickets: list[Ticket]) -> None:
        self._client.delete_workflows([str(ticket) for ticket in tickets])

    def _list(self, **filters: Any) -> list[WorkflowStatus]:
        return self._client.list_workflows(
            name=WORKFLOW, load_input=False, load_output=False, **filters
        )
