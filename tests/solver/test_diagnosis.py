"""Findings name the right cause, proofs are sound, and delays work."""

from copy import deepcopy

import pytest
from hypothesis import given

from batchline.v1.calendar_pb2 import Day
from batchline.v1.report_pb2 import FindingCode
from batchline_solver import cpsat, heuristic
from batchline_solver.checker import check
from batchline_solver.diagnosis import Code, Delay, diagnose, late_reasons, prove_infeasible
from batchline_solver.method import Budget, Outcome
from batchline_solver.paper import recognise
from batchline_solver.plan import Batch, Lot
from batchline_solver.what_if.variants import completions, only_orders
from batchline_solver.wording import IN_TICKS, Wording
from tests.support.brute_force import best_plan
from tests.support.builders import paper, problem_from
from tests.support.small_shops import fixed, machine, order, quick_plan, shop, step, windows
from tests.support.strategies import examples, paper_instances, tiny_instances

LINE = {"lay": [machine("table")], "cure": [machine()]}


def lay_then_cure(**wait):
    return {"part": [step("lay", 5), step(**wait)]}


def proofs(instance, wording=IN_TICKS):
    return prove_infeasible(problem_from(instance), wording)


def diagnosed(instance, quick=heuristic.solve, exact=None, budget=None, proven=False):
    relaxed = instance | {"orders": [entry | {"allowLate": True} for entry in instance["orders"]]}
    problems = problem_from(instance), problem_from(relaxed)
    return diagnose(*problems, budget or Budget(), IN_TICKS, quick, exact, proven=proven)


def delayed(instance, delays):
    instance = deepcopy(instance)
    for index, due in delays:
        assert due > instance["orders"][index]["due"]
        instance["orders"][index]["due"] = due
    return problem_from(instance)


def one_after_another(*starts):
    return tuple(Batch(0, at, at + 10, (Lot(index, 0, 1),)) for index, at in enumerate(starts))


def test_every_code_is_in_the_schema():
    assert {f"FINDING_CODE_{code.name}" for code in Code} < set(FindingCode.keys())


@pytest.mark.parametrize(
    ("instance", "code", "stage", "words"),
    [
        (shop([order("A", 99)], size=2), Code.PART_FITS_NO_MACHINE, "cure", "oven, holds 1"),
        (
            shop([order("A", 99)], routes={"part": [step(maxDuration=9)]}),
            Code.STEP_EXCEEDS_MAX_DURATION,
            "cure",
            "at most 9 ticks",
        ),
        (
            shop([order("A", 99)], {"cure": [machine(available=windows((0, 9), (20, 29)))]}),
            Code.STEP_LONGER_THAN_OPEN_TIME,
            "cure",
            "takes 10 ticks",
        ),
        (shop([order("A", 29, 3)]), Code.DUE_BEFORE_ROUTE_ENDS, "", "before tick 30, 1 tick after"),
        (
            shop(
                [order("A", 99)],
                LINE,
                lay_then_cure(maxWait=3),
                now=9,
                fixedBatches=[fixed("table", 0, 5, "A")],
            ),
            Code.WAIT_LIMIT_PASSED,
            "cure",
            "by tick 8, but it cannot take them before tick 9",
        ),
        (
            shop(
                [order("A", 99)],
                {
                    "lay": [machine("table", available=windows((0, 20)))],
                    "cure": [machine(available=windows((24, 99)))],
                },
                lay_then_cure(maxWait=3),
            ),
            Code.WAIT_LIMIT_UNREACHABLE,
            "cure",
            "at most 3 ticks",
        ),
        (
            shop([order("A", 15), order("B", 99)], fixedBatches=[fixed("oven", 0, 10, "B")]),
            Code.FIXED_BATCHES,
            "",
            "cannot end before tick 20",
        ),
        (
            shop(
                [order("A", 99)], LINE, lay_then_cure(), fixedBatches=[fixed("oven", 4, 14, "A", 1)]
            ),
            Code.FIXED_BATCHES,
            "cure",
            "fixed to start stage cure at tick 4",
        ),
    ],
)
def test_what_stops_one_order(instance, code, stage, words):
    [finding] = proofs(instance)
    assert (finding.code, finding.orders, finding.item) == (code, ("A",), "part")
    assert finding.stage == stage
    assert words in finding.message


def test_a_longer_lot_can_carry_a_part_across_a_wait_limit():
    """The table takes no new batch after 0, and the oven opens at 20. A rides along with B."""
    stages = {
        "lay": [machine("table", 2, available=windows((0, 1)), runsUnattended=True)],
        "cure": [machine(available=windows((20, 99)))],
    }
    routes = {
        "part": [step("lay", 5, recipe="hot"), step(maxWait=0)],
        "slow": [step("lay", 20, recipe="hot")],
    }
    instance = shop([order("A", 30), order("B", 30, item="slow")], stages, routes)
    assert best_plan(problem_from(instance)) is not None
    assert proofs(instance) == ()


