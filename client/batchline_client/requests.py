"""Builds request messages from plain Python values."""

from collections.abc import Sequence
from typing import Literal, TypedDict, Unpack, cast

from batchline.field_errors import FieldError, InvalidInputError, quote
from batchline.strict_json import parse_message
from batchline.v1 import scheduler_service_pb2 as pb
from batchline.v1.instance_pb2 import Instance, Order
from batchline.v1.replan_pb2 import Pin, Update
from batchline.v1.schedule_pb2 import Schedule
from batchline_client.errors import ServerError

SolverName = Literal["auto", "heuristic", "cp-sat", "search"]
ContenderName = Literal[SolverName, "cp-sat-cold"]

SOLVERS = {
    "auto": pb.SOLVER_AUTO,
    "heuristic": pb.SOLVER_HEURISTIC,
    "cp-sat": pb.SOLVER_CP_SAT,
    "search": pb.SOLVER_SEARCH,
}
CONTENDERS = {name: pb.Contender(solver=solver) for name, solver in SOLVERS.items()} | {
    "cp-sat-cold": pb.Contender(solver=pb.SOLVER_CP_SAT, cold_start=True)
}

_AGES = 1e11  # seconds: past any limit, yet within what a Duration holds


class BudgetOptions(TypedDict, total=False):
    """The fields of Budget. One that is left out, or None, takes the server's default."""

    time_limit: float | None  # in seconds
    workers: int | None
    seed: int | None
    work_limit: float | None


class SolveOptions(BudgetOptions, total=False):
    """The other fields of SolveRequest."""

    solver: SolverName
    starting_plan: Schedule | None
    cold_start: bool
    validate_only: bool
    best_effort: bool
    update: Update | None


class ReplanOptions(BudgetOptions, total=False):
    """The other fields of ReplanRequest."""

    solver: SolverName
    best_effort: bool


class PromiseOptions(BudgetOptions, total=False):
    """The other fields of PromiseRequest."""

    pins: Sequence[Pin]
    frozen_period: int  # in ticks


def solve_request(instance: Instance, **options: Unpack[SolveOptions]) -> pb.SolveRequest:
    return pb.SolveRequest(
        instance=instance,
        solver=solver_named(options.pop("solver", "auto")),
        starting_plan=options.pop("starting_plan", None),
        cold_start=options.pop("cold_start", False),
        validate_only=options.pop("validate_only", False),
        best_effort=options.pop("best_effort", False),
        update=options.pop("update", None),
        budget=budget_of(options),
    )


def replan_request(instance: Instance, update: Update, options: ReplanOptions) -> pb.ReplanRequest:
    return pb.ReplanRequest(
        instance=instance,
        update=update,
        solver=solver_named(options.pop("solver", "auto")),
        best_effort=options.pop("best_effort", False),
        budget=budget_of(options),
    )


def compare_request(
    instance: Instance, solvers: Sequence[ContenderName], budget: BudgetOptions
) -> pb.CompareRequest:
    _check_names({f"contenders[{at}]": name for at, name in enumerate(solvers)}, list(CONTENDERS))
    contenders = [CONTENDERS[name] for name in solvers]
    return pb.CompareRequest(instance=instance, contenders=contenders, budget=budget_of(budget))


def promise_request(
    instance: Instance,
    order: Order,
    current_plan: Schedule | None,
    options: BudgetOptions | PromiseOptions,
) -> pb.PromiseRequest:
    rest = cast(PromiseOptions, dict(options))
    checked = parse_message({"frozenPeriod": rest.pop("frozen_period", 0)}, pb.PromiseRequest())
    return pb.PromiseRequest(
        instance=instance,
        order=order,
        current_plan=current_plan,
        pins=rest.pop("pins", ()),
        frozen_period=checked.frozen_period,
        budget=budget_of(rest),
    )


def check_replanned(options: SolveOptions, answer: pb.SolveResponse) -> None:
    """A server of release 1 would ignore the update, and plan from the old now."""
    if options.get("update") and answer.HasField("schedule") and not answer.HasField("revision"):
        raise ServerError("UNIMPLEMENTED", "it is too old to replan; upgrade it")


def solver_named(name: SolverName) -> pb.Solver.ValueType:
    _check_names({"solver": name}, list(SOLVERS))
    return SOLVERS[name]


def budget_of(options: BudgetOptions) -> pb.Budget:
    """Goes through JSON, whose reader names a misspelt option or a number that does not fit."""
    fields = {name: value for name, value in options.items() if value is not None}
    if isinstance(seconds := fields.get("time_limit"), int | float):
        fields["time_limit"] = f"{min(max(seconds, -_AGES), _AGES):.9f}s"
    return parse_message(fields, pb.Budget(), "budget")


def _check_names(given: dict[str, str], known: list[str]) -> None:
    errors = [
        FieldError(field, f"{quote(str(name))} is not one of {', '.join(known)}")
        for field, name in given.items()
        if name not in known
    ]
    if errors:
        raise InvalidInputError(errors)
