"""Finds the plan that is nearest to the old one, around as many holds as can be kept."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from batchline_solver.checker import Audit, Rule, audit
from batchline_solver.explanations.findings import Finding
from batchline_solver.explanations.proofs import prove_infeasible
from batchline_solver.methods import heuristic
from batchline_solver.methods.contract import Budget, Method, ignore
from batchline_solver.model import Batch, Plan, Problem
from batchline_solver.replanning.loads import Load
from batchline_solver.replanning.parameters import REPAIR
from batchline_solver.replanning.repair.gain import gain_of, late_orders
from batchline_solver.replanning.repair.holds import Firmness, Hold, Holds
from batchline_solver.replanning.repair.right_shift import RightShift
from batchline_solver.replanning.repair.trimming import trimmed, with_length
from batchline_solver.replanning.situation import Situation
from batchline_solver.support.collector import collector_paused
from batchline_solver.support.wording import Wording, name_orders

# The rules that a held batch breaks whatever the batches around it do.
_OWN_FAULTS = (Rule.MAX_WAIT, Rule.START_WITHIN, Rule.DUE, Rule.RECIPE, Rule.ALONE)
_NOT_KEPT = "No plan was found that keeps it."
_NO_TIME = "There was no time to find a plan that keeps it."


class Repair(NamedTuple):
    """A plan, and the place in it of each hold that was kept."""

    plan: Plan
    held: Mapping[Hold, Batch]
    is_untouched: bool = False  # the old plan needed nothing


class Repairer:
    """Repairs the waiting loads of one situation. Holds that have given way stay so."""

    @collector_paused()
    def __init__(
        self,
        problem: Problem,
        situation: Situation,
        batches: Mapping[Load, Batch],
        firmness: Mapping[Load, Firmness],
        firm: Collection[int],
        wording: Wording,
    ) -> None:
        """`batches` are the waiting loads. `firm` orders may be late only as a last resort."""
        self._problem, self._situation, self._firm = problem, situation, firm
        self._wording, self._old = wording, frozenset(batches.values())
        pinned = {load for load, how in firmness.items() if how < Firmness.FROZEN}
        self._batches = {
            load: batch
            if firmness.get(load) is Firmness.FIXED
            else with_length(problem, batch, batch.machine) or batch
            for load, batch in trimmed(problem, batches, pinned, situation.ahead).items()
        }
        self._firmness = firmness
        self.reasons: dict[Load, str] = {}  # why each held load first had to give way
        self.stuck: Collection[int] = ()  # after a failure, the orders that found no place

    @cached_property
    @collector_paused()
    def _holds(self) -> Holds:
        set_up_from = self._situation.set_up_from
        return Holds(self._problem, self._batches, self._firmness, set_up_from, self.reasons)

    def obstacles(self) -> tuple[Finding, ...]:
        """Proofs that there is no plan, even with credit for the setups that have begun."""
        findings = prove_infeasible(self._problem, self._wording)
        held = self._holds.places() if findings else {}
        if facts := {hold: batch for hold, batch in held.items() if self._is_fact(hold, batch)}:
            still = prove_infeasible(self.with_fixed(facts), self._wording)
            orders = {order for finding in still for order in finding.orders}
            return tuple(finding for finding in findings if orders.intersection(finding.orders))
        return findings

    def repair(self, budget: Budget, afresh: Method) -> Repair | None:
        """Tries for a plan around the holds, and after each failure lets some of them give way.

        `afresh` plans where no part of the old plan can be completed. After None, see `stuck`.
        """
        for_frozen, for_pins = map(budget.share, (REPAIR.frozen_share, REPAIR.pinned_share))
        for attempt in range(REPAIR.most_tries + 1):
            if attempt == REPAIR.most_tries or (attempt and for_pins.expired()):
                self._holds.release_all(_NOT_KEPT)
            elif attempt and for_frozen.expired():
                self._holds.release_all(_NOT_KEPT, Firmness.FROZEN)
            held = self._holds.places()
            if self._is_undisturbed(held):
                return Repair(self._with_holds(self._batches, held), held, is_untouched=True)
            if budget.expired():
                return None
            if not attempt:
                self._drop_hopeless_holds()
                held = self._holds.places()
            plan, self.stuck = self._plan_around(held, budget, afresh)
            if plan is None:
                names = [self._problem.orders[order].id for order in sorted(self.stuck)]
                whom = f" for {name_orders(names)}" if names else ""
                if not self._holds.make_room_for(self.stuck, f"With it, no plan was found{whom}."):
                    return None
            elif self._holds_stand(plan, held):
                return Repair(plan, held)
        return None

    @collector_paused()
    def any_plan(self, budget: Budget) -> Repair | None:
        """The quickest way to a plan: every hold gives way, and delays are passed on."""
        self.reasons.update(dict.fromkeys(self._firmness, _NO_TIME))
        problem = self._problem
        start = self._with_holds(RightShift(problem, self._batches, {}, {}).long, {})
        if not audit(problem, start).violations:
            return Repair(start, {})
        plans, self.stuck = heuristic.repair(problem, start, budget, old=self._old, firm=self._firm)
        legal = (plan for plan in reversed(plans) if not audit(problem, plan).violations)
        return next((Repair(plan, {}) for plan in legal), None)

    @property
    def old_plan(self) -> Plan:
        """The fixed batches and the waiting loads, as they were planned."""
        return (*self._problem.fixed, *self._old)

    def give_up(self, plan: Plan) -> Repair:
        """A plan that was made anew stands in for the repair, and every hold gives way."""
        self._holds.release_all(_NOT_KEPT)
        return Repair(plan, {})

    def _drop_hopeless_holds(self) -> None:
        """Those that break a rule even where everything only waits its turn."""
        held = self._holds.places()
        loose = {batch: hold for hold, batch in held.items() if hold.firmness >= Firmness.FROZEN}
        if not loose:
            return
        plan = self._with_holds(self._holds.shift.short, held)
        for rule, why, position, _, _ in self.audit(plan, held).violations:
            if rule in _OWN_FAULTS and position is not None and plan[position] in loose:
                self._holds.give_way([loose.pop(plan[position])], why)

    def with_fixed(self, held: Mapping[Hold, Batch]) -> Problem:
        """The problem with the held batches among its fixed ones."""
        if not held:
            return self._problem
        ends = (batch.end for batch in held.values())
        fixed, horizon = (*self._problem.fixed, *held.values()), max(self._problem.horizon, *ends)
        return replace(self._problem, fixed=fixed, horizon=horizon)

    def facts_among(self, held: Mapping[Hold, Batch]) -> list[Batch]:
        """The held batches that the answer's instance must fix."""
        return [batch for hold, batch in held.items() if self._is_fact(hold, batch)]

    def audit(
        self, plan: Plan, held: Mapping[Hold, Batch], problem: Problem | None = None
    ) -> Audit:
        """Checks held batches as planned ones, except that a setup that has begun may have."""
        problem = problem or self._problem
        begun = self._situation.set_up_from
        fixed = [batch for hold, batch in held.items() if hold.firmness is Firmness.FIXED]
        strict = replace(problem, fixed=(*problem.fixed, *fixed))
        checked = audit(strict, plan, self._wording)
        since = {batch: begun[hold.load] for hold, batch in held.items() if hold.load in begun}

        def has_begun_in_time(position: int | None) -> bool:
            if position is None or plan[position] not in since:
                return False
            return plan[position].start - checked.setups[position] >= since[plan[position]]

        broken = [
            v
            for v in checked.violations
            if v.rule is not Rule.NOW or not has_begun_in_time(v.batch)
        ]
        return checked._replace(violations=broken)

    def _is_fact(self, hold: Hold, batch: Batch) -> bool:
        has_begun = batch.start - hold.load.setup < self._problem.now
        return hold.firmness is Firmness.FIXED or (
            has_begun and hold.load in self._situation.set_up_from
        )

    def _with_holds(self, batches: Mapping[Load, Batch], held: Mapping[Hold, Batch]) -> Plan:
        places = {hold.load: batch for hold, batch in held.items()}
        return (*self._problem.fixed, *{**batches, **places}.values())

    def _is_undisturbed(self, held: Mapping[Hold, Batch]) -> bool:
        """The old plan is legal, and misses no date that it did not miss when it was made."""
        problem, situation = self._problem, self._situation
        plan = self._with_holds(self._batches, held)
        if situation.reweighted or not self._old.issuperset(plan[len(problem.fixed) :]):
            return False
        checked = self.audit(plan, held)
        for index in late_orders(checked):
            order = problem.orders[index]
            if situation.dues.get(order.id) != order.due:
                return False
        return not checked.violations

    def _starts(self, held: Mapping[Hold, Batch]) -> Iterator[Plan]:
        """The old plan; then with short delays passed on; then with all of them."""
        places = {hold.load: batch for hold, batch in held.items()}
        shift = RightShift(self._problem, self._batches, places, {})
        yield self._with_holds(self._batches, held)
        yield self._with_holds(shift.short, held)
        yield self._with_holds(shift.full, held)
        if names := self._situation.reweighted:
            yield self._with_holds(self._without_orders(shift.full, names), held)

    def _without_orders(
        self, batches: Mapping[Load, Batch], names: Collection[str]
    ) -> dict[Load, Batch]:
        """These orders are then placed anew, by what they weigh now."""
        problem, rest = self._problem, {}
        for load, batch in batches.items():
            if lots := tuple(x for x in batch.lots if problem.orders[x.order].id not in names):
                smaller = batch._replace(lots=lots)
                rest[load] = with_length(problem, smaller, batch.machine) or smaller
        return rest

    def _plan_around(
        self, held: Mapping[Hold, Batch], budget: Budget, afresh: Method
    ) -> tuple[Plan | None, Collection[int]]:
        """A plan, or else the orders that found no place."""
        problem = self.with_fixed(held)
        strict = {batch for hold, batch in held.items() if not self._is_fact(hold, batch)}
        dues = self._situation.dues
        changed = {*self._situation.changed, *self._situation.reweighted}
        # Only new work or a new date makes room worth winning far from where the trouble shows.
        is_new = any(o.id in changed or dues.get(o.id) not in (o.due, None) for o in problem.orders)
        found, failures, seen = [], [], set()
        for start in self._starts(held):
            if frozenset(start) in seen:
                continue
            seen.add(frozenset(start))
            if not (checked := audit(problem, start)).violations:
                found.append(checked)
            if budget.expired():
                break
            plans, stuck = heuristic.repair(
                problem,
                start,
                budget,
                old=self._old,
                held=strict,
                firm=self._firm,
                may_go_wide=is_new,
            )
            found += [each for plan in plans if not (each := audit(problem, plan)).violations]
            failures += [stuck] if stuck else []
        if found:
            return self._calmest(found, held), ()
        stuck = min(failures, key=len, default=frozenset())
        # A hold that is on a stuck order is the likelier cause, and it is cheaper to let it go.
        loose = (batch for hold, batch in held.items() if hold.firmness >= Firmness.FROZEN)
        if budget.expired() or any(lot.order in stuck for batch in loose for lot in batch.lots):
            return None, stuck
        if held and prove_infeasible(problem, self._wording):
            return None, stuck
        plan = afresh(problem, replace(budget, only_a_start=True), None, ignore).plan
        return None if plan is None or audit(problem, plan).violations else plan, stuck

    def _calmest(self, plans: list[Audit], held: Mapping[Hold, Batch]) -> Plan:
        problem, is_reweighted = self._problem, bool(self._situation.reweighted)

        def disruption(checked: Audit) -> tuple[object, ...]:
            return len(self._old.symmetric_difference(checked.plan)), problem.rank(checked.metrics)

        sound = [each for each in plans if not (held and self.audit(each.plan, held).violations)]
        best, *others = sorted(sound or plans, key=disruption)
        for other in others:
            if gain_of(problem, other, best, REPAIR.min_gain, self._firm, is_reweighted):
                best = other
        return best.plan

    def _holds_stand(self, plan: Plan, held: Mapping[Hold, Batch]) -> bool:
        """If not, those that are to blame give way."""
        violations = self.audit(plan, held).violations
        holders = {
            batch: hold for hold, batch in held.items() if hold.firmness is not Firmness.FIXED
        }
        blamed = {
            holders[plan[violation.batch]]: violation.message
            for violation in violations
            if violation.batch is not None and plan[violation.batch] in holders
        }
        for hold, why in blamed.items():
            self._holds.give_way([hold], why)
        if violations and not blamed:
            orders = {violation.order for violation in violations if violation.order is not None}
            self._holds.make_room_for(orders, violations[0].message)
        return not violations
