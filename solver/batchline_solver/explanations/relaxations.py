"""Finds the rule that stands in the way of a plan, by planning without it."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise

from batchline_solver.checker import Audit, Rule, Violation, audit
from batchline_solver.explanations.findings import Code, Finding
from batchline_solver.explanations.parameters import DIAGNOSIS
from batchline_solver.explanations.resource_usage import levels
from batchline_solver.methods.contract import Budget, Method, Proof, run_briefly
from batchline_solver.model import LAST_TICK, Feature, Problem, Terms, Window
from batchline_solver.model.variants import (
    CHANGING_WEIGHTS,
    with_plenty,
    with_weights,
    without_min_loads,
    without_storage_limits,
    without_wait_limits,
)
from batchline_solver.support.wording import Wording, name_orders

_LOT_RULES = Feature.KEEP_WHOLE | Feature.ALONE
_WAIT_LIMITS = Feature.MAX_WAITS | Feature.START_WITHIN


def rule_in_the_way(
    problem: Problem, budget: Budget, methods: Iterable[Method], wording: Wording
) -> Finding | None:
    """A minimum load, resource, store, rule on lots or wait limit without which there is a plan."""
    if problem.features not in CHANGING_WEIGHTS:
        return None
    return _Trials(with_weights(problem, Terms()), budget, list(methods), wording).run()


class _Trials:
    def __init__(
        self, problem: Problem, budget: Budget, methods: list[Method], wording: Wording
    ) -> None:
        self._problem, self._budget, self._methods = problem, budget, methods
        self._wording = wording

    def run(self) -> Finding | None:
        problem, features = self._problem, self._problem.features
        if Feature.MIN_LOADS in features and (found := self._plan(without_min_loads(problem))):
            advice = "A weight on underload allows smaller loads."
            return self._broken(Code.BELOW_MIN_LOAD, found, "the minimum loads", advice)
        everything = range(len(problem.resources))
        if everything and (found := self._plan(with_plenty(problem, everything))):
            short = [resource for resource, _ in _ticks_short(problem, found).most_common()]
            for resource in short[: DIAGNOSIS.single_resources] if len(short) > 1 else ():
                if enough := self._plan(with_plenty(problem, [resource])):
                    return self._short_of([resource], enough)
            return self._short_of(short, found)
        stores = problem.stores
        if stores and (found := self._plan(without_storage_limits(problem, stores))):
            return self._broken(Code.STORAGE_FULL, found, "the limits on storage", "")
        if features & _LOT_RULES and (found := self._plan(_without_lot_rules(problem))):
            return self._broken(Code.KEPT_WHOLE_OR_ALONE, found, "keepWhole and alone", "")
        if features & _WAIT_LIMITS and (found := self._plan(_without_wait_limits(problem))):
            return self._broken(Code.WAIT_LIMIT_UNREACHABLE, found, "the wait limits", "")
        return None

    def _plan(self, variant: Problem) -> Audit | None:
        """A plan for the variant that breaks a rule of the problem itself."""
        for method in self._methods:
            if self._budget.expired():
                break
            outcome = run_briefly(
                method, variant, self._budget.share(DIAGNOSIS.rule_try_share), None, 0
            )
            if outcome.plan is not None and not audit(variant, outcome.plan).violations:
                checked = audit(self._problem, outcome.plan, self._wording)
                return checked if checked.violations else None
            if outcome.proof is Proof.INFEASIBLE:
                break
        return None

    def _broken(self, code: Code, found: Audit, rules: str, advice: str) -> Finding:
        first = found.violations[0]
        text = f"There is a plan without {rules}. One place where it breaks them: {first.message}"
        machine = self._problem.machines[first.machine or 0]
        stage = self._problem.stages[machine.stage].id
        ids = self._orders_in(found, found.violations)
        return Finding(code, f"{text} {advice}".strip(), ids, stage=stage, machine=machine.id)

    def _short_of(self, resources: list[int], found: Audit) -> Finding:
        """The first resource is the one that is short for longest."""
        problem, resource = self._problem, self._problem.resources[resources[0]]
        over_time = levels(resource, found.uses[resources[0]], Window(problem.now, LAST_TICK))
        first = next(level for level in over_time if level.used > level.supply)
        ids = self._orders_in(found, (v for v in found.violations if v.rule is Rule.RESOURCE))
        others = " and of other resources" if len(resources) > 1 else ""
        text = (
            f"There is a plan with more of {resource.id}{others}, for {name_orders(ids)}. At "
            f"{self._wording.tick(first.start)} it takes {first.used}, "
            f"when there is {first.supply}."
        )
        code = Code.RESOURCE_BUSY if first.supply else Code.RESOURCE_OFF_SHIFT
        return Finding(code, text, ids, resource=resource.id)

    def _orders_in(self, found: Audit, violations: Iterable[Violation]) -> tuple[str, ...]:
        batches = (found.plan[each.batch] for each in violations if each.batch is not None)
        indices = {lot.order for batch in batches for lot in batch.lots}
        return tuple(self._problem.orders[index].id for index in sorted(indices))


def _ticks_short(problem: Problem, found: Audit) -> Counter[int]:
    """By resource, for how long from now on the plan uses more than there is."""
    ticks: Counter[int] = Counter()
    for index, (resource, uses) in enumerate(zip(problem.resources, found.uses, strict=True)):
        for level, after in pairwise(levels(resource, uses, Window(problem.now, LAST_TICK))):
            if level.used > level.supply:
                ticks[index] += after.start - level.start
    return ticks


def _without_lot_rules(problem: Problem) -> Problem:
    items = {
        item: replace(
            item, route=tuple(replace(s, keep_whole=False, alone=False) for s in item.route)
        )
        for item in problem.items
    }
    return replace(problem, orders=tuple(replace(o, item=items[o.item]) for o in problem.orders))


def _without_wait_limits(problem: Problem) -> Problem:
    items = {item: without_wait_limits(item) for item in problem.items}
    orders = (replace(order, item=items[order.item], start_by=None) for order in problem.orders)
    return replace(problem, orders=tuple(orders))
