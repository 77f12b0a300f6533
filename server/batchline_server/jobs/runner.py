"""Solves one job: resumes from its best plan, saves each better one, and tries again on a crash."""

import asyncio
import json
import math
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import TypeAlias, TypeVar

from batchline.field_errors import InvalidInputError
from batchline_plant.service import ProposalKey
from batchline_server import logs
from batchline_server.errors import DatabaseDownError
from batchline_server.jobs import rows, tables
from batchline_server.jobs.attempts import Attempt, Attempts, handed_back
from batchline_server.jobs.proposals import proposal_of
from batchline_server.outlines import Outlined, pb
from batchline_server.plants.record import Record
from batchline_server.settings import Settings
from batchline_server.spools import Spool
from batchline_server.workers.answers import (
    best_of,
    brings_plan,
    cause_of,
    count_solve,
    response_of,
)
from batchline_server.workers.compiler import Compiler
from batchline_server.workers.pool import Pool
from batchline_server.workers.process import OVERRUN, Task
from batchline_server.workers.wire import Kind
from batchline_solver import api

CHECK_INTERVAL = 0.25  # for a better plan to save, and for a cancellation
SAVE_TIME_EVERY = 5.0
SHORTEST_RESUME = 2.0  # enough to read and check the plan that it resumes from
RETRY_DELAY = 0.5
PROPOSAL_GRACE = 120.0  # beyond its time limit, to read the record and to store the answer
_CRASHES = (pb.STOP_REASON_CRASHED, pb.STOP_REASON_MEMORY_LIMIT)

T = TypeVar("T")
_Answer: TypeAlias = Outlined[pb.SolveResponse]


