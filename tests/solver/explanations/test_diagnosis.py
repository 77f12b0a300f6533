"""Findings name the right cause, proofs are sound, and delays work."""

from copy import deepcopy

import pytest
from hypothesis import given

from batchline.v1.calendar_pb2 import Day
from batchline.v1.report_pb2 import FindingCode
from batchline_solver.checker import check
from batchline_solver.explanations.diagnosis import diagnose
from batchline_solver.explanations.findings import Code, Delay
from batchline_solver.explanations.proofs import prove_infeasible
from batchline_solver.methods import cpsat, heuristic
from batchline_solver.methods.contract import Budget, Outcome
from batchline_solver.methods.paper import recognise
from batchline_solver.model import Batch, Lot
from batchline_solver.model.variants import only_orders
from batchline_solver.support.wording import IN_TICKS, Wording
from tests.support.brute_force import best_plan
from tests.support.builders import (
    CURE,
    batch,
    cure_shop,
    machine,
    order,
    paper,
    problem_from,
    step,
    windows,
)
from tests.support.solving import quick_plan, solve
from tests.support.strategies import MIXED, examples, paper_instances, tiny_instances

LINE = {"lay": [machine("table", 1)], "cure": [machine(capacity=1)]}


def lay_then_cure(**wait):
    return {"part": [step(5, "lay"), step(10, "cure", **wait)]}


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


def test_every_code_is_in_the_schema():
    assert {f"FINDING_CODE_{code.name}" for code in Code} < set(FindingCode.keys())


