"""Inputs, storage and tariffs, on instances worked by hand."""

import pytest

from batchline.field_errors import InvalidInputError
from batchline.v1 import report_pb2 as report
from batchline_solver.methods import search
from batchline_solver.methods.contract import Budget
from batchline_solver.model import Batch, Lot
from tests.support.builders import batch, item, machine, order, problem_from, shop, step, windows
from tests.support.solving import SOLVERS, evaluate, rank, solve

BUDGET = {"workLimit": 0.1, "workers": 1}


def times(answer):
    return [(each.machine, each.start, each.end) for each in answer.schedule.batches]


def gearbox(due=20, gears=None, **fields):
    """The gears take 5, rest for 2, and are fitted in 4."""
    orders = [
        order("gears", "gear", 1, None, **gears or {}),
        order("box", "box", 1, due, inputs=[{"order": "gears", "minWait": 2}], **fields),
    ]
    items = [item("gear", step(5)), item("box", step(4, "s2"))]
    return shop([[machine("furnace", 1)], [machine("bench", 1)]], items, orders)


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_input_ends_just_in_time_and_counts_until_its_consumer_ships(solver):
    answer = solve(gearbox(), solver, budget=BUDGET)
    assert times(answer) == [("furnace", 9, 14), ("bench", 16, 20)]
    assert answer.metrics.actual_flow_time == 11 + 4


def test_a_late_order_names_the_input_that_came_late():
    answer = solve(gearbox(gears={"release": 12}, allowLate=True))
    gears, box = answer.orders
    assert (gears.lateness, box.lateness, answer.metrics.tardiness) == (0, 3, 3)
    assert box.late_reason.code == report.FINDING_CODE_INPUT_LATE
    assert list(box.late_reason.orders) == ["box", "gears"]


def test_a_diagnosis_counts_the_way_through_the_inputs():
    answer = solve(gearbox(due=10), budget=BUDGET)
    assert [(each.order, each.due) for each in answer.diagnosis.delays] == [("box", 11)]
    assert "gears" in answer.diagnosis.findings[0].message


def test_best_effort_leaves_out_what_an_impossible_input_feeds():
    instance = gearbox()
    instance["items"][0]["size"] = 2
    instance["orders"].append(order("spare", "box"))
    answer = solve(instance, bestEffort=True)
    assert {each.id for each in answer.left_out_orders} == {"gears", "box"}
    assert [each.order for each in answer.orders] == ["spare"]


def test_an_overrun_of_an_input_puts_its_consumer_at_risk():
    def chance(start):
        instance = gearbox() | {"variation": {"overrunPercent": 50, "meanOverrunPercent": 30}}
        plan = [batch("furnace", start, start + 5, ("gears", 0, 1))]
        plan.append(batch("bench", 16, 20, ("box", 0, 1)))
        return evaluate(instance, plan).orders[1].on_time_percent

    assert chance(9) + 10 < chance(0)


@pytest.mark.parametrize(
    ("needed", "words"), [("box", '"gears" needs "box"'), ("gaers", 'did you mean "gears"')]
)
def test_a_cycle_or_an_unknown_order_is_named(needed, words):
    with pytest.raises(InvalidInputError, match=words):
        solve(gearbox(gears={"inputs": [{"order": needed}]}))


def forge(storage, due=20, **fields):
    """Two billets soak for 3, one at a time. The hammer takes each for 5."""
    billet = item("billet", step(3), step(5, "s2"))
    stages = [[machine("pit", 1)], [machine("hammer", 1, available=windows((10, 99)))]]
    orders = [order("a", "billet", 2, due, **fields), order("pins", "pin", 1, 10, allowLate=True)]
    instance = shop(stages, [billet, item("pin", step(3))], orders)
    instance["stages"][0]["storage"] = storage
    return instance


EARLY = [
    batch("pit", 0, 3, ("a", 0, 1)),
    batch("pit", 10, 13, ("a", 0, 1)),
    batch("pit", 15, 18, ("pins", 0, 1)),
    batch("hammer", 10, 15, ("a", 1, 1)),
    batch("hammer", 15, 20, ("a", 1, 1)),
]


def test_parts_with_nowhere_to_go_block_their_machine():
    answer = evaluate(forge(0), EARLY)
    assert not answer.violations
    assert [(each.start, each.end) for each in answer.machines[0].blocked] == [(3, 10), (13, 15)]
    assert answer.orders[1].late_reason.code == report.FINDING_CODE_STORAGE_FULL
    assert answer.orders[1].late_reason.stage == "s1"


