"""Converting loses nothing, and what an earlier release stored still opens."""

from pathlib import Path

import pytest
from google.protobuf.duration_pb2 import Duration
from google.protobuf.timestamp_pb2 import Timestamp
from hypothesis import given
from hypothesis import strategies as st

from batchline.v1.calendar_pb2 import Clock, Shift, Window
from batchline.v1.instance_pb2 import Changeover, Instance, Item, Machine, Objective, Order, Stage
from batchline.v1.instance_pb2 import Step as RouteStep
from batchline.v1.schedule_pb2 import Batch, Lot
from batchline_client import files
from tests.support.builders import instance_from
from tests.support.strategies import examples, tiny_instances

FORMATS = ["plant.json", "plant.yaml", "plant.xlsx", "plant"]
STORED = Path(__file__).parent / "format-1"
AWKWARD = [
    *("007", "7", "NO", "1e3", "22:00", "null", "~", "<<", "2027-03-01", "1.000", "TRUE", "---"),
    *("=1+1", "'=1+1", "+1", "-", "@a", '="a"', "<b>", "<r>a</r>", "_x000D_", "#N/A", "sep=;"),
    *(" a", "a ", "a, b", "a;b", "a|b", "|a|", '"a"', 'a"', "a\nb", "a\r\nb", "\0", "\x85", "\x1a"),
    *("Total", "*", "Stage", "Order", "[a] b", "é", "e\u0301", "\ufeffa", "炉", "🔥", "a\\"),
]
ids = st.sampled_from(AWKWARD) | st.text(min_size=1, max_size=5)
counts = st.integers(1, 2**31 - 1) | st.integers(1, 3000)
amounts = st.just(0) | counts
ticks = st.integers(-(2**31), 2**31 - 1) | st.sampled_from([0, 46_000, 20_270_301])
CLOCK_CHANGES = [1_806_195_600, 1_824_944_400]  # in Europe, in 2027
stamps = st.builds(
    Timestamp,
    seconds=st.integers(-62_135_596_800, 253_402_300_799)
    | st.builds(lambda at, n: at + 1800 * n, st.sampled_from(CLOCK_CHANGES), st.integers(-6, 6)),
    nanos=st.just(0) | st.sampled_from([0, 1, 500_000_000]),
)
clocks = st.builds(
    Clock,
    origin=st.none() | stamps,
    unit=st.sampled_from([None, Duration(seconds=1), Duration(seconds=900), Duration(nanos=10**6)]),
    time_zone=st.sampled_from(["", "UTC", "Europe/Berlin", "Australia/Lord_Howe"]),
)


def maybe(strategy):
    return st.none() | strategy


def few(strategy, least=0):
    return st.lists(strategy, min_size=least, max_size=2)