@pytest.mark.parametrize(
    ("instance", "code", "stage", "words"),
    [
        (
            cure_shop([order("A", "part", due=99)], size=2),
            Code.PART_FITS_NO_MACHINE,
            "cure",
            "oven, holds 1",
        ),
        (
            cure_shop(
                [order("A", "part", due=99)], routes={"part": [step(10, "cure", maxDuration=9)]}
            ),
            Code.STEP_EXCEEDS_MAX_DURATION,
            "cure",
            "at most 9 ticks",
        ),
        (
            cure_shop(
                [order("A", "part", due=99)],
                {"cure": [machine(capacity=1, available=windows((0, 9), (20, 29)))]},
            ),
            Code.STEP_LONGER_THAN_OPEN_TIME,
            "cure",
            "takes 10 ticks",
        ),
        (
            cure_shop([order("A", "part", 3, due=29)]),
            Code.DUE_BEFORE_ROUTE_ENDS,
            "",
            "before tick 30, 1 tick after",
        ),
        (
            cure_shop(
                [order("A", "part", due=99)],
                LINE,
                lay_then_cure(maxWait=3),
                now=9,
                fixedBatches=[batch("table", 0, 5, ("A", 0, 1))],
            ),
            Code.WAIT_LIMIT_PASSED,
            "cure",
            "by tick 8, but it cannot take them before tick 9",
        ),
        (
            cure_shop(
                [order("A", "part", due=99)],
                {
                    "lay": [machine("table", 1, available=windows((0, 20)))],
                    "cure": [machine(capacity=1, available=windows((24, 99)))],
                },
                lay_then_cure(maxWait=3),
            ),
            Code.WAIT_LIMIT_UNREACHABLE,
            "cure",
            "at most 3 ticks",
        ),
        (
            cure_shop(
                [order("A", "part", due=15), order("B", "part", due=99)],
                fixedBatches=[batch("oven", 0, 10, ("B", 0, 1))],
            ),
            Code.FIXED_BATCHES,
            "",
            "cannot end before tick 20",
        ),
        (
            cure_shop(
                [order("A", "part", due=99)],
                LINE,
                lay_then_cure(),
                fixedBatches=[batch("oven", 4, 14, ("A", 1, 1))],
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
        "cure": [machine(capacity=1, available=windows((20, 99)))],
    }
    routes = {
        "part": [step(5, "lay", recipe="hot"), step(10, "cure", maxWait=0)],
        "slow": [step(20, "lay", recipe="hot")],
    }
    instance = cure_shop([order("A", "part", due=30), order("B", "slow", due=30)], stages, routes)
    assert best_plan(problem_from(instance)) is not None
    assert proofs(instance) == ()


def test_one_cause_is_given_once_for_all_its_orders():
    [finding] = proofs(cure_shop([order("A", "part", due=99), order("B", "part", due=99)], size=2))
    assert finding.orders == ("A", "B")


def test_messages_use_the_wording_given():
    [finding] = proofs(
        cure_shop([order("A", "part", due=7)]), Wording("day {}".format, "{} days".format)
    )
    assert "before day 10, 3 days after" in finding.message


def test_an_overload_names_only_the_orders_that_cause_it():
    orders = [
        order("early", "part", due=10),
        order("A", "part", due=55, release=40),
        order("B", "part", due=55, release=40),
    ]
    [finding] = proofs(cure_shop([*orders, order("later", "part", due=99)]))
    assert (finding.code, finding.orders) == (Code.ORDERS_CONFLICT, ("A", "B"))
    assert (finding.stage, finding.machine) == ("cure", "oven")
    assert "between tick 40 and tick 55" in finding.message


def test_recipes_that_cannot_share_overload_a_roomy_machine():
    orders = [order("A", "part", due=19), order("B", "other", due=19)]
    routes = {"part": [CURE], "other": [CURE]}
    [finding] = proofs(cure_shop(orders, {"cure": [machine(capacity=50)]}, routes))
    assert (finding.code, finding.orders) == (Code.ORDERS_CONFLICT, ("A", "B"))


def hidden_conflict():
    """A and B fit the oven's time, but not with the changeover of 5 between them."""
    routes = {name: [CURE] for name in ("part", "other")}
    changeovers = [
        {"fromRecipe": before, "toRecipe": after, "duration": 5}
        for before, after in [("part", "other"), ("other", "part")]
    ]
    orders = [
        order("A", "part", due=22),
        order("spare", "part", due=99),
        order("B", "other", due=22),
    ]
    return cure_shop(orders, routes=routes, changeovers=changeovers)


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
    diagnosis = diagnosed(cure_shop([order("A", "part", due=5)], size=2))
    assert diagnosis.proven
    assert diagnosis.delays == ()


def test_delays_are_not_taken_from_a_plan_that_breaks_a_rule():
    def overlapping(problem, budget, start, listener):
        return Outcome(
            "broken", (Batch(0, 0, 10, (Lot(0, 0, 1),)), Batch(0, 5, 15, (Lot(1, 0, 1),)))
        )

    assert (
        diagnosed(
            cure_shop([order("A", "part", due=10), order("B", "part", due=10)]), overlapping
        ).delays
        == ()
    )


def test_a_plan_found_on_the_way_outranks_a_verdict():
    instance = cure_shop([order("A", "part", due=20), order("B", "part", due=20)])
    diagnosis = diagnosed(instance, proven=True)
    assert (diagnosis.proven, diagnosis.delays) == (False, ())
    assert check(problem_from(instance), diagnosis.plan) == []


def on_shifts(minutes, *shifts, zone="UTC", **oven):
    """One step for an order that may be late. Each shift is (day, start, end)."""
    shifts = [{"days": [day], "start": start, "end": end} for day, start, end in shifts]
    return cure_shop(
        [order("A", "part", due=5, allowLate=True)],
        {"cure": [machine(capacity=1, weeklyShifts=shifts, **oven)]},
        {"part": [step(minutes, "cure")]},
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


@pytest.mark.slow
@examples(160)
@given(tiny_instances() | tiny_instances(MIXED))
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


def test_work_past_the_last_tick_is_blamed_on_the_clock_and_not_on_the_machine():
    late = order("A", "part", due=2**31 - 5, release=2**31 - 5, allowLate=True)
    [finding] = solve(cure_shop([late])).diagnosis.findings
    assert "where the clock's range ends" in finding.message
