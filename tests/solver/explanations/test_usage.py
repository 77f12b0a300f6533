"""What an answer says of machines, resources and orders, worked by hand."""

import pytest

from tests.support.builders import batch, item, machine, order, resource, shop, step, windows
from tests.support.solving import evaluate, solve

CREW = [{"resource": "crew"}]
RIB = [item("rib", step(5))]


def busiest(response):
    detail = response.bottleneck_detail
    return detail.stage, detail.machine, detail.resource, pytest.approx(detail.utilisation)


def test_downtime_is_the_part_of_closed_time_that_is_no_holiday():
    oven = machine(downtime=windows((6, 8), (7, 9), (50, 60)), closed=windows((9, 12)))
    response = evaluate(
        shop([[oven]], RIB, [order("A", "rib")]), [batch("oven", 0, 5, ("A", 0, 1))]
    )
    [report] = response.machines
    assert [(window.start, window.end) for window in report.closed] == [(6, 12)]
    assert [(window.start, window.end) for window in report.downtime] == [(6, 9)]


def test_a_resource_has_its_levels_up_to_the_last_due_date_and_can_be_the_bottleneck():
    instance = shop(
        [[machine("a"), machine("b"), machine("c")]],
        [item("rib", step(5, needs=CREW))],
        [order("A", "rib", 2, due=20)],
        resources=[resource("crew", 2, closed=windows((15, 30)))],
    )
    response = evaluate(instance, [batch("a", 0, 5, ("A", 0, 1)), batch("b", 3, 8, ("A", 0, 1))])
    [crew] = response.resources
    levels = [(level.start, level.supply, level.used) for level in crew.levels]
    assert levels == [(0, 2, 1), (3, 2, 2), (5, 2, 1), (8, 2, 0), (15, 0, 0)]
    assert (crew.resource, crew.peak, crew.utilisation) == ("crew", 2, 10 / 16)
    instance["stages"][0]["machines"].pop()
    instance["resources"] = [resource("crew", 1)]
    response = evaluate(instance, [batch("a", 0, 5, ("A", 0, 1)), batch("b", 5, 10, ("A", 0, 1))])
    assert (response.bottleneck, busiest(response)) == ("s1", ("", "", "crew", 1))


@pytest.mark.parametrize(
    ("second", "expected"), [("a", ("s1", "a", "", 1)), ("b", ("s1", "", "", 0.5))]
)
def test_one_machine_is_the_bottleneck_only_if_the_rest_of_its_stage_has_time(second, expected):
    instance = shop([[machine("a"), machine("b")]], RIB, [order("A", "rib", 2)])
    plan = [batch("a", 0, 5, ("A", 0, 1)), batch(second, 5, 10, ("A", 0, 1))]
    assert busiest(evaluate(instance, plan)) == expected


def test_with_everything_finished_the_answer_is_an_empty_plan_and_still_has_its_reports():
    done = order("A", "rib", progress=[{"step": 1, "quantity": 1}], customFields={"for": "=Acme"})
    response = solve(shop([[machine()]], RIB, [done], resources=[resource("crew", 3)]))
    assert (response.method, list(response.schedule.batches)) == ("fixed batches", [])
    assert dict(response.orders[0].custom_fields) == {"for": "=Acme"}
    assert [(level.supply, level.used) for level in response.resources[0].levels] == [(3, 0)]
    assert not response.HasField("bottleneck_detail")