@pytest.mark.parametrize(("storage", "rules"), [(0, [report.RULE_STORAGE]), (1, [])])
def test_the_next_batch_puts_them_into_storage(storage, rules):
    plan = [*EARLY[:2], batch("pit", 3, 6, ("pins", 0, 1)), *EARLY[3:]]
    answer = evaluate(forge(storage), plan)
    assert [each.rule for each in answer.violations] == rules
    assert answer.storage[0].peak == 1


def night_and_day(weight):
    """Power costs 1 until tick 10, and 5 from then on."""
    tariffs = [{"price": 1}, {"price": 4, "available": windows((10, 99))}]
    objective = {"actualFlowTime": weight, "energyCost": 1}
    kiln, tile = machine("kiln", 1, power=2), item("tile", step(4))
    return shop([[kiln]], [tile], [order("a", "tile")], tariffs=tariffs, objective=objective)


@pytest.mark.parametrize("solver", SOLVERS[1:])
@pytest.mark.parametrize(("weight", "start", "cost"), [(1, 6, 8), (4, 16, 40)])
def test_a_batch_moves_to_the_last_cheap_hour_if_that_pays(solver, weight, start, cost):
    answer = solve(night_and_day(weight), solver, budget=BUDGET)
    assert (answer.schedule.batches[0].start, answer.metrics.energy_cost) == (start, cost)


def test_a_cheaper_hour_is_given_with_its_cost_in_time():
    answer = evaluate(night_and_day(4), [batch("kiln", 16, 20, ("a", 0, 1))])
    [finding] = answer.energy.cheaper_hours
    assert "32 less from" in finding.message
    assert "10 ticks longer in the shop" in finding.message
    assert answer.energy.energy == 8


def test_idle_power_is_paid_between_batches_and_not_before_them():
    kiln = machine("kiln", 1, power=2, idlePower=1)
    instance = shop([[kiln]], [item("tile", step(4))], [order("a", "tile", 2)])
    plan = [batch("kiln", 5, 9, ("a", 0, 1)), batch("kiln", 16, 20, ("a", 0, 1))]
    assert evaluate(instance, plan).metrics.energy_cost == 2 * 8 + 7


@pytest.mark.parametrize("cost", ["batchCost", "power"])
def test_fuller_loads_take_the_machine_that_costs_less_though_it_is_slower(cost):
    ovens = [machine("quick", 1, **{cost: 90}), machine("thrifty", 1, **{cost: 10})]
    tile = item("tile", step(100, machineDurations={"thrifty": 103}))
    instance = shop([ovens], [tile], [order("a", "tile", 1, 200)], fullerLoadsPercent=5)
    answer = solve(instance, "AUTO", budget=BUDGET)
    assert times(answer) == [("thrifty", 97, 200)]
    saved = answer.trade.batch_cost_saved, answer.trade.energy_cost_saved
    assert saved == ((80, 0) if cost == "batchCost" else (0, 9000 - 1030))


@pytest.mark.parametrize("storage", [2, 3])
def test_the_search_keeps_to_a_storage_that_its_start_does_not_use(storage):
    """Batches are dear, so without a limit all four billets would soak at once, and be put out."""
    stages = [[machine("pit", 4, batchCost=99)], [machine("hammer", 1)]]
    items = [item("billet", step(1), step(5, "s2")), item("pin", step(30))]
    orders = [order("a", "billet", 4, 21), order("b", "pin", 1, 60, release=1)]
    instance = shop(stages, items, orders, objective={"batchCost": 1, "makespan": 1})
    instance["stages"][0]["storage"] = storage
    problem = problem_from(instance)
    start = [Batch(0, 5 * n, 5 * n + 1, (Lot(0, 0, 1),)) for n in range(4)]
    start += [Batch(1, 5 * n + 1, 5 * n + 6, (Lot(0, 1, 1),)) for n in range(4)]
    start, heard = (*start, Batch(0, 16, 46, (Lot(1, 0, 1),))), []
    outcome = search.solve(problem, Budget(), start, heard.append)
    assert all(rank(problem, each.plan) for each in heard if each.plan)
    assert rank(problem, outcome.plan).objective == 2 * 99 + (36 if storage == 2 else 31)