@st.composite
def instances(draw):
    """Any field set or not, with ids that refer to each other. Not all have a plan."""
    clock = draw(maybe(clocks))
    stage_ids, machine_ids, item_ids, order_ids = (
        draw(st.lists(ids, min_size=2, max_size=2, unique=True)) for _ in range(4)
    )
    machines = st.sampled_from(machine_ids)

    def moment(name, required=False, both=False):
        forms = [{name: draw(ticks)}, *([] if required else [{}])]
        if clock is not None:
            dated = {f"{name}_time": draw(stamps)}
            forms += [dated, *([dated | forms[0]] if both else [])]
        return draw(st.sampled_from(forms))

    def windows():
        return [Window(**moment("start"), **moment("end")) for _ in draw(few(st.none()))]

    times_of_day = st.sampled_from(["00:00", "06:30", "24:00"])
    days = st.lists(st.integers(1, 7), min_size=1, max_size=4) | st.just([2, 3, 4])
    shifts = st.builds(Shift, days=days, start=times_of_day, end=times_of_day)
    changeovers = st.builds(
        Changeover, from_recipe=ids, to_recipe=ids, duration=amounts, cost=amounts
    )

    def machine(name):
        return st.builds(
            Machine,
            id=st.just(name),
            capacity=counts,
            setup=amounts,
            initial_recipe=maybe(ids),
            available=st.just(windows()),
            downtime=st.just(windows()),
            weekly_shifts=few(shifts),
            runs_unattended=st.booleans(),
        )

    def step(stage):
        return st.builds(
            RouteStep,
            stage=st.just(stage),
            duration=amounts,
            max_duration=maybe(counts),
            recipe=maybe(ids),
            machines=few(machines),
            machine_durations=st.dictionaries(machines, counts),
            min_wait=amounts,
            max_wait=maybe(amounts),
        )

    lots = st.builds(Lot, order=st.sampled_from(order_ids), step=st.integers(0, 1), quantity=counts)
    weights = {
        name: maybe(st.integers(0, 2**63 - 1)) for name in Objective.DESCRIPTOR.fields_by_name
    }
    return Instance(
        name=draw(maybe(ids)),
        clock=clock,
        stages=[
            Stage(id=name, machines=[draw(machine(own))], changeovers=draw(few(changeovers)))
            for name, own in zip(stage_ids, machine_ids, strict=True)
        ],
        items=[
            Item(
                id=name,
                size=draw(maybe(counts)),
                holding_cost=draw(maybe(amounts)),
                route=[draw(step(stage)) for stage in stage_ids],
            )
            for name in item_ids
        ],
        orders=[
            Order(
                id=name,
                item=draw(st.sampled_from(item_ids)),
                quantity=draw(counts),
                allow_late=draw(st.booleans()),
                priority=draw(maybe(amounts)),
                **moment("due", required=True),
                **moment("release"),
            )
            for name in order_ids
        ],
        objective=draw(maybe(st.builds(Objective, **weights))),
        fixed_batches=[
            Batch(
                machine=draw(machines),
                lots=draw(few(lots, least=1)),
                setup=draw(amounts),
                **moment("start", required=True, both=True),
                **moment("end", required=True, both=True),
            )
            for _ in draw(few(st.none()))
        ],
        **moment("now"),
    )


def assert_survives(instance, folder):
    for name in FORMATS:
        files.write_instance(instance, folder / name)
        assert files.read_instance(folder / name) == instance, name


@examples(40)
@given(instances())
def test_any_instance_survives_every_format(tmp_path_factory, instance):
    assert_survives(instance, tmp_path_factory.mktemp("trip"))


@examples(10)
@given(tiny_instances())
def test_instances_with_every_rule_survive_every_format(tmp_path_factory, data):
    assert_survives(instance_from(data), tmp_path_factory.mktemp("trip"))


def test_every_awkward_id_survives_in_every_role(tmp_path):
    instance = Instance()
    for name in AWKWARD:
        stage = instance.stages.add(id=name)
        stage.machines.add(id=name, capacity=1, initial_recipe=name).downtime.add(start=1, end=2)
        step = RouteStep(stage=name, recipe=name, machines=[name], machine_durations={name: 1})
        instance.items.add(id=name, route=[step])
        instance.orders.add(id=name, item=name, quantity=1, due=9)
        instance.fixed_batches.add(machine=name, start=0, end=1, lots=[Lot(order=name, quantity=1)])
    instance.items[0].route[0].machines.extend(AWKWARD)
    assert_survives(instance, tmp_path)


def test_an_empty_clock_and_objective_stay_present(tmp_path):
    assert_survives(Instance(clock=Clock(), objective=Objective()), tmp_path)


@pytest.mark.parametrize("name", FORMATS[1:])
def test_a_stored_instance_of_format_1_opens(name):
    assert files.read_instance(STORED / name) == files.read_instance(STORED / "plant.json")


@pytest.mark.parametrize("name", ["loads.xlsx", "loads.csv"])
def test_a_stored_load_list_of_format_1_opens(name):
    instance = files.read_instance(STORED / "plant.json")
    expected = files.read_plan(STORED / "loads.json", instance)
    assert files.read_plan(STORED / name, instance) == expected


def test_the_stored_instance_uses_every_field_of_the_schema():
    """A new field fails here until the formats have a place for it."""
    used, known = set(), set()

    def visit(message):
        known.update(field.full_name for field in message.DESCRIPTOR.fields)
        for field, value in message.ListFields():
            used.add(field.full_name)
            kind = field.message_type
            if kind and kind.file.package == "batchline.v1" and not kind.GetOptions().map_entry:
                for part in value if field.is_repeated else [value]:
                    visit(part)

    instance = files.read_instance(STORED / "plant.json")
    visit(instance)
    assert known - used == {"batchline.v1.Instance.now"}  # it has now_time instead