def test_one_cause_is_given_once_for_all_its_orders():
    [finding] = proofs(shop([order("A", 99), order("B", 99)], size=2))
    assert finding.orders == ("A", "B")


def test_messages_use_the_wording_given():
    [finding] = proofs(shop([order("A", 7)]), Wording("day {}".format, "{} days".format))
    assert "before day 10, 3 days after" in finding.message


def test_an_overload_names_only_the_orders_that_cause_it():
    orders = [order("early", 10), order("A", 55, release=40), order("B", 55, release=40)]
    [finding] = proofs(shop([*orders, order("later", 99)]))
    assert (finding.code, finding.orders) == (Code.ORDERS_CONFLICT, ("A", "B"))
    assert (finding.stage, finding.machine) == ("cure", "oven")
    assert "between tick 40 and tick 55" in finding.message


def test_recipes_that_cannot_share_overload_a_roomy_machine():
    orders = [order("A", 19), order("B", 19, item="other")]
    routes = {"part": [step()], "other": [step()]}
    [finding] = proofs(shop(orders, {"cure": [machine(capacity=50)]}, routes))
    assert (finding.code, finding.orders) == (Code.ORDERS_CONFLICT, ("A", "B"))


def hidden_conflict():
    """A and B fit the oven's time, but not with the changeover of 5 between them."""
    routes = {name: [step()] for name in ("part", "other")}
    changeovers = [
        {"fromRecipe": before, "toRecipe": after, "duration": 5}
        for before, after in [("part", "other"), ("other", "part")]
    ]
    orders = [order("A", 22), order("spare", 99), order("B", 22, item="other")]
    return shop(orders, routes=routes, changeovers=changeovers)


def test_an_unproven_conflict_is_worded_as_what_was_seen():
    diagnosis = diagnosed(hidden_conflict())
    [finding] = diagnosis.findings
    assert (finding.code, finding.stage, diagnosis.proven) == (Code.NOT_FOUND, "cure", False)
    assert "none was ruled out" in finding.message
    assert [delay.due for delay in diagnosis.delays] == [25]


def test_a_proven_conflict_is_narrowed_down():
    [finding] = diagnosed(hidden_conflict(), exact=cpsat.solve, proven=True).findings
    assert (finding.code, finding.orders) == (Code.ORDERS_CONFLICT, ("A", "B"))
    assert finding.stage == "cure"


def test_with_no_time_left_there_are_findings_but_no_delays():
    diagnosis = diagnosed(hidden_conflict(), budget=Budget(deadline=0))
    assert [finding.code for finding in diagnosis.findings] == [Code.NOT_FOUND]
    assert diagnosis.delays == ()


def test_no_delay_is_offered_where_none_would_help():
    diagnosis = diagnosed(shop([order("A", 5)], size=2))
    assert diagnosis.proven
    assert diagnosis.delays == ()


def test_delays_are_not_taken_from_a_plan_that_breaks_a_rule():
    def overlapping(problem, budget, start, listener):
        return Outcome("broken", one_after_another(0, 5))

    assert diagnosed(shop([order("A", 10), order("B", 10)]), overlapping).delays == ()


def test_a_plan_found_on_the_way_outranks_a_verdict():
    instance = shop([order("A", 20), order("B", 20)])
    diagnosis = diagnosed(instance, proven=True)
    assert (diagnosis.proven, diagnosis.delays) == (False, ())
    assert check(problem_from(instance), diagnosis.plan) == []


def on_shifts(minutes, *shifts, zone="UTC", **oven):
    """One step for an order that may be late. Each shift is (day, start, end)."""
    shifts = [{"days": [day], "start": start, "end": end} for day, start, end in shifts]
    return shop(
        [order("A", 5, allowLate=True)],
        {"cure": [machine(weeklyShifts=shifts, **oven)]},
        {"part": [step(duration=minutes)]},
        clock={"origin": "2027-06-07T00:00:00Z", "timeZone": zone},
    )


MONDAY = ("MONDAY", "06:00", "14:00")


@pytest.mark.parametrize(
    ("longest", "shifts", "fields"),
    [
        (480, [MONDAY], {}),
        (470, [MONDAY], {"initialRecipe": "cold", "setup": 10}),
        (600, [("SUNDAY", "20:00", "24:00"), ("MONDAY", "00:00", "06:00")], {}),
        # One night in October is an hour longer.
        (540, [("SATURDAY", "22:00", "06:00")], {"zone": "Europe/Berlin"}),
    ],
)
def test_a_step_that_fits_no_weekly_shift_is_ruled_out_however_late(longest, shifts, fields):
    assert proofs(on_shifts(longest, *shifts, **fields)) == ()
    [finding] = proofs(on_shifts(longest + 1, *shifts, **fields))
    assert finding.code is Code.STEP_LONGER_THAN_OPEN_TIME


