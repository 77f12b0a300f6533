"""The guide for a single stage: it regroups and reorders the batches of the best plan."""

import math

import numpy as np

from batchline_solver.methods.search.annealing.drafts import Draft
from batchline_solver.methods.search.annealing.kernel.state import BACKWARD
from batchline_solver.methods.search.annealing.phases import Phase
from batchline_solver.methods.search.compiled import Chance, Memory
from batchline_solver.methods.search.compiled.memory import Records, Words
from batchline_solver.methods.search.guides.contract import Leads, Suggestion
from batchline_solver.methods.search.guides.jobs import JobList, stage_outline
from batchline_solver.methods.search.guides.kernel.charges import Bay, Charge, Oven, Part
from batchline_solver.methods.search.guides.kernel.charging import anneal_charges
from batchline_solver.methods.search.guides.kernel.shared import FAR, Walk
from batchline_solver.methods.search.guides.outline import OVERDUE_PRICE, Outline
from batchline_solver.methods.search.pace import Stint
from batchline_solver.model import Problem

_CLIMB_RATES = 0.05, 0.0025
_QUENCH_FROM = 0.95
_SPARE_CHARGES = 4


class ChargingGuide:
    """For routes of one step. Of the load rules it knows capacity, recipes and lengths."""

    def __init__(self, problem: Problem, phase: Phase) -> None:
        self._problem, self._phase = problem, phase

    def suggest(self, leads: Leads, stint: Stint, seed: int) -> Suggestion | None:
        if leads.draft is None:
            return None
        memory, model = Memory(), _Charges(self._problem, self._phase, leads.draft)
        if not model.outline.fits_in_32_bits():
            return None
        bay, parts = model.write(memory)
        walk = memory.record(Walk, chance=Chance.seeded(memory, seed), best_cost=math.inf)
        walk.temperature = self._phase.coldest
        first, last = _CLIMB_RATES
        anneal_charges(bay, walk, 0)
        while (progress := stint.progress(walk.work)) < 1:
            walk.climb_rate = first * (last / first) ** progress * (progress < _QUENCH_FROM)
            walk.temperature *= 1 if walk.climb_rate else 0.3
            anneal_charges(bay, walk, stint.work_per_call)
        return Suggestion(model.best_draft(parts))