class JobRunner:
    def __init__(
        self, attempts: Attempts, record: Record, pool: Pool, compiler: Compiler, settings: Settings
    ) -> None:
        self._attempts, self._pool, self._compiler = attempts, pool, compiler
        self._record = record
        self._limits, self._max_strikes = settings.limits, settings.max_job_attempts
        self._running: set[asyncio.Task[object]] = set()
        self.stopping = False

    async def run(self, job_id: str) -> None:
        logs.request_id.set(job_id)
        if task := asyncio.current_task():
            self._running.add(task)
            task.add_done_callback(self._running.discard)
        with suppress(DatabaseDownError):  # raised only when stopping; another worker carries on
            while not self.stopping and (attempt := await self._begin(job_id)):
                logs.info("job started", job=job_id, attempt=attempt.number)
                if not await self._attempt(attempt):
                    break

    async def stop(self) -> None:
        """Saves the best plans, and hands the jobs back."""
        self.stopping = True
        self._pool.stop_tasks()
        await asyncio.gather(*self._running, return_exceptions=True)

    async def _begin(self, job_id: str) -> Attempt | None:
        failure = self._failure("its worker died or lost touch with the database")
        strikes = self._max_strikes
        if await self._insist(lambda: self._attempts.fail_if_struck_out(job_id, strikes, failure)):
            logs.info("job ended", job=job_id, state=tables.FAILED)
            if proposal := proposal_of(job_id):
                await self._insist(lambda: self._record.fail(proposal, failure))
        return await self._insist(lambda: self._attempts.begin(job_id))

    async def _attempt(self, attempt: Attempt) -> bool:
        """True if the job needs another attempt here."""
        if proposal := proposal_of(attempt.job_id):
            return await self._attempt_proposal(attempt, proposal)
        try:
            task = self._task(attempt)
            if not await self._solve(attempt, task):
                logs.info("job cancelled or taken over", job=attempt.job_id)
                return False
            response = _job_answer(response_of(task, pb.SolveResponse), attempt)
        except InvalidInputError as error:
            # It was checked when it was submitted, so this worker's limits are lower.
            await self._end(attempt, tables.FAILED, None, f"A worker refused it: {error}")
            return False
        reason = response.outline.stop_reason
        if reason == pb.STOP_REASON_SHUTDOWN:
            await self._write(attempt, _progress(attempt, task) | handed_back())
            logs.info("job handed back", job=attempt.job_id)
        elif reason not in _CRASHES:
            await self._end(attempt, tables.SUCCEEDED, response)
        elif attempt.strikes >= self._max_strikes:
            await self._end(attempt, tables.FAILED, response, self._failure(cause_of(task)))
        else:
            return await self._write(attempt, _progress(attempt, task))
        return False

    async def _attempt_proposal(self, attempt: Attempt, proposal: ProposalKey) -> bool:
        """Its process reads the question and stores the answer. Each attempt starts afresh."""
        database = self._attempts.database
        patience = await self._insist(lambda: self._record.time_limit(proposal)) + PROPOSAL_GRACE
        detail = json.dumps([database.access, proposal])
        task = Task(Kind.PROPOSAL, Spool(), math.inf, patience, detail)
        self._compiler.start_for([pb.SOLVER_AUTO])
        if not await self._solve(attempt, task):
            logs.info("job cancelled or taken over", job=attempt.job_id)
            return False
        reason = task.interruption
        if reason == pb.STOP_REASON_SHUTDOWN:
            await self._write(attempt, handed_back())
            logs.info("job handed back", job=attempt.job_id)
            return False
        if isinstance(task.refusal, DatabaseDownError) or (reason and not database.is_up):
            await asyncio.sleep(RETRY_DELAY)
            return await self._write(attempt, handed_back())  # an outage is no strike
        if task.errors:
            failure = f"A worker refused it: {InvalidInputError(task.errors)}"
        elif reason is None:
            await self._end(attempt, tables.SUCCEEDED, None)
            return False
        elif attempt.strikes < self._max_strikes:
            return True
        else:
            failure = self._failure(cause_of(task))
        await self._insist(lambda: self._record.fail(proposal, failure))
        await self._end(attempt, tables.FAILED, None, failure)
        return False

    def _task(self, attempt: Attempt) -> Task:
        limit = api.time_limit(attempt.request.outline.budget, self._limits)
        if attempt.seconds_spent:
            limit = max(limit - attempt.seconds_spent, min(limit, SHORTEST_RESUME))

        def resume(request: pb.SolveRequest) -> None:
            if attempt.seconds_spent:
                request.budget.time_limit.FromNanoseconds(math.ceil(1e9 * limit))
            if attempt.best.HasField("schedule"):
                request.starting_plan.CopyFrom(attempt.best.schedule)
                request.cold_start = False

        request, whole = attempt.request.changed(resume)
        self._compiler.start_for([request.solver])
        return Task(Kind.SOLVE, whole, math.inf, limit + OVERRUN, brings_plan=brings_plan(request))

    async def _solve(self, attempt: Attempt, task: Task) -> bool:
        """Runs the task, saving as it goes. False if the job stopped being this attempt's."""
        solving = asyncio.create_task(self._run_unless_stopping(task))
        saved, saved_at = task.best, 0.0
        try:
            while not (await asyncio.wait([solving], timeout=CHECK_INTERVAL))[0]:
                best, seconds = task.best, task.seconds_run()
                with suppress(DatabaseDownError):  # solve on, and save when it is back
                    if best is not saved or seconds > saved_at + SAVE_TIME_EVERY:
                        values = _progress(attempt, task, with_plan=best is not saved)
                        current = await self._attempts.write(attempt, values)
                        saved, saved_at = best, seconds
                    else:
                        current = await self._attempts.is_current(attempt)
                    if not current:
                        return False
            solving.result()  # a task that never ran must not pass for an answer
            return True
        finally:
            solving.cancel()

    async def _run_unless_stopping(self, task: Task) -> None:
        if self.stopping:
            task.interruption = pb.STOP_REASON_SHUTDOWN
        else:
            await self._pool.run(task)

    async def _end(
        self, attempt: Attempt, state: str, response: _Answer | None, failure: str = ""
    ) -> None:
        values = rows.ended(state, failure) | (rows.answered(response) if response else {})
        if await self._write(attempt, values):
            logs.info("job ended", job=attempt.job_id, state=state)
            if response:
                count_solve(response.outline)

    async def _write(self, attempt: Attempt, values: dict[str, object]) -> bool:
        return await self._insist(lambda: self._attempts.write(attempt, values))

    async def _insist(self, transaction: Callable[[], Awaitable[T]]) -> T:
        while True:
            try:
                return await transaction()
            except DatabaseDownError:
                if self.stopping:
                    raise
                await asyncio.sleep(RETRY_DELAY)

    def _failure(self, cause: str) -> str:
        return f"Given up at the limit max_job_attempts ({self._max_strikes}): {cause}."


def _progress(attempt: Attempt, task: Task, with_plan: bool = True) -> dict[str, object]:
    values: dict[str, object] = {"seconds_spent": attempt.seconds_spent + task.seconds_run()}
    if with_plan and task.best:
        answer = _job_answer(best_of(task, pb.SolveResponse), attempt)
        values |= rows.answered(answer.changed(lambda each: each.ClearField("stop_reason")))
    return values


def _job_answer(found: _Answer, attempt: Attempt) -> _Answer:
    """The job's answer, given this attempt's: it may have died before it read the old plan."""

    def join(answer: pb.SolveResponse) -> None:
        reason = answer.stop_reason
        nanoseconds = round(1e9 * attempt.seconds_spent) + answer.solve_time.ToNanoseconds()
        if attempt.best.HasField("schedule") and answer.HasField("schedule"):
            answer.notes.append(f"Attempt {attempt.number} resumed from the best plan before it.")
        elif attempt.best.HasField("schedule"):
            answer.CopyFrom(attempt.best)
            answer.stop_reason = reason
        answer.solve_time.FromNanoseconds(nanoseconds)

    return found.changed(join)
