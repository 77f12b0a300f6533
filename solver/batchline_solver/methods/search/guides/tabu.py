"""The guide that shortens the makespan of the best plan, keeping what each batch holds."""

from collections import defaultdict

import numpy as np

from batchline_solver.methods.search.annealing.columns import Rows
from batchline_solver.methods.search.annealing.drafts import Draft
from batchline_solver.methods.search.compiled import Chance, Memory
from batchline_solver.methods.search.compiled.memory import Records, Words
from batchline_solver.methods.search.guides.contract import Leads, Suggestion
from batchline_solver.methods.search.guides.kernel.graph import Arc, Assignment, Graph, Lane, Node
from batchline_solver.methods.search.guides.kernel.tabu import search_tabu
from batchline_solver.methods.search.pace import Stint
from batchline_solver.model import Lot, Problem


class TabuGuide:
    """It knows releases, dates, least waits and setups, and no calendar or resource."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def suggest(self, leads: Leads, stint: Stint, seed: int) -> Suggestion | None:
        if leads.draft is None:
            return None
        memory, network = Memory(), _Network(self._problem, leads.draft)
        graph = network.write(memory, seed)
        while search_tabu(graph, stint.work_per_call) and stint.progress(graph.work) < 1:
            pass
        return Suggestion(network.best_draft()) if graph.iteration else None


class _Network:
    """The planned batches of a draft, numbered in its order. Times count from now."""

    def __init__(self, problem: Problem, draft: Draft) -> None:
        self._problem, self._draft = problem, draft
        (self._rows,) = np.nonzero(draft.batches[:, 3] == 0)
        numbers = {row: number for number, row in enumerate(self._rows.tolist())}
        self._lots: list[list[Lot]] = [[] for _ in numbers]
        self._least_leads = np.zeros((len(numbers), 2), np.int64)
        self._waits: dict[tuple[int, int], int] = defaultdict(int)
        places, makespan = iter(draft.places.tolist()), draft.batches[:, 2].max()
        for index, quantity in zip(draft.orders.tolist(), draft.quantities.tolist(), strict=True):
            order, before = problem.orders[index], None
            ready = order.release
            for position, (step, row) in enumerate(zip(order.item.route, places, strict=False)):
                node = numbers.get(row)
                if node is None:
                    ready = draft.batches[row, 2]
                elif before is None:
                    self._raise_lead(node, 0, ready + step.min_wait - problem.now)
                else:
                    self._waits[before, node] = max(self._waits[before, node], step.min_wait)
                if node is not None:
                    self._lots[node].append(Lot(index, position, quantity))
                before = node
            if before is not None and (problem.tardiness_first or not order.allow_late):
                # While the makespan does not grow, this keeps the order from ending later.
                date = max(problem.goal(order), draft.batches[self._rows[before], 2])
                self._raise_lead(before, 1, makespan - date)

    def write(self, memory: Memory, seed: int) -> Graph:
        problem, count = self._problem, len(self._rows)
        machines = self._draft.batches[self._rows, 0]
        recipes = [problem.step_of(lots[0]).recipe for lots in self._lots]
        self._nodes = nodes = memory.table(Node, count, number=np.arange(count))
        addresses = nodes.addresses()
        lanes, local_recipes = self._write_lanes(memory, recipes)
        self._options = options = Rows("machine duration", map(self._options_of, self._lots))
        self._assignments = memory.tables(
            Assignment,
            options.counts,
            lane=lanes.addresses()[options["machine"]],
            duration=options["duration"],
        )
        (chosen,) = np.nonzero(options["machine"] == np.repeat(machines, options.counts))
        follows = np.r_[False, machines[1:] == machines[:-1], False]
        firsts = np.zeros((len(problem.machines), 2), np.int64)
        firsts[machines[~follows[:-1]], 0] = addresses[~follows[:-1]]
        lanes.fill(outermost=firsts)
        neighbours = np.roll(addresses, 1) * follows[:-1], np.roll(addresses, -1) * follows[1:]
        nodes.fill(
            assignments=self._assignments.tables,
            assignment=self._assignments.addresses()[chosen],
            duration=options["duration"][chosen],
            recipe=local_recipes,
            least_leads=self._least_leads,
            neighbour=np.stack(neighbours, axis=1),
            arcs=np.stack([self._write_arcs(memory, addresses, side) for side in (1, 0)], axis=1),
        )
        return memory.record(
            Graph,
            chance=Chance.seeded(memory, seed),
            nodes=nodes,
            lanes=lanes,
            sorted_nodes=memory.numbers(np.zeros(count + 1)),
            path=memory.numbers(np.zeros(count)),
            barred_pairs=memory.numbers(np.zeros(2**14)),
            best_makespan=np.iinfo(np.int64).max,
        )

    def best_draft(self) -> Draft:
        chosen = np.searchsorted(
            self._assignments.addresses(), self._nodes.column("best_assignment")
        )
        starts, batches = (
            self._nodes.column("best_start") + self._problem.now,
            self._draft.batches.copy(),
        )
        columns = (
            self._options["machine"][chosen],
            starts,
            starts + self._options["duration"][chosen],
        )
        batches[self._rows, :3] = np.stack(columns, axis=1)
        return self._draft._replace(batches=batches).in_order()

    def _raise_lead(self, node: int, side: int, lead: int) -> None:
        self._least_leads[node, side] = max(self._least_leads[node, side], lead)

    def _options_of(self, lots: list[Lot]) -> list[tuple[int, int]]:
        problem = self._problem
        lengths = ((m, problem.length_of(lots, m)) for m in problem.machines_for(lots))
        return list(lengths)

    def _write_arcs(self, memory: Memory, addresses: Words, owner: int) -> Words:
        """Each arc goes to the table of the node at this end of it."""
        pairs = np.array(list(self._waits), np.int64).reshape(-1, 2)
        by_owner = np.argsort(pairs[:, owner], kind="stable")
        return memory.tables(
            Arc,
            np.bincount(pairs[:, owner], minlength=len(addresses)),
            node=addresses[pairs[by_owner, 1 - owner]],
            wait=np.array(list(self._waits.values()), np.int64)[by_owner],
        ).tables

    def _write_lanes(self, memory: Memory, recipes: list[int]) -> tuple[Records[Lane], list[int]]:
        """Also the nodes' recipes, as numbered within their stages."""
        problem = self._problem
        numbers: list[dict[int | None, int]] = [{None: 0} for _ in problem.stages]

        def number(stage: int, recipe: int | None) -> int:
            return numbers[stage].setdefault(recipe, len(numbers[stage]))

        stages = (problem.step_of(lots[0]).stage for lots in self._lots)
        local = list(map(number, stages, recipes))
        states = list(map(problem.state_now, range(len(problem.machines))))
        initial = [
            number(m.stage, recipe) for m, (_, recipe) in zip(problem.machines, states, strict=True)
        ]
        tables = []
        for stage, known in zip(problem.stages, numbers, strict=True):
            size = len(known) if stage.changeovers else 0
            added, usual = np.zeros((size, size)), problem.machines[stage.machines[0]].setup
            for (before, after), setup in stage.changeovers.items():
                if before in known and after in known:
                    added[known[before], known[after]] = setup.duration - usual
            tables.append(memory.numbers(added, np.int32).address)
        lanes = memory.table(
            Lane,
            len(problem.machines),
            first_free=[free - problem.now for free, _ in states],
            initial_recipe=initial,
            setup=[machine.setup for machine in problem.machines],
            changeovers=[tables[machine.stage] for machine in problem.machines],
        )
        return lanes, local
