"""Fuller loads, chances of being on time, and the margins that reach one."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from batchline.field_errors import InvalidInputError
from batchline.v1.scheduler_service_pb2 import STATUS_FEASIBLE
from batchline_solver import api
from tests.support.builders import batch, item, machine, order, shop, step
from tests.support.solving import evaluate, promise_request, solve

BUDGET = {"workLimit": 0.2, "workers": 1}
OVERRUNS = {"overrunPercent": 40, "meanOverrunPercent": 30}


def kiln(*orders, **fields):
    return shop([[machine("kiln", 10)]], [item("tile", step(100))], list(orders), **fields)


def two_half_loads(**fields):
    """Apart they stay 1,000 ticks in all. In one load they stay 550 more."""
    return kiln(order("a", "tile", 5, 1000), order("b", "tile", 5, 1110), **fields)


def one_load(due=1000, **fields):
    return kiln(order("a", "tile", 5, due), **fields)


@pytest.mark.parametrize(("percent", "loads"), [(0, 2), (54, 2), (55, 1), (100, 1)])
def test_loads_are_joined_only_within_the_share(percent, loads):
    answer = solve(two_half_loads(fullerLoadsPercent=percent), "AUTO", budget=BUDGET)
    assert len(answer.schedule.batches) == loads
    assert answer.metrics.objective == {2: 1000, 1: 1550}[loads]
    assert answer.HasField("trade") == (loads == 1)


def test_the_answer_says_what_was_traded_and_claims_no_optimum():
    answer = solve(two_half_loads(fullerLoadsPercent=60), "AUTO", budget=BUDGET)
    trade = answer.trade
    assert (trade.objective_percent, trade.batches_saved, trade.machine_time_saved) == (55, 1, 100)
    assert "55.0% more time in the shop; 1 fewer load;" in trade.message
    assert trade.message in answer.notes
    assert answer.status == STATUS_FEASIBLE
    assert answer.lower_bound <= 1000


def test_no_margin_is_given_up_for_a_fuller_load():
    orders = order("a", "tile", 5, 1000, margin=100), order("b", "tile", 5, 1010, release=850)
    answer = solve(kiln(*orders, fullerLoadsPercent=100), "AUTO", budget=BUDGET)
    assert (len(answer.schedule.batches), answer.metrics.shortfall) == (2, 0)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.integers(1, 9), st.integers(600, 1200)), min_size=2, max_size=4),
    st.integers(1, 60),
)
def test_a_fuller_plan_never_costs_more_than_its_share(book, percent):
    orders = [order(f"o{n}", "tile", parts, due) for n, (parts, due) in enumerate(book)]
    best = solve(kiln(*orders), "CP_SAT").metrics
    fuller = solve(kiln(*orders, fullerLoadsPercent=percent), "CP_SAT").metrics
    assert 100 * fuller.objective <= (100 + percent) * best.objective
    assert fuller.tardiness == 0


def test_without_a_variation_no_chance_is_given():
    [report] = solve(one_load()).orders
    assert not report.HasField("on_time_percent") and not report.at_risk


@pytest.mark.parametrize(
    ("variation", "end", "least", "most"),
    [
        ({}, 1000, 100, 100),
        (OVERRUNS, 1000, 55, 65),
        (OVERRUNS, 200, 99, 100),
        ({"scrapPercent": 30}, 1000, 65, 75),
        # It runs for a fifth of the time between breakdowns, so it gets through 82 times in 100.
        ({"timeBetweenBreakdowns": 500, "repairTime": 50}, 1000, 77, 87),
    ],
)
def test_an_orders_chance_follows_from_the_variation(variation, end, least, most):
    plan = [batch("kiln", end - 100, end, ("a", 0, 5))]
    [report] = evaluate(one_load(variation=variation), plan).orders
    assert least <= report.on_time_percent <= most
    assert report.at_risk == (report.on_time_percent < 87)
    assert report == evaluate(one_load(variation=variation), plan).orders[0]


def test_a_higher_chance_gets_a_longer_margin():
    margins = []
    for percent in 50, 80, 95:
        answer = solve(one_load(variation=OVERRUNS, onTimePercent=percent))
        [report], [planned] = answer.orders, answer.instance.orders
        assert report.on_time_percent >= percent and not report.at_risk
        assert report.completion + planned.margin <= 1000
        margins.append(planned.margin)
    assert 0 == margins[0] < margins[1] < margins[2] < 150


def test_an_order_that_its_sequence_holds_back_gets_another_place():
    """Least flow time puts the larger order last, behind one that cannot start any earlier."""
    orders = [order("small", "tile", 6, 1000, release=800), order("large", "pot", 10, 1000)]
    items = [item("tile", step(100)), item("pot", step(100))]
    instance = shop([[machine("kiln", 10)]], items, orders, variation=OVERRUNS, onTimePercent=90)
    answer = solve(instance, "AUTO", budget=BUDGET)
    assert [report.at_risk for report in answer.orders] == [False, False]
    assert answer.orders[1].completion < answer.orders[0].completion


def test_a_typed_margin_is_the_least():
    answer = solve(one_load(variation=OVERRUNS, onTimePercent=80, margin=300))
    assert answer.orders[0].completion == 700


def test_it_says_so_where_no_margin_reaches_the_chance():
    answer = solve(one_load(100, variation=OVERRUNS, onTimePercent=90))
    assert answer.orders[0].at_risk and not answer.orders[0].lateness
    assert any(note.startswith("No margin was found") for note in answer.notes)


def test_figures_that_are_assumed_are_named():
    answer = solve(one_load(onTimePercent=90))
    assert answer.orders[0].on_time_percent >= 90
    assert any("chances assume" in note for note in answer.notes)


def test_a_promise_at_a_chance_is_later():
    def promised(**fields):
        new = {"id": "new", "item": "tile", "quantity": 5}
        return api.promise(promise_request(one_load(variation=OVERRUNS, **fields), new, **BUDGET))

    assert 100 == promised().due < promised(onTimePercent=80).due < promised(onTimePercent=95).due


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"fullerLoadsPercent": -1}, "fullerLoadsPercent"),
        ({"fullerLoadsPercent": "NaN"}, "fullerLoadsPercent"),
        ({"onTimePercent": 0.9}, "onTimePercent"),
        ({"onTimePercent": 100}, "onTimePercent"),
        ({"variation": {"scrapPercent": 101}}, "variation.scrapPercent"),
        ({"variation": {"repairTime": -1}}, "variation.repairTime"),
    ],
)
def test_a_figure_out_of_range_is_named(fields, named):
    with pytest.raises(InvalidInputError) as refusal:
        solve(one_load(**fields))
    assert [error.field for error in refusal.value.errors] == [f"instance.{named}"]
