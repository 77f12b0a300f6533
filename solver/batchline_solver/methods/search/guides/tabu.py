"""The guide that shortens the makespan of the best plan, keeping what each batch holds."""

from collections import defaultdict
from itertools import product

import numpy as np

from batchline_solver.methods.search.annealing.columns import Rows
from batchline_solver.methods.search.annealing.drafts import Draft
from batchline_solver.methods.search.guides.contract import StartingPoints, Suggestion
from batchline_solver.methods.search.guides.kernel.graph import (
    Arc,
    Assignment,
    Graph,
    Machine,
    Node,
)
from batchline_solver.methods.search.guides.kernel.tabu import search_tabu
from batchline_solver.methods.search.memory import Ints, Memory, addresses, span, spans
from batchline_solver.methods.search.random_numbers import Rng, seed_state
from batchline_solver.methods.search.records import Table
from batchline_solver.methods.search.time_slice import TimeSlice
from batchline_solver.model import Lot, Problem

_HASH_TABLE_SIZE = 2**14


class TabuGuide:
    """Tabu search on the plan's graph, with releases, dates, least waits, inputs and setups."""

    name = "tabu"
    improves = True

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def suggest(self, known: StartingPoints, time_slice: TimeSlice, seed: int) -> Suggestion | None:
        """Searches from the best plan."""
        if known.draft is None:
            return None
        memory, encoding = Memory(), _Encoding(self._problem, known.draft)
        graph = encoding.write(memory, seed)
        while search_tabu(graph, time_slice.work_per_call) and time_slice.progress(graph.work) < 1:
            pass
        return Suggestion(encoding.best_draft()) if graph.iteration else None