class _Charges:
    """Its jobs are the sublots of the draft that are not fixed."""

    def __init__(self, problem: Problem, phase: Phase, draft: Draft) -> None:
        self._problem, self._draft = problem, draft
        (self._sublots,) = np.nonzero(draft.batches[draft.places, 3] == 0)
        orders = [problem.orders[index] for index in draft.orders[self._sublots]]
        self._steps = [order.item.route[0] for order in orders]
        ready = np.array([max(problem.now, order.release) for order in orders])
        jobs = JobList(draft, self._sublots, self._sublots[:, None], 0 * ready[:, None], ready)
        self._stage = stage_outline(problem, jobs, 0)
        self.outline = Outline(problem, jobs, [self._stage], phase.prices, phase.way == BACKWARD)
        self._sizes = draft.quantities[self._sublots] * [step.size for step in self._steps]

    def write(self, memory: Memory) -> tuple[Bay, Records[Part]]:
        outline, stage, prices = self.outline, self._stage, self.outline.prices
        parts = self._write_parts(memory)
        ovens, spare = self._write_ovens(memory, parts)
        costs = stage.change_costs.T if outline.mirrored else stage.change_costs
        bay = memory.record(
            Bay,
            parts=parts,
            ovens=ovens,
            are_alike=bool((stage.durations == stage.durations[:, :1]).all()),
            has_changeovers=stage.changeovers.size > 1,
            changeovers=memory.numbers(outline.changeovers(stage), np.int32),
            change_prices=memory.numbers(float(prices.setup_cost) * costs, np.float32),
            setup_price=prices.setup_time,
            length_price=prices.machine_time,
            makespan_price=prices.makespan,
            spare=spare,
        )
        return bay, parts

    def best_draft(self, parts: Records[Part]) -> Draft:
        draft, ovens, ends = self._draft, parts.column("best_oven"), parts.column("best_end")
        keys = ovens * len(ends) + parts.column("best_place")
        _, firsts, charges = np.unique(keys, return_index=True, return_inverse=True)
        lengths = np.zeros(len(firsts), np.int64)
        np.maximum.at(lengths, charges, self._stage.durations[np.arange(len(ovens)), ovens])
        starts, ends = self.outline.real_times(ends[firsts] - lengths, ends[firsts])
        is_fixed = draft.batches[:, 3] != 0
        places = (is_fixed.cumsum() - 1)[draft.places]
        places[self._sublots] = is_fixed.sum() + charges
        new = np.stack([self._stage.machines[ovens[firsts]], starts, ends, 0 * ends], axis=1)
        return draft._replace(batches=np.r_[draft.batches[is_fixed], new], places=places).in_order()

    def _write_parts(self, memory: Memory) -> Records[Part]:
        outline, recipes = self.outline, self._stage.recipes[:-1]
        # A job has one date here. Mirrored, that is its deadline, and its weight a slope.
        is_firm = outline.deadlines < FAR
        overdue = OVERDUE_PRICE * (outline.weights.mean() + outline.prices.makespan) or 1
        parts = memory.table(
            Part,
            len(recipes),
            ready=outline.ready,
            due=np.where(is_firm, outline.deadlines, outline.due),
            weight=np.where(
                is_firm, overdue + OVERDUE_PRICE * outline.prices.machine_time, outline.weights
            ),
            slope=outline.weights * outline.mirrored,
            late_price=outline.late_prices,
            size=self._sizes,
            recipe=recipes,
            max_duration=[min(FAR, step.max_duration or FAR) for step in self._steps],
            durations=memory.numbers(self._stage.durations, np.int32).rows,
        )
        families = memory.word_tables(np.bincount(recipes), parts.addresses()[np.argsort(recipes)])
        parts.fill(kin=families[recipes])
        return parts

    def _write_ovens(self, memory: Memory, parts: Records[Part]) -> tuple[Records[Oven], Charge]:
        outline, stage, count = self.outline, self._stage, len(self._sublots)
        machines = [self._problem.machines[machine] for machine in stage.machines]
        way = -1 if outline.mirrored else 1
        rows, charge_of = np.unique(way * self._draft.places[self._sublots], return_inverse=True)
        largest = max(machine.capacity for machine in machines)
        room = int(np.searchsorted(np.sort(self._sizes).cumsum(), largest, side="right")) + 1
        charges = memory.table(Charge, count + _SPARE_CHARGES, count=np.bincount(charge_of))
        addresses, recipes = charges.addresses(), np.zeros(len(rows), np.int64)
        recipes[charge_of] = stage.recipes[:-1]
        charges.fill(
            parts=_lists(memory, parts.addresses(), charge_of, len(addresses), room),
            recipe=recipes,
            next=addresses[1:],
        )
        parts.fill(charge=addresses[charge_of])
        oven_of = np.searchsorted(stage.machines, self._draft.batches[way * rows, 0])
        initial = [self._problem.state_now(machine)[1] is not None for machine in stage.machines]
        begun = np.array(initial) * (not outline.mirrored)
        ovens = memory.table(
            Oven,
            len(machines),
            number=np.arange(len(machines)),
            capacity=[machine.capacity for machine in machines],
            setup=stage.setups,
            first_free=outline.first_free(stage) - begun * stage.setups,
            initial_recipe=begun * stage.initial_recipes,
            charges=_lists(memory, addresses[: len(rows)], oven_of, len(machines), count + 1),
            trial=_lists(memory, addresses[:0], oven_of[:0], len(machines), count + 1),
            count=np.bincount(oven_of, minlength=len(machines)),
            same_front=-1,
        )
        return ovens, Charge(int(addresses[len(rows)]))


def _lists(memory: Memory, members: Words, owners: Words, count: int, room: int) -> Words:
    """For each of `count` owners, a table with so much room that begins with its members."""
    by_owner, table = np.argsort(owners, kind="stable"), np.zeros((count, room), np.int64)
    ranked = owners[by_owner]
    table[ranked, np.arange(len(ranked)) - np.searchsorted(ranked, ranked)] = members[by_owner]
    return memory.numbers(table).rows
