"""Work that runs in the background and ends in a proposal, such as a solve or a replan."""

import threading
import time
from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from typing import cast

from batchline.field_errors import InvalidInputError, refusal
from batchline.v1 import scheduler_service_pb2 as pb
from batchline_client.board import proposals
from batchline_client.board.calls import Calls, Watch
from batchline_client.board.form import Form
from batchline_client.board.version import Version
from batchline_client.board.workspace import Proposal
from batchline_client.errors import ServerError
from batchline_client.requests import SOLVERS, BudgetOptions, SolveOptions, SolverName

# Drawing a plan takes time from the solver, so a large one is drawn seldom.
_BATCHES_A_SECOND = 1500

Preview = tuple[Version, pb.SolveResponse]


class Task:
    def __init__(self, name: str, version: Version, work: Callable[[Watch], Proposal]) -> None:
        self.name, self.watch, self.began = name, Watch(), time.monotonic()
        self._version, self._work = version, work
        self._preview: Preview | None = None
        self._next_preview = 0.0

    def start(self, on_end: Callable[[Proposal], None]) -> None:
        threading.Thread(target=lambda: on_end(self._run()), daemon=True).start()

    def preview(self) -> Preview | None:
        best = self.watch.best
        is_new = best and best.schedule.batches and not (self._preview and self._preview[1] is best)
        if best and is_new and time.monotonic() >= self._next_preview:
            self._preview = proposals.version_after(self._version, best, self.name), best
            self._next_preview = time.monotonic() + len(best.schedule.batches) / _BATCHES_A_SECOND
        return self._preview

    def _run(self) -> Proposal:
        try:
            return self._work(self.watch)
        except InvalidInputError as refused:
            return proposals.failure("The request was refused", list(map(str, refused.errors)))
        except ServerError as error:
            if self.watch.stop.is_set():
                return proposals.failure("Stopped before there was an answer", [])
            return proposals.failure("The server did not answer", [str(error)])
        except Exception as error:  # the page would otherwise wait for ever
            fault = f"{type(error).__name__}: {error}"
            return proposals.failure("Batchline failed, through a fault of its own", [fault])


def solve(calls: Calls, version: Version, form: Form, budget: BudgetOptions) -> Task:
    """Goes through a replan where the old plan holds something that a plain solve would lose."""
    options, news = _options(form, budget), version.news
    has_begun = bool(version.instance.fixed_batches) or any(
        order.progress for order in version.plan.basis.orders
    )
    if news.actuals or news.rejects:
        raise refusal("", "Replan first, to take in what you recorded.")
    if form.has("now") and not version.plan.batches:
        instance = deepcopy(version.instance)
        if (now := form.tick("now", version, "Plan from")) != version.now:
            instance.now = now
        version = replace(version, instance=instance)
    # Only a replan gives back the tools that were kept for an order that was left out.
    is_outdated = bool(version.pending or version.left_out.orders)
    if news.pins or news.frozen_period or (is_outdated and has_begun):
        options["update"] = update = version.update()
        update.min_gain = 0
    return _planning("Solving", "Solved", calls, version, options)


def replan(calls: Calls, version: Version, form: Form, budget: BudgetOptions) -> Task:
    if not version.plan.batches:
        raise refusal("", "There is no plan to repair. Solve first.")
    news, now = deepcopy(version.news), form.tick("now", version, "It is now")
    if now < version.now:
        earliest = version.when(version.now)
        raise refusal("It is now", f"cannot be before the plan's own now, {earliest}")
    news.frozen_period = form.duration("frozen", version, "Frozen period")
    version, options = replace(version, news=news), _options(form, budget)
    options["update"] = update = version.update()
    update.now = now
    return _planning("Replanning", "Replanned", calls, version, options)


def _planning(name: str, done: str, calls: Calls, version: Version, options: SolveOptions) -> Task:
    def work(watch: Watch) -> Proposal:
        began = time.monotonic()
        try:
            answer = calls.solve(version.whole_instance(), options, watch)
        except ServerError:
            if watch.best is None or not watch.best.HasField("schedule"):
                raise
            answer, stopped = deepcopy(watch.best), watch.stop.is_set()
            answer.stop_reason = pb.STOP_REASON_CANCELLED if stopped else pb.STOP_REASON_CRASHED
            answer.solve_time.FromNanoseconds(round(1e9 * (time.monotonic() - began)))
        return proposals.of_answer(version, answer, done)

    return Task(name, version, work)


def _options(form: Form, budget: BudgetOptions) -> SolveOptions:
    if form.text("solver") not in SOLVERS:
        raise refusal("Solver", f"must be one of {', '.join(SOLVERS)}")
    solver = cast(SolverName, form.text("solver"))
    return cast(SolveOptions, {**budget, "solver": solver, "best_effort": form.has("bestEffort")})
