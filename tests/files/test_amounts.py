"""Decimal amounts with units: exact in the instance, and as typed wherever they are shown."""

from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

import batchline_files as files
from batchline.v1.instance_pb2 import Unit
from batchline.v1.scheduler_service_pb2 import EvaluateRequest
from batchline_solver import api
from tests.support.answers import solved
from tests.support.builders import instance_from
from tests.support.command import batchline
from tests.support.planner import edit_text, edit_workbook, refusals, template
from tests.support.strategies import examples

FORMATS = ["copy.json", "copy.yaml", "copy.xlsx", "copy"]
DYEHOUSE = """
stages:
  - {id: Dye, machines: [{id: Jet, capacity: 412.5 kg, limits: {length: 900 m}}]}
items:
  - {id: Cloth, measures: {length: 2.5}, route: [{stage: Dye, duration: 60}]}
  - {id: Shirt, size: 0.25 kg, route: [{stage: Dye, duration: 60}]}
orders:
  - {id: A, item: Cloth, quantity: 112.5 kg, due: 500}
  - {id: B, item: Shirt, quantity: 30, due: 500}
"""


@pytest.fixture
def dyehouse(tmp_path):
    (tmp_path / "plant.yaml").write_text(DYEHOUSE)
    return tmp_path / "plant.yaml"


def test_amounts_are_kept_with_as_few_decimals_as_they_need(dyehouse):
    instance = files.read_instance(dyehouse)
    [stage], (cloth, shirt) = instance.stages, instance.items
    assert stage.capacity_unit == unit("kg", 2) and stage.machines[0].capacity == 41250
    assert cloth.quantity_unit == unit("kg", 1) and not shirt.HasField("quantity_unit")
    assert [order.quantity for order in instance.orders] == [1125, 30]
    # A tenth of a kilogram takes 0.10 kg, is 0.25 m long, and costs a tenth of what a shirt does.
    assert (cloth.size, shirt.size, cloth.measures["length"]) == (10, 25, 25)
    assert instance.measure_units["length"] == unit("m", 2)
    assert (cloth.HasField("holding_cost"), shirt.holding_cost) == (False, 10)


def unit(symbol, decimals):
    return Unit(symbol=symbol, decimals=decimals)


NUMBERS = st.builds(Decimal.scaleb, st.integers(1, 2000).map(Decimal), st.integers(-2, 0))


@examples(10)
@given(st.lists(NUMBERS, min_size=7, max_size=7), st.integers(1, 9), st.integers(1, 9))
def test_every_ratio_is_as_typed_and_survives_every_format(tmp_path_factory, numbers, cost, weight):
    capacity, least, size, own_size, heavy, first, second = numbers
    folder = tmp_path_factory.mktemp("amounts")
    (folder / "plant.yaml").write_text(f"""
    stages:
      - id: s
        machines: [{{id: m, capacity: {capacity} kg, minLoad: {least}, limits: {{w: 7}}}}]
    items:
      - {{id: a, size: {size}, measures: {{w: {heavy}}}, route: [{{stage: s, duration: 1}}]}}
      - {{id: b, holdingCost: {cost}, route: [{{stage: s, duration: 1, size: {own_size}}}]}}
    orders:
      - {{id: A, item: a, quantity: {first} m, due: 9}}
      - {{id: B, item: b, quantity: {second} l, due: 9}}
    objective: {{actualFlowTime: 1, underload: {weight}, makespan: 1}}
    """)
    instance = files.read_instance(folder / "plant.yaml")
    machine, (a, b), weights = instance.stages[0].machines[0], instance.items, instance.objective
    of_a, of_b = (order.quantity for order in instance.orders)
    for stored, typed in [
        ((of_a * a.size, machine.capacity), (first * size, capacity)),
        ((of_b * b.route[0].size, machine.min_load), (second * own_size, least)),
        ((of_a * a.measures["w"], machine.limits["w"]), (first * heavy, 7)),
        ((of_a * (a.holding_cost or 1) * weights.actual_flow_time, weights.makespan), (first, 1)),
        ((of_b * b.holding_cost * weights.actual_flow_time, weights.makespan), (second * cost, 1)),
        ((machine.min_load * weights.underload, weights.makespan), (least * weight, 1)),
    ]:
        assert Fraction(*stored) == Fraction(typed[0]) / Fraction(typed[1])
    for name in FORMATS:
        files.write_instance(instance, folder / name)
        assert with_defaults(files.read_instance(folder / name)) == with_defaults(instance), name


def with_defaults(instance):
    for item in instance.items:
        item.size, item.holding_cost = item.size or 1, item.holding_cost or 1
    return instance


@pytest.mark.parametrize("name", FORMATS)
def test_stages_with_unlike_decimals_keep_their_sizes(tmp_path, name):
    stages = [
        {"id": name, "capacityUnit": {"decimals": n}, "machines": [{"id": name, "capacity": 1125}]}
        for name, n in (("a", 3), ("b", 1))
    ]
    route = [{"stage": name, "duration": 1} for name in "ab"]
    instance = instance_from({"stages": stages, "items": [{"id": "i", "size": 7, "route": route}]})
    files.write_instance(instance, tmp_path / name)
    copy = files.read_instance(tmp_path / name)
    assert copy.stages == instance.stages
    assert [step.size or copy.items[0].size for step in copy.items[0].route] == [7, 7]


