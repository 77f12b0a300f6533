"""The guide for a single stage: it regroups and reorders the batches of the best plan."""

import math

import numpy as np

from batchline_solver.methods.search.annealing.drafts import Draft
from batchline_solver.methods.search.annealing.phases import Phase
from batchline_solver.methods.search.guides.contract import StartingPoints, Suggestion
from batchline_solver.methods.search.guides.jobs import JobList, stage_data
from batchline_solver.methods.search.guides.kernel.shared import FAR, Annealing
from batchline_solver.methods.search.guides.kernel.single_stage import (
    Batch,
    Job,
    Machine,
    SingleStageModel,
)
from batchline_solver.methods.search.guides.kernel.single_stage_moves import anneal_single_stage
from batchline_solver.methods.search.guides.params import ANNEALING, SINGLE_STAGE
from batchline_solver.methods.search.guides.simplified_shop import SimplifiedShop
from batchline_solver.methods.search.memory import Ints, Memory, addresses, spans
from batchline_solver.methods.search.random_numbers import Rng, seed_state
from batchline_solver.methods.search.records import Table
from batchline_solver.methods.search.time_slice import TimeSlice
from batchline_solver.model import Problem

_SPARE_BATCHES = 4  # the copies that one move may make


class SingleStageGuide:
    """For routes of one step. Of the rules on loads it knows capacity, recipes and lengths."""

    name = "single-stage"
    improves = True

    def __init__(self, problem: Problem, phase: Phase) -> None:
        self._problem, self._phase = problem, phase

    def suggest(self, known: StartingPoints, time_slice: TimeSlice, seed: int) -> Suggestion | None:
        """Anneals from the best plan."""
        if known.draft is None:
            return None
        memory, encoding = Memory(), _Encoding(self._problem, self._phase, known.draft)
        if not encoding.shop.fits_in_32_bits():
            return None
        model, jobs = encoding.write(memory)
        rng = memory.record(Rng, state=seed_state(seed))
        annealing = memory.record(Annealing, rng=rng, best_cost=math.inf)
        annealing.temperature = self._phase.coldest
        first, last = SINGLE_STAGE.uphill_rates
        anneal_single_stage(model, annealing, 0)
        while (progress := time_slice.progress(annealing.work)) < 1:
            if progress < SINGLE_STAGE.quench_from:
                annealing.uphill_rate = first * (last / first) ** progress
            else:
                annealing.uphill_rate = 0
                annealing.temperature *= SINGLE_STAGE.quench_factor
            anneal_single_stage(model, annealing, time_slice.work_per_call)
        return Suggestion(encoding.best_draft(jobs))


