"""Short ways to call the solver in tests."""

from itertools import count

from google.protobuf.json_format import ParseDict

from batchline.v1 import scheduler_service_pb2 as service
from batchline_solver import api
from batchline_solver.checker import check, measure
from batchline_solver.engine.incumbent import FAULT
from batchline_solver.methods import heuristic
from batchline_solver.methods.contract import Budget, ignore

SOLVERS = ["HEURISTIC", "CP_SAT", "SEARCH", "AUTO"]


def solve_request(instance, solver="HEURISTIC", **fields):
    request = {"instance": instance, "solver": f"SOLVER_{solver}", **fields}
    return ParseDict(request, service.SolveRequest())


def promise_request(instance, new_order, **budget):
    request = {"instance": instance, "order": new_order, "budget": budget}
    return ParseDict(request, service.PromiseRequest())


def faults(response):
    """The engine covers up for a method that goes wrong. Tests must not."""
    return [note for note in response.notes if note.startswith(FAULT)]


def solve(instance, solver="HEURISTIC", **fields):
    response = api.solve(solve_request(instance, solver, **fields))
    assert faults(response) == []
    return response


def quick_plan(problem):
    return heuristic.solve(problem, Budget(), None, ignore).plan


def first_plan(problem):
    """The heuristic's first. Where there is none, it gives up sooner than in `quick_plan`."""
    polls = count()
    briefly = Budget(cancelled=lambda: next(polls) > 5, only_a_start=True)
    return heuristic.solve(problem, briefly, None, ignore).plan


def rank(problem, plan):
    """The plan must obey every rule."""
    assert check(problem, plan) == []
    return problem.rank(measure(problem, plan))


def evaluate(instance, batches):
    request = {"instance": instance, "schedule": {"batches": batches}}
    return api.evaluate(ParseDict(request, service.EvaluateRequest()))