@pytest.mark.parametrize("typed", [2.4, "2.4", "2,4 lb", "2.4lb", "2.40 lbs"])
def test_a_size_may_be_typed_in_many_ways(tmp_path, typed):
    book = template(tmp_path / "plant.xlsx")
    edit_workbook(book, {"Items!B2": typed, "Machines!C2": "60 lb"})
    instance = files.read_instance(book)
    assert instance.stages[0].capacity_unit == unit("lb", 1)
    assert [item.size for item in instance.items] == [24, 30, 10]
    assert [stage.machines[0].capacity for stage in instance.stages] == [600, 600, 800]


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ("0.25 kg", "0.25 lb", '(items[1].size): is in "lb", but "Dye" in "kg"'),
        ("quantity: 30", "quantity: 2.5", '"2.5" is not a whole number; to allow fractions'),
        ("quantity: 30", "quantity: 10k", '"10k" is not a number'),
        ("112.5 kg", "'1,200 kg'", "could be 1200 (--decimal point) or 1.2 (--decimal comma)"),
        ("0.25 kg", "0.00000001", "the most is 21.47483647, with the decimals that are needed"),
        ("duration: 60", "durationPerPart: 1", "no whole number of ticks for 0.1"),
        ("id: Cloth,", "id: Cloth, tools: [{resource: r}],", "no whole number of tools for 0.1"),
        ("id: Cloth,", "id: Cloth, holdingCost: 0.5,", '"0.5" is not a whole number'),
        ("id: Cloth,", "id: Cloth, quantityUnit: {decimals: 999999999},", "0 to 18 decimals"),
    ],
)
def test_an_amount_that_cannot_be_kept_exactly_is_refused(dyehouse, old, new, problem):
    edit_text(dyehouse, old, new)
    [error] = refusals(files.read_instance, dyehouse)
    assert error.startswith("plant.yaml, line") and problem in error


def test_json_may_type_amounts_unless_it_states_its_decimals(tmp_path, dyehouse):
    path = tmp_path / "plant.json"
    path.write_text('{"stages": [{"machines": [{"capacity": 1.125}, {"capacity": "2 t"}]}]}')
    [stage] = files.read_instance(path).stages
    assert [machine.capacity for machine in stage.machines] == [1125, 2000]
    assert stage.capacity_unit == unit("t", 3)

    instance = files.read_instance(dyehouse)
    files.write_instance(instance, path)
    edit_text(path, '"duration": 60', '"duration": "1h"')
    assert files.read_instance(path) == instance
    edit_text(path, '"capacity": 41250', '"capacity": "412.5 kg"')
    assert "must be a plain whole number" in refusals(files.read_instance, path)[0]


def test_a_load_list_shows_and_reads_amounts_as_typed(dyehouse, tmp_path):
    instance, path = files.read_instance(dyehouse), tmp_path / "loads.csv"
    files.write_load_list(path, instance, solved(instance))
    assert ",112.5 kg," in path.read_text()
    assert "112.5 of 412.5 kg; length 281.25 of 900 m" in path.read_text()
    lots = [lot for batch in files.read_plan(path, instance).batches for lot in batch.lots]
    assert {lot.order: lot.quantity for lot in lots} == {"A": 1125, "B": 30}
    edit_text(path, ",112.5 kg,", ",112.55,")
    assert '"Cloth" is counted in steps of 0.1 kg' in refusals(files.read_plan, path, instance)[0]


@pytest.mark.parametrize("name", ["plan.json", "loads.csv"])
def test_a_saved_plan_holds_when_its_item_gets_more_decimals(dyehouse, tmp_path, name):
    instance, path = files.read_instance(dyehouse), tmp_path / name
    if name.endswith("json"):
        files.write_answer(path, solved(instance))
    else:
        files.write_load_list(path, instance, solved(instance))
    edit_text(dyehouse, "id: Cloth,", "id: Cloth, quantityUnit: {decimals: 2},")
    finer = files.read_instance(dyehouse)
    request = EvaluateRequest(instance=finer, schedule=files.read_plan(path, finer))
    assert list(api.evaluate(request).violations) == []


def test_a_plan_that_does_not_say_its_decimals_is_refused_with_others(dyehouse, tmp_path):
    answer = solved(files.read_instance(dyehouse))
    answer.schedule.ClearField("basis")
    files.write_answer(tmp_path / "plan.json", answer)
    assert files.read_plan(tmp_path / "plan.json", files.read_instance(dyehouse)).batches
    edit_text(dyehouse, "id: Cloth,", "id: Cloth, quantityUnit: {decimals: 2},")
    [error] = refusals(files.read_plan, tmp_path / "plan.json", files.read_instance(dyehouse))
    assert 'seems to count "Cloth" with 1 decimals' in error


def test_a_quantity_typed_beside_the_instance_is_stored_in_its_decimals(dyehouse):
    cloth, shirt = files.read_instance(dyehouse).items
    assert [files.read_quantity("20", item) for item in (cloth, shirt)] == [200, 20]
    assert files.read_quantity("20,5 kg", cloth) == 205


def test_a_promise_is_for_the_quantity_as_typed(dyehouse):
    order = ["--item", "Cloth", "--quantity", "20.5", "--time-limit", "0.5", "--workers", "1"]
    assert (
        "new-1 (20.5 kg x Cloth) can be promised" in batchline("promise", dyehouse, *order).stdout
    )