class _Encoding:
    """Turns a draft into the kernel's model and back. Its jobs are the sublots not fixed."""

    def __init__(self, problem: Problem, phase: Phase, draft: Draft) -> None:
        self._problem, self._draft = problem, draft
        (self._sublots,) = np.nonzero(~draft.is_fixed[draft.places])
        orders = [problem.orders[index] for index in draft.orders[self._sublots]]
        self._steps = [order.item.route[0] for order in orders]
        ready = np.array([max(problem.now, order.release) for order in orders])
        jobs = JobList(draft, self._sublots, self._sublots[:, None], 0 * ready[:, None], ready)
        self._stage = stage_data(problem, jobs, 0)
        self.shop = SimplifiedShop(problem, jobs, [self._stage], phase)
        self._sizes = draft.quantities[self._sublots] * [step.size for step in self._steps]

    def write(self, memory: Memory) -> tuple[SingleStageModel, Table[Job]]:
        shop, stage, prices = self.shop, self._stage, self.shop.prices
        jobs = self._write_jobs(memory)
        machines, spare = self._write_machines(memory, jobs)
        costs = stage.change_costs.T if shop.mirrored else stage.change_costs
        model = memory.record(
            SingleStageModel,
            jobs=jobs,
            machines=machines,
            are_alike=bool((stage.durations == stage.durations[:, :1]).all()),
            has_changeovers=shop.has_changeovers,
            changeovers=memory.matrix(shop.changeovers(stage), np.int32),
            change_prices=memory.matrix(float(prices.setup_cost) * costs, np.float32),
            setup_price=prices.setup_time,
            length_price=prices.machine_time,
            makespan_price=prices.makespan,
            spare=spare,
        )
        return model, jobs

    def best_draft(self, jobs: Table[Job]) -> Draft:
        draft, machines, ends = self._draft, jobs.array["best_machine"], jobs.array["best_end"]
        keys = machines * len(jobs) + jobs.array["best_place"]
        _, firsts, batch_of = np.unique(keys, return_index=True, return_inverse=True)
        lengths = np.zeros(len(firsts), np.int64)
        np.maximum.at(lengths, batch_of, self._stage.durations[np.arange(len(jobs)), machines])
        starts, ends = self.shop.real_times(ends[firsts] - lengths, ends[firsts])
        is_fixed = draft.is_fixed
        places = (is_fixed.cumsum() - 1)[draft.places]
        places[self._sublots] = is_fixed.sum() + batch_of
        new = np.stack([self._stage.machines[machines[firsts]], starts, ends, 0 * ends], axis=1)
        return draft._replace(batches=np.r_[draft.batches[is_fixed], new], places=places).in_order()

    def _write_jobs(self, memory: Memory) -> Table[Job]:
        shop, recipes = self.shop, self._stage.recipes[:-1]
        # A job has one date here. Mirrored, that is its deadline, and its weight a slope.
        is_firm = shop.deadlines < FAR
        overdue_price = shop.overdue_price + ANNEALING.overdue_price * shop.prices.machine_time
        jobs = memory.table(
            Job,
            len(recipes),
            ready=shop.ready,
            due=np.where(is_firm, shop.deadlines, shop.due),
            weight=np.where(is_firm, overdue_price, shop.weights),
            slope=shop.weights * shop.mirrored,
            late_price=shop.late_prices,
            size=self._sizes,
            recipe=recipes,
            max_duration=[min(FAR, step.max_duration or FAR) for step in self._steps],
            durations=memory.matrix(self._stage.durations, np.int32).array,
        )
        by_recipe = memory.numbers(addresses(jobs)[np.argsort(recipes)])
        jobs.array["same_recipe"] = spans(by_recipe, np.bincount(recipes))[recipes]
        return jobs

    def _write_machines(self, memory: Memory, jobs: Table[Job]) -> tuple[Table[Machine], Batch]:
        """The machines with the draft's batches, and the first of the spare batches."""
        shop, stage, count = self.shop, self._stage, len(jobs)
        capacities = [self._problem.machines[machine].capacity for machine in stage.machines]
        direction = -1 if shop.mirrored else 1
        places = direction * self._draft.places[self._sublots]
        rows, batch_of = np.unique(places, return_inverse=True)
        room = int(np.searchsorted(np.sort(self._sizes).cumsum(), max(capacities), "right")) + 1
        batches = memory.table(Batch, count + _SPARE_BATCHES)
        references = addresses(batches)
        batches.array["count"] = np.bincount(batch_of, minlength=len(batches))
        batches.array["jobs"] = _lists(memory, addresses(jobs), batch_of, len(batches), room)
        batches.array["recipe"][batch_of] = stage.recipes[:-1]
        batches.array["next"][:-1] = references[1:]
        jobs.array["batch"] = references[batch_of]
        machine_of = np.searchsorted(stage.machines, self._draft.machines[direction * rows])
        initial = [self._problem.state_now(machine)[1] is not None for machine in stage.machines]
        begun = np.array(initial) * (not shop.mirrored)
        machines = memory.table(
            Machine,
            len(capacities),
            number=np.arange(len(capacities)),
            capacity=capacities,
            setup=stage.setups,
            first_free=shop.first_free(stage) - begun * stage.setups,
            initial_recipe=begun * stage.initial_recipes,
            batches=_lists(memory, references[: len(rows)], machine_of, len(capacities), count + 1),
            trial=memory.matrix(np.zeros((len(capacities), count + 1))).array,
            count=np.bincount(machine_of, minlength=len(capacities)),
            same_front=-1,
        )
        return machines, Batch(int(references[len(rows)]))


def _lists(memory: Memory, members: Ints, owners: Ints, count: int, room: int) -> Ints:
    """For each of `count` owners, a table with so much room that begins with its members."""
    by_owner, table = np.argsort(owners, kind="stable"), np.zeros((count, room), np.int64)
    ranked = owners[by_owner]
    table[ranked, np.arange(len(ranked)) - np.searchsorted(ranked, ranked)] = members[by_owner]
    return memory.matrix(table).array
