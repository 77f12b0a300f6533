"""Instances as YAML and JSON, and in the two benchmark formats. The benchmark files are made up."""

import subprocess
import sys

import pytest
from google.protobuf import json_format

import batchline_files as files
from tests.support.builders import instance_from
from tests.support.planner import edit_text, refusals, template


@pytest.fixture
def saved(tmp_path):
    def save(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


def test_yaml_keeps_ids_and_times_as_typed(saved):
    text = """
    stages:
      - id: NO
        machines: [{id: 007, capacity: 010, weekly_shifts: [{days: Sat, start: 6:00, end: 22:00}]}]
    items: [{id: 1e3, route: [{stage: NO, duration: 1:30, machines: 007, recipe: 2027-03-01}]}]
    orders: [{id: 1.10, item: 1e3, quantity: 1e3, due: 46000, allowLate: yes, priority: null}]
    """
    shift = {"days": ["SATURDAY"], "start": "06:00", "end": "22:00"}
    step = {"stage": "NO", "duration": 90, "machines": ["007"], "recipe": "2027-03-01"}
    assert files.read_instance(saved("plant.yaml", text)) == instance_from(
        {
            "stages": [
                {"id": "NO", "machines": [{"id": "007", "capacity": 10, "weeklyShifts": [shift]}]}
            ],
            "items": [{"id": "1e3", "route": [step]}],
            "orders": [
                {"id": "1.10", "item": "1e3", "quantity": 1000, "due": 46000, "allowLate": True}
            ],
        }
    )


def test_yaml_dates_are_in_the_zone_wherever_the_clock_stands(saved):
    text = "now: 2027-03-01 06:00\nclock: {origin: 2027-03-01, timeZone: Asia/Tokyo}"
    instance = files.read_instance(saved("plant.yml", text))
    assert instance.clock.origin.ToJsonString() == "2027-02-28T15:00:00Z"
    assert instance.now_time.ToJsonString() == "2027-02-28T21:00:00Z"


def test_yaml_may_merge_mappings(saved):
    text = "orders: [&first {id: a, quantity: 5}, {<<: *first, id: b}]"
    orders = files.read_instance(saved("plant.yaml", text)).orders
    assert [(order.id, order.quantity) for order in orders] == [("a", 5), ("b", 5)]


def test_yaml_errors_name_their_lines_all_at_once(saved):
    text = "name: a\nname: b\norders:\n- quantty: 1\n  due: 5\n  due_time: 6\nitems: none\n"
    assert refusals(files.read_instance, saved("plant.yaml", text)) == [
        'plant.yaml, line 2, column 1: "name" is given twice',
        'plant.yaml, line 4, column 3 (orders[0]): Order has no field "quantty"; '
        'did you mean "quantity"?',
        "plant.yaml, line 6, column 3 (orders[0]): give due or due_time, not both",
        "plant.yaml, line 6, column 13 (orders[0].dueTime): must be a date, not the tick 6",
        "plant.yaml, line 7, column 8 (items): must be a list",
    ]


def test_yaml_fields_are_traced_to_their_lines(saved):
    path = saved("plant.yaml", "clock: {}\norders:\n- id: a\n  due: 2027-03-01 10:00\n")
    options = files.ReadOptions()
    files.read_instance(path, options)
    assert options.origins.place_of("instance.orders[0].dueTime").startswith(f"{path}, line 4,")
    assert options.origins.place_of("instance.orders[0].item").startswith(f"{path}, line 3,")


ALIAS_BOMB = "a0: &a0 [x]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]\n" for n in range(20)
)


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (ALIAS_BOMB, "has aliases that expand to more than the limit"),
        ("stages: &loop [*loop]", "no finished anchor"),
        ("[" * 500, "is nested too deeply"),
        ("name: a\n---\nname: b", "expected a single document"),
        ("clock:\n\tunit: 1min", "line 2, column 1: not valid YAML: indent with spaces"),
        ("name: !!python/object/apply:os.getcwd []", "must be a single value"),
        ("name: \0", "not valid YAML"),
        ("just text", "must hold `name: value` pairs"),
        ("", "is empty"),
    ],
    ids=lambda value: value[:20],
)
def test_unusable_yaml_is_refused(saved, text, problem):
    [error] = refusals(files.read_instance, saved("plant.yaml", text))
    assert problem in error


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("snake_case", [False, True])
def test_json_in_either_spelling_and_any_encoding(tmp_path, encoding, snake_case):
    path = template(tmp_path / "plant.json")
    instance = files.read_instance(path)
    instance.name = "Härterei"
    text = json_format.MessageToJson(
        instance, preserving_proto_field_name=snake_case, ensure_ascii=False
    )
    path.write_text(text, encoding=encoding)
    assert files.read_instance(path) == instance


