"""Findings name a crew, a tool, a load rule or progress where that is the cause."""

import pytest
from hypothesis import given

from batchline.v1 import report_pb2
from batchline.v1 import scheduler_service_pb2 as service
from batchline_solver.explanations.proofs import prove_infeasible
from batchline_solver.support.wording import IN_TICKS
from tests.support.brute_force import best_plan
from tests.support.builders import (
    batch,
    changed,
    item,
    machine,
    order,
    problem_from,
    resource,
    shop,
    step,
    windows,
)
from tests.support.solving import solve
from tests.support.strategies import MIXED, dated, examples, tiny_instances

CREW, MOULD = [{"resource": "crew"}], [{"resource": "mould"}]
TWO_OVENS = [[machine("a", 1), machine("b", 1)]]
LINE = [[machine("oven", 9)], [machine("press", 9)]]
A, B = order("A", "rib"), order("B", "rib")


def rib(*route, **fields):
    return [item("rib", *(route or [step(12)]), **fields)]


def first_finding(instance, solver="HEURISTIC"):
    response = solve(instance, solver)
    finding = response.diagnosis.findings[0]
    code = report_pb2.FindingCode.Name(finding.code).removeprefix("FINDING_CODE_")
    return response.status, code, finding


@pytest.mark.parametrize(
    ("instance", "code", "blamed", "words"),
    [
        (
            shop(
                [[machine(limits={"weight": 25})]],
                rib(measures={"weight": 31}),
                [A],
                measureUnits={"weight": {"symbol": "kg", "decimals": 1}},
            ),
            "PART_FITS_NO_MACHINE",
            "",
            "has weight 3.1 kg, but the largest machine it may use at stage s1, oven, has a limit",
        ),
        (
            shop([[machine()]], rib(step(2), step(2, size=3)), [A]),
            "PART_FITS_NO_MACHINE",
            "",
            "has size 3, but the largest machine it may use at stage s1 (step 2)",
        ),
        (
            shop([[machine()]], rib(step(2, durationPerPart=3, maxDuration=4)), [A]),
            "STEP_EXCEEDS_MAX_DURATION",
            "",
            "takes 5 ticks",
        ),
        (
            shop(LINE, rib(step(5, needs=CREW)), [A], resources=[resource("crew", 0)]),
            "RESOURCE_TOO_SMALL",
            "crew",
            "needs 1 of crew at stage s1, but there is never more than 0",
        ),
        (
            shop(LINE, rib(tools=[MOULD[0] | {"quantity": 2}]), [A], resources=[resource("mould")]),
            "RESOURCE_TOO_SMALL",
            "mould",
            "needs 2 of mould",
        ),
        (
            shop(
                LINE,
                rib(step(5, needs=CREW)),
                [A],
                resources=[resource("crew", closed=windows((4, 30)))],
            ),
            "RESOURCE_OFF_SHIFT",
            "crew",
            "cannot end before tick 35",
        ),
        (
            shop(
                [[machine(setup=2, initialRecipe="cold", setupNeeds=CREW)]],
                rib(),
                [A],
                resources=[resource("crew", available=windows((30, 40)))],
            ),
            "RESOURCE_OFF_SHIFT",
            "crew",
            "cannot end before tick 44",
        ),
        (
            shop(LINE, rib(tools=MOULD), [order("A", "rib", 2)], resources=[resource("mould")]),
            "RESOURCE_BUSY",
            "mould",
            "must take turns with mould",
        ),
        (
            shop(TWO_OVENS, rib(tools=MOULD), [A, B], resources=[resource("mould")]),
            "RESOURCE_BUSY",
            "mould",
            "orders A and B must hold mould between tick 0 and tick 20",
        ),
        (
            shop([[machine(capacity=9, minLoad=3)]], rib(), [A, B]),
            "BELOW_MIN_LOAD",
            "",
            "oven needs 3, and no batch of it can hold more than 2",
        ),
        (
            shop([[machine(minLoad=2)]], rib(step(5, alone=True)), [A, B]),
            "BELOW_MIN_LOAD",
            "",
            "more than 1",
        ),
        (
            shop(
                LINE,
                rib(step(5), step(3, "s2", maxWait=2)),
                [A | {"progress": [{"step": 1, "quantity": 1, "since": -3}]}],
            ),
            "WAIT_LIMIT_PASSED",
            "",
            "`waivedWaits`",
        ),
    ],
)
def test_what_every_solver_proves_at_once(instance, code, blamed, words):
    status, found, finding = first_finding(instance)
    assert (status, found, finding.resource) == (service.STATUS_INFEASIBLE, code, blamed)
    assert finding.orders[0] == "A"
    assert words in finding.message