class _Encoding:
    """Turns a draft's planned batches into the kernel's graph and back. Times count from now."""

    def __init__(self, problem: Problem, draft: Draft) -> None:
        self._problem, self._draft = problem, draft
        (self._rows,) = np.nonzero(~draft.is_fixed)
        numbers = {row: number for number, row in enumerate(self._rows.tolist())}
        self._lots: list[list[Lot]] = [[] for _ in numbers]
        self._least_distances = np.zeros((len(numbers), 2), np.int64)
        self._waits: dict[tuple[int, int], int] = defaultdict(int)
        places, makespan = iter(draft.places.tolist()), draft.ends.max()
        rows: dict[tuple[int, int], set[int]] = defaultdict(set)  # by order and step
        for index, quantity in zip(draft.orders.tolist(), draft.quantities.tolist(), strict=True):
            order, before = problem.orders[index], None
            ready = order.release
            for position, (step, row) in enumerate(zip(order.item.route, places, strict=False)):
                node = numbers.get(row)
                rows[index, position].add(row)
                if node is None:
                    ready = draft.ends[row]
                elif before is None:
                    self._raise_distance(node, 0, ready + step.min_wait - problem.now)
                else:
                    self._waits[before, node] = max(self._waits[before, node], step.min_wait)
                if node is not None:
                    self._lots[node].append(Lot(index, position, quantity))
                before = node
            is_bound = not order.allow_late or (problem.tardiness_first and order.is_dated)
            if before is not None and is_bound:
                # While the makespan does not grow, this keeps the order from ending later.
                date = max(problem.goal(order), draft.ends[self._rows[before]])
                self._raise_distance(before, 1, makespan - date)
        self._link_inputs(rows, numbers)

    def _link_inputs(self, rows: dict[tuple[int, int], set[int]], numbers: dict[int, int]) -> None:
        """`rows` are the draft's batches by order and step, and `numbers` their nodes."""
        problem = self._problem
        for index, order in enumerate(problem.orders):
            for needed, step, wait in order.inputs:
                last = len(problem.orders[needed].item.route) - 1
                for source, target in product(
                    rows[needed, last], rows[index, step] & numbers.keys()
                ):
                    if source in numbers:
                        pair = numbers[source], numbers[target]
                        self._waits[pair] = max(self._waits[pair], wait)
                    else:
                        ready = self._draft.ends[source] + wait - problem.now
                        self._raise_distance(numbers[target], 0, ready)

    def write(self, memory: Memory, seed: int) -> Graph:
        count = len(self._rows)
        machine_of = self._draft.machines[self._rows]
        self._nodes = nodes = memory.table(Node, count, number=np.arange(count))
        references = addresses(nodes)
        machines, nodes.array["recipe"] = self._write_machines(memory)
        self._options = options = Rows("machine duration", map(self._options_of, self._lots))
        self._assignments = memory.table(
            Assignment,
            options.counts.sum(),
            machine=addresses(machines)[options["machine"]],
            duration=options["duration"],
        )
        (chosen,) = np.nonzero(options["machine"] == np.repeat(machine_of, options.counts))
        nodes.array["assignments"] = spans(self._assignments, options.counts)
        nodes.array["assignment"] = addresses(self._assignments)[chosen]
        nodes.array["duration"] = options["duration"][chosen]
        nodes.array["least_distance"] = self._least_distances
        nodes.array["arcs_before"] = self._write_arcs(memory, references, 1)
        nodes.array["arcs_after"] = self._write_arcs(memory, references, 0)
        follows = np.r_[False, machine_of[1:] == machine_of[:-1], False]
        machines.array["outermost"][machine_of[~follows[:-1]], 0] = references[~follows[:-1]]
        nodes.array["neighbour"][:, 0] = np.roll(references, 1) * follows[:-1]
        nodes.array["neighbour"][:, 1] = np.roll(references, -1) * follows[1:]
        return memory.record(
            Graph,
            rng=memory.record(Rng, state=seed_state(seed)),
            nodes=nodes,
            machines=machines,
            sorted_nodes=memory.numbers(np.zeros(count + 1)),
            path=memory.numbers(np.zeros(count)),
            tabu_pairs=memory.numbers(np.zeros(_HASH_TABLE_SIZE)),
            best_makespan=np.iinfo(np.int64).max,
        )

    def best_draft(self) -> Draft:
        nodes, options, batches = self._nodes.array, self._options, self._draft.batches.copy()
        chosen = np.searchsorted(addresses(self._assignments), nodes["best_assignment"])
        starts = nodes["best_start"] + self._problem.now
        columns = options["machine"][chosen], starts, starts + options["duration"][chosen]
        batches[self._rows, :3] = np.stack(columns, axis=1)
        return self._draft._replace(batches=batches).in_order()

    def _raise_distance(self, node: int, side: int, distance: int) -> None:
        self._least_distances[node, side] = max(self._least_distances[node, side], distance)

    def _options_of(self, lots: list[Lot]) -> list[tuple[int, int]]:
        problem = self._problem
        return [(m, problem.length_of(lots, m)) for m in problem.machines_for(lots)]

    def _write_arcs(self, memory: Memory, nodes: Ints, owner: int) -> Ints:
        """Each arc goes to the table of the node at this end of it."""
        pairs = np.array(list(self._waits), np.int64).reshape(-1, 2)
        by_owner = np.argsort(pairs[:, owner], kind="stable")
        return memory.tables(
            Arc,
            np.bincount(pairs[:, owner], minlength=len(nodes)),
            node=nodes[pairs[by_owner, 1 - owner]],
            wait=np.array(list(self._waits.values()), np.int64)[by_owner],
        )

    def _write_machines(self, memory: Memory) -> tuple[Table[Machine], list[int]]:
        """The machines, and the nodes' recipes as numbered within their stages."""
        problem = self._problem
        numbers: list[dict[int | None, int]] = [{None: 0} for _ in problem.stages]

        def number(stage: int, recipe: int | None) -> int:
            return numbers[stage].setdefault(recipe, len(numbers[stage]))

        steps = (problem.step_of(lots[0]) for lots in self._lots)
        local = [number(step.stage, step.recipe) for step in steps]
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
            tables.append(span(memory.matrix(added, np.int32)))
        machines = memory.table(
            Machine,
            len(problem.machines),
            first_free=[free - problem.now for free, _ in states],
            initial_recipe=initial,
            setup=[machine.setup for machine in problem.machines],
            changeovers=[tables[machine.stage] for machine in problem.machines],
        )
        return machines, local
