"""A replan, or a solve with best effort, as read from its message."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from batchline.v1.schedule_pb2 import Schedule
from batchline.v1.scheduler_service_pb2 import SolveRequest
from batchline_solver.engine.call import Allowance
from batchline_solver.engine.limits import Limits
from batchline_solver.engine.methods import Solver
from batchline_solver.messages import requests
from batchline_solver.messages.budget import read_budget
from batchline_solver.messages.errors import Errors
from batchline_solver.replanning.loads import Load
from batchline_solver.replanning.news import read_news
from batchline_solver.replanning.repair.holds import Firmness, firmness_of
from batchline_solver.replanning.situation import Situation
from batchline_solver.replanning.updating import situation_after
from batchline_solver.support.collector import collector_paused


@dataclass(frozen=True)
class Request:
    """Where the plant stands, which loads should stay, and how to plan the rest."""

    situation: Situation
    solver: Solver
    allowance: Allowance
    starting_plan: Schedule
    cold_start: bool
    best_effort: bool
    is_replan: bool
    min_gain: float | None  # None leaves a plan alone while it holds, and else takes the default
    firmness: Mapping[Load, Firmness] = field(default_factory=dict)


@collector_paused()
def read_request(message: SolveRequest, limits: Limits) -> Request:
    """For a message with an update or with best effort. Raises InvalidInputError."""
    how = message.starting_plan, message.cold_start, message.best_effort
    if not message.HasField("update"):
        _, asked, allowance = requests.read_solve(message, limits)
        situation = Situation(message.instance)
        return Request(situation, asked.solver, allowance, *how, is_replan=False, min_gain=0)
    errors, update = Errors(limits), message.update
    allowance = read_budget(message.budget, errors)
    solver = requests.read_solver(message, "", errors)
    requests.check_whole(message, errors)
    news = read_news(message.instance, update, errors)
    situation = situation_after(news)
    return Request(
        situation,
        solver,
        allowance,
        *how,
        is_replan=True,
        min_gain=update.min_gain if update.HasField("min_gain") else None,
        firmness=firmness_of(situation, range(news.now, news.now + update.frozen_period)),
    )