def test_a_json_file_may_type_times_as_a_sheet_does(tmp_path):
    path = template(tmp_path / "plant.json")
    instance = files.read_instance(path)
    edit_text(path, "2027-03-02T15:00:00Z", "2027-03-02 16:00")
    edit_text(path, '"duration": 30', '"duration": "0.5h"')
    assert files.read_instance(path) == instance
    edit_text(path, '"0.5h"', '"soon"')
    edit_text(path, '"quantity"', '"quantty"')
    places = [error.split(":")[0] for error in refusals(files.read_instance, path)]
    assert places == ["instance.orders[0].quantty", "instance.items[0].route[0].duration"]


def test_broken_json_names_the_file_and_the_line(saved):
    [error] = refusals(files.read_instance, saved("plant.json", '{\n"name": }'))
    assert error.startswith("plant.json: not valid JSON: line 2")


def test_json_loads_no_spreadsheet_or_yaml_library(tmp_path):
    script = (
        "import sys, pathlib; import batchline_files as files;"
        "files.read_instance(pathlib.Path(sys.argv[1]));"
        "print(*{'yaml', 'openpyxl', 'xlsxwriter'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, template(tmp_path / "plant.json")]
    assert subprocess.check_output(command, text=True).strip() == ""


OVENS = """l=50; a=2; % a comment; with a semicolon
setup_costs=[|1,2,
|3,4,
|0,0|];
setup_times=[|5,6,|7,8,|0,0,|];
m=2; min_cap=[0,0]; max_cap=[10,20]; initState=[2,1];
s=2; m_a_s=[|3,20,|0,0|]; m_a_e=[|20,50,|0,0|];
n=1; eligible_machine = [{2,1}];
earliest_start=[4]; latest_end=[30]; min_time=[6]; max_time=[9]; size=[7]; attribute=[2];
mult_factor_total_runtime=11; mult_factor_finished_toolate=12;
mult_factor_total_setuptimes=0; mult_factor_total_setupcosts=13;
"""


def test_an_oven_instance(saved):
    touching = {
        "available": [{"start": 3, "end": 20}, {"start": 20, "end": 50}],
        "downtime": [{"start": 20, "end": 20}],
    }
    never = {"available": [{"start": 0, "end": 0}]}
    machines = [
        {"id": "oven1", "capacity": 10, "initialRecipe": "r2", **touching},
        {"id": "oven2", "capacity": 20, "initialRecipe": "r1", **never},
    ]
    changeovers = [
        {"fromRecipe": f"r{before}", "toRecipe": f"r{after}", "duration": time, "cost": cost}
        for before, after, time, cost in [(1, 1, 5, 1), (1, 2, 6, 2), (2, 1, 7, 3), (2, 2, 8, 4)]
    ]
    step = {"stage": "oven", "duration": 6, "maxDuration": 9, "recipe": "r2"}
    order = {"id": "j1", "item": "p1", "quantity": 1, "release": 4, "due": 30, "allowLate": True}
    assert files.read_instance(saved("tiny.dzn", OVENS)) == instance_from(
        {
            "name": "tiny",
            "stages": [{"id": "oven", "machines": machines, "changeovers": changeovers}],
            "items": [{"id": "p1", "size": 7, "route": [step | {"machines": ["oven1", "oven2"]}]}],
            "orders": [order],
            "objective": {"machineTime": 11, "lateOrders": 12, "setupCost": 13},
        }
    )


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ("min_cap=[0,0]", "min_cap=[0,5]", "min_cap: must be 0"),
        ("n=1;", "n=2000000000;", "size: has 1 entries, not 2000000000"),
        ("size=[7]", "size=[7.5]", "size: must hold only whole numbers"),
        ("{2,1}", "{}", "gives job 1 no oven"),
        ("max_cap", "cap", "it has no `max_cap`"),
    ],
)
def test_a_bad_oven_instance_is_refused(saved, old, new, problem):
    assert problem in refusals(files.read_instance, saved("bad.dzn", OVENS.replace(old, new)))[0]


def routes(instance):
    return [[step.duration for step in item.route] for item in instance.items]


def test_a_flow_shop_is_reversed_and_due_when_any_sequence_has_ended(saved):
    instance = files.read_instance(saved("shop.txt", "3 2\n 1 2 3\n 4 5 6\n"))
    assert routes(instance) == [[4, 1], [5, 2], [6, 3]]
    assert [order.due for order in instance.orders] == [21] * 3
    assert [stage.machines[0].capacity for stage in instance.stages] == [1, 1]


def test_one_of_several_flow_shops_is_picked_by_number(saved):
    heading = "number of jobs, number of machines, initial seed, upper bound and lower bound :"
    text = "".join(f"{heading}\n 2 1 99 9 9\nprocessing times :\n {n} 7\n" for n in (1, 2))
    path = saved("shops.txt", text)
    assert "name one, as shops.txt#1 to shops.txt#2" in refusals(files.read_instance, path)[0]
    assert routes(files.read_instance(path.with_name("shops.txt#2"))) == [[2], [7]]


@pytest.mark.parametrize("text", ["3 2\n1 2 3\n4 5\n", "Order;Item\n1;2", "0 0", ""])
def test_a_bad_flow_shop_is_refused(saved, text):
    assert refusals(files.read_instance, saved("shop.txt", text))[0].startswith("shop.txt: ")
