"""Converting loses nothing, and what an earlier release stored still opens."""

from pathlib import Path

import pytest
from google.protobuf.duration_pb2 import Duration
from google.protobuf.timestamp_pb2 import Timestamp
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import batchline_files as files
from batchline.v1.calendar_pb2 import Clock, Shift, Window
from batchline.v1.instance_pb2 import (
    Changeover,
    Input,
    Instance,
    Item,
    Machine,
    Objective,
    Order,
    OrderProgress,
    Stage,
    Tariff,
)
from batchline.v1.instance_pb2 import Step as RouteStep
from batchline.v1.resource_pb2 import Need, Resource, Supply, Tool
from batchline.v1.schedule_pb2 import Batch, Lot
from tests.support.builders import instance_from
from tests.support.strategies import MIXED, examples, tiny_instances

FORMATS = ["plant.json", "plant.yaml", "plant.xlsx", "plant"]
STORED = [Path(__file__).parent / f"format-{number}" for number in (1, 2, 3)]
STORED_PLANTS = [*STORED, STORED[2] / "aims", STORED[2] / "works", STORED[2] / "links"]
AWKWARD = [
    *("007", "7", "NO", "1e3", "22:00", "null", "~", "<<", "2027-03-01", "1.000", "TRUE", "---"),
    *("=1+1", "'=1+1", "+1", "-", "@a", '="a"', "<b>", "<r>a</r>", "_x000D_", "#N/A", "sep=;"),
    *(" a", "a ", "a, b", "a;b", "a|b", "|a|", '"a"', 'a"', "a\nb", "a\r\nb", "\0", "\x85", "\x1a"),
    *("Total", "*", "Stage", "Order", "[a] b", "é", "e\u0301", "\ufeffa", "炉", "🔥", "a\\"),
    *("All", "2 x a", "Field: a", "Note", "Due", "kg", "a 1", "Booked", "a after b", "a at step 2"),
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
    stage_ids, machine_ids, item_ids, order_ids, resource_ids = (
        draw(st.lists(ids, min_size=2, max_size=2, unique=True)) for _ in range(5)
    )
    machines = st.sampled_from(machine_ids)

    def moment(name, required=False, both=False):
        forms = [{name: draw(ticks)}, *([] if required else [{}])]
        if clock is not None:
            dated = {f"{name}_time": draw(stamps)}
            forms += [dated, *([dated | forms[0]] if both else [])]
        return draw(st.sampled_from(forms))

    def windows(is_timed=False):
        return [Window(**moment("start", is_timed), **moment("end")) for _ in draw(few(st.none()))]

    times_of_day = st.sampled_from(["00:00", "06:30", "24:00"])
    days = st.lists(st.integers(1, 7), min_size=1, max_size=4) | st.just([2, 3, 4])
    shifts = st.builds(Shift, days=days, start=times_of_day, end=times_of_day)
    changeovers = st.builds(
        Changeover, from_recipe=ids, to_recipe=ids, duration=amounts, cost=amounts
    )

    resources = st.sampled_from(resource_ids)
    needs = few(st.builds(Need, resource=resources, quantity=maybe(counts)))
    steps = st.integers(0, 2)
    tools = st.builds(
        Tool, resource=resources, quantity=maybe(counts), from_step=steps, to_step=maybe(steps)
    )
    measures = st.dictionaries(ids, amounts, max_size=2)

    inputs = st.builds(Input, order=st.sampled_from(order_ids), step=steps, min_wait=amounts)

    def hours(is_timed=False):
        return {
            "available": windows(is_timed),
            "closed": windows(is_timed),
            "weekly_shifts": draw(few(shifts)),
        }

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
            pauses=st.booleans(),
            closed=st.just(windows()),
            min_load=amounts,
            limits=measures,
            setup_needs=needs,
            batch_cost=amounts,
            power=amounts,
            idle_power=amounts,
        )

    def step(stage):
        return st.builds(
            RouteStep,
            stage=st.just(stage),
            duration=amounts,
            size=maybe(counts),
            duration_per_part=amounts,
            keep_whole=st.booleans(),
            alone=st.booleans(),
            needs=needs,
            max_duration=maybe(counts),
            recipe=maybe(ids),
            machines=few(machines),
            machine_durations=st.dictionaries(machines, amounts),
            min_wait=amounts,
            max_wait=maybe(amounts),
        )

    lots = st.builds(Lot, order=st.sampled_from(order_ids), step=steps, quantity=counts)
    weights = {
        name: maybe(st.integers(0, 2**63 - 1)) for name in Objective.DESCRIPTOR.fields_by_name
    }
    return Instance(
        name=draw(maybe(ids)),
        clock=clock,
        margin=draw(amounts),
        tariffs=[Tariff(price=draw(amounts), **hours(is_timed=True)) for _ in draw(few(st.none()))],
        resources=[
            Resource(
                id=name,
                supplies=[
                    Supply(quantity=draw(amounts), **hours()) for _ in draw(few(st.none(), least=1))
                ],
            )
            for name in resource_ids
        ],
        stages=[
            Stage(
                id=name,
                machines=[draw(machine(own))],
                changeovers=draw(few(changeovers)),
                storage=draw(maybe(amounts)),
            )
            for name, own in zip(stage_ids, machine_ids, strict=True)
        ],
        items=[
            Item(
                id=name,
                size=draw(maybe(counts)),
                holding_cost=draw(maybe(amounts)),
                route=[draw(step(stage)) for stage in (*stage_ids, stage_ids[0])],
                measures=draw(measures),
                tools=draw(few(tools)),
                start_within=draw(maybe(amounts)),
            )
            for name in item_ids
        ],
        orders=[
            Order(
                id=name,
                item=draw(st.sampled_from(item_ids)),
                quantity=draw(counts),
                booked=draw(maybe(amounts)),
                allow_late=draw(st.booleans()),
                priority=draw(maybe(amounts)),
                margin=draw(maybe(amounts)),
                inputs=draw(few(inputs)),
                waived_waits=draw(few(steps)),
                custom_fields=draw(st.dictionaries(ids, ids | st.just(""), max_size=2)),
                progress=[
                    OrderProgress(step=draw(steps) + 1, quantity=draw(counts), **moment("since"))
                    for _ in draw(few(st.none()))
                ],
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
                slack=draw(maybe(amounts)),
                load=draw(maybe(ids)),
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


@pytest.mark.parametrize("count", [4, pytest.param(120, marks=pytest.mark.slow)])
def test_any_instance_survives_every_format(tmp_path, count):
    # Shrinking an instance of this size takes many minutes.
    @settings(examples(count), phases=[Phase.generate])
    @given(instances())
    def check(instance):
        assert_survives(instance, tmp_path)

    check()


@examples(10)
@given(tiny_instances(MIXED))
def test_instances_with_every_rule_survive_every_format(tmp_path_factory, data):
    assert_survives(instance_from(data), tmp_path_factory.mktemp("trip"))


def test_every_awkward_id_survives_in_every_role(tmp_path):
    instance = Instance()
    for name in AWKWARD:
        stage = instance.stages.add(id=name)
        stage.machines.add(id=name, capacity=1, initial_recipe=name).downtime.add(start=1, end=2)
        step = RouteStep(stage=name, recipe=name, machines=[name], machine_durations={name: 1})
        step.needs.extend([Need(resource=name), Need(resource=name, quantity=2)])
        stage.capacity_unit.symbol = instance.measure_units[name].symbol = name
        stage.machines[0].limits[name] = 3
        instance.resources.add(id=name, supplies=[Supply(closed=[Window(end=1)]), Supply()])
        instance.items.add(id=name, route=[step], measures={name: 2}, tools=[Tool(resource=name)])
        instance.orders.add(id=name, item=name, quantity=1, due=9, custom_fields={name: name})
        instance.orders[0].inputs.extend([Input(order=name), Input(order=name, step=1, min_wait=2)])
        lots = [Lot(order=name, quantity=1)]
        instance.fixed_batches.add(machine=name, start=0, end=1, lots=lots, load=name)
    instance.items[0].route[0].machines.extend(AWKWARD)
    assert_survives(instance, tmp_path)


def test_an_empty_clock_and_objective_stay_present(tmp_path):
    assert_survives(Instance(clock=Clock(), objective=Objective()), tmp_path)


@pytest.mark.parametrize("stored", STORED_PLANTS, ids=lambda path: path.name)
@pytest.mark.parametrize("name", FORMATS[1:])
def test_a_stored_instance_opens(stored, name):
    assert files.read_instance(stored / name) == files.read_instance(stored / "plant.json")


@pytest.mark.parametrize("stored", STORED, ids=lambda path: path.name)
@pytest.mark.parametrize("name", ["loads.xlsx", "loads.csv"])
def test_a_stored_load_list_opens(stored, name):
    instance = files.read_instance(stored / "plant.json")
    expected = files.read_plan(stored / "loads.json", instance)
    plan = files.read_plan(stored / name, instance)
    assert (plan.batches, plan.state) == (expected.batches, expected.state)
    assert plan.HasField("basis") == expected.HasField("basis")


def test_the_stored_instances_use_every_field_of_the_schema():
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

    for stored in STORED_PLANTS:
        visit(files.read_instance(stored / "plant.json"))
    assert known - used == {"batchline.v1.Instance.now"}  # they have now_time instead