@pytest.mark.parametrize(
    ("instance", "code", "blamed"),
    [
        (
            shop(
                TWO_OVENS,
                rib(step(12, needs=[*CREW, {"resource": "power"}])),
                [A, B],
                resources=[resource("power", 2), resource("crew")],
            ),
            "RESOURCE_BUSY",
            "crew",
        ),
        (
            shop(
                LINE, rib(tools=MOULD), [A], resources=[resource("mould", closed=windows((9, 10)))]
            ),
            "RESOURCE_OFF_SHIFT",
            "mould",
        ),
        (shop([[machine(minLoad=2)]], rib(step(5)), [order("A", "rib", 3)]), "BELOW_MIN_LOAD", ""),
        (
            shop(
                [[machine("a", 1), machine("b", 1), machine("slow", 2)]],
                rib(step(12, keepWhole=True, machineDurations={"slow": 30})),
                [order("A", "rib", 2)],
            ),
            "KEPT_WHOLE_OR_ALONE",
            "",
        ),
    ],
)
def test_the_rule_without_which_there_is_a_plan_is_named_with_or_without_a_proof(
    instance, code, blamed
):
    for solver, expected in (
        ("HEURISTIC", service.STATUS_NOT_FOUND),
        ("CP_SAT", service.STATUS_INFEASIBLE),
    ):
        status, found, finding = first_finding(instance, solver)
        assert (status, found, finding.resource) == (expected, code, blamed)


def test_a_minimum_load_that_only_has_a_price_does_not_keep_delays_from_being_found():
    instance = shop([[machine(minLoad=2)]], rib(), [A | {"due": 9}], objective={"underload": 1})
    assert [delay.due for delay in solve(instance).diagnosis.delays] == [12]


def test_a_conflict_is_not_narrowed_to_an_order_that_only_lacks_company():
    items = [item(name, step(10)) for name in ("rib", "spar")]
    orders = [order(f"{name}{n}", name, due=22) for name in ("rib", "spar") for n in (1, 2)]
    changeovers = [("rib", "spar", 5, 0), ("spar", "rib", 5, 0)]
    _, code, finding = first_finding(
        shop([[machine(minLoad=2)]], items, orders, changeovers), "CP_SAT"
    )
    assert (code, sorted(name[:-1] for name in finding.orders)) == (
        "ORDERS_CONFLICT",
        ["rib", "spar"],
    )


def test_a_later_step_with_no_record_of_the_one_before_points_to_progress():
    instance = shop(LINE, rib(step(5), step(3, "s2")), [order("A", "rib", 5)])
    instance["fixedBatches"] = [batch("press", -9, -6, ("A", 1, 2))]
    assert "`progress`" in first_finding(instance)[2].message
    told = solve(changed(instance, {"orders[0].progress": [{"step": 1, "quantity": 2}]}))
    assert sorted(lot.quantity for run in told.schedule.batches for lot in run.lots) == [2, 3, 3]


def test_a_holiday_given_as_downtime_points_to_closed():
    def oven(field):
        return machine(available=windows((0, 8)), runsUnattended=True, **{field: windows((10, 11))})

    assert "`closed`" in first_finding(shop([[oven("downtime")]], rib(), [A]))[2].message
    assert solve(shop([[oven("closed")]], rib(), [A])).schedule.batches[0].start == 8


@examples(60)
@given(tiny_instances(MIXED))
def test_proofs_are_sound_under_every_mix_of_rules(instance):
    for entry in dated(instance):
        entry |= {"allowLate": False, "due": entry["due"] - 2}
    problem = problem_from(instance)
    assert not prove_infeasible(problem, IN_TICKS) or best_plan(problem) is None