@pytest.mark.parametrize(
    "instance",
    [
        on_shifts(999, MONDAY, runsUnattended=True),
        on_shifts(999, MONDAY, available=windows((0, 999))),
        on_shifts(999, MONDAY, available=windows((10**6, 10**6 + 999))),
        on_shifts(10**5, *((day, "00:00", "24:00") for day in Day.keys()[1:])),
        on_shifts(
            300, ("SUNDAY", "00:00", "02:00"), ("SUNDAY", "03:00", "06:00"), zone="Europe/Berlin"
        ),
    ],
    ids=["unattended", "overtime", "far overtime", "round the clock", "a skipped break"],
)
def test_a_step_longer_than_each_shift_may_still_have_a_time(instance):
    assert proofs(instance) == ()


def test_a_step_that_only_a_clock_change_could_hold_is_a_lead():
    diagnosis = diagnosed(on_shifts(500, MONDAY, zone="Europe/Berlin"))
    assert not diagnosis.proven
    assert diagnosis.findings[0].code is Code.STEP_LONGER_THAN_OPEN_TIME


def test_the_papers_earliest_date_takes_neither_time_nor_a_plan():
    diagnosis = diagnosed(paper(quantity=2_000_000), budget=Budget(deadline=0))
    assert (diagnosis.delays, diagnosis.plan) == ((Delay(0, 50 + 99_999 * 21),), None)


@examples(60)
@given(paper_instances())
def test_on_the_papers_problem_the_delay_is_the_least(instance):
    earliest = recognise(problem_from(instance)).earliest_due
    instance["orders"][0]["due"] = earliest
    assert proofs(instance) == ()
    instance["orders"][0]["due"] = earliest - 2
    diagnosis = diagnosed(instance)
    assert (diagnosis.proven, diagnosis.delays) == (True, (Delay(0, earliest),))


@examples(80)
@given(tiny_instances())
def test_proofs_are_sound_and_delays_work(instance):
    problem = problem_from(instance)
    if best_plan(problem) is not None:
        assert prove_infeasible(problem, IN_TICKS) == ()
        return
    diagnosis = diagnosed(instance)
    assert diagnosis.findings
    if diagnosis.delays:
        later = delayed(instance, diagnosis.delays)
        assert check(later, diagnosis.plan or quick_plan(later)) == []
    for finding in diagnosis.findings:
        if finding.code is Code.ORDERS_CONFLICT and not problem.fixed:
            named = [n for n, entry in enumerate(problem.orders) if entry.id in finding.orders]
            assert best_plan(only_orders(problem, named)) is None


def reasons(instance, plan):
    return late_reasons(problem_from(instance), plan, IN_TICKS)


def test_an_order_is_late_for_its_own_route():
    [finding] = reasons(shop([order("A", 7, allowLate=True)]), one_after_another(0)).values()
    assert finding.code is Code.DUE_BEFORE_ROUTE_ENDS
    assert finding.message.startswith("Order A is 3 ticks late.")


def test_an_order_is_late_for_the_stage_it_waits_at():
    """B also waits for the table, but only because the oven cannot take it."""
    orders = [order("A", 99, item="slow"), order("B", 15, allowLate=True)]
    routes = lay_then_cure() | {"slow": [step(duration=50)]}
    plan = (
        Batch(1, 0, 50, (Lot(0, 0, 1),)),
        Batch(0, 45, 50, (Lot(1, 0, 1),)),
        Batch(1, 50, 60, (Lot(1, 1, 1),)),
    )
    [(index, finding)] = reasons(shop(orders, LINE, routes), plan).items()
    assert (index, finding.code, finding.orders) == (1, Code.STAGE_BUSY, ("B",))
    assert (finding.stage, finding.machine) == ("cure", "oven")


def test_an_order_is_late_by_choice():
    instance = shop([order("A", 10, allowLate=True)], objective={"tardiness": 1})
    assert reasons(instance, one_after_another(30))[0].code is Code.OBJECTIVE_TRADE_OFF


def test_an_order_is_late_in_a_fixed_batch():
    instance = shop([order("A", 12)], fixedBatches=[fixed("oven", 5, 15, "A")])
    assert reasons(instance, one_after_another(5))[0].code is Code.FIXED_BATCHES


@examples(100)
@given(tiny_instances())
def test_exactly_the_late_orders_have_reasons_even_in_a_broken_plan(instance):
    for entry in instance["orders"]:
        entry |= {"allowLate": True, "due": entry["due"] - 4}
    problem = problem_from(instance)
    whole = quick_plan(problem) or ()
    for plan in whole, whole[::2], tuple(batch._replace(machine=0) for batch in whole):
        late = {n for n, end in completions(plan).items() if end > problem.orders[n].due}
        found = late_reasons(problem, plan, IN_TICKS)
        assert {n: f.orders for n, f in found.items()} == {n: (problem.orders[n].id,) for n in late}
