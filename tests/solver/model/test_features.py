"""Every field of an instance is accounted for, so that no proof takes a new rule for covered."""

import pytest

from batchline.v1.instance_pb2 import Instance
from batchline_solver import bounds
from batchline_solver.methods.paper import recognise
from batchline_solver.model import Feature
from tests.support.brute_force import best_rank
from tests.support.builders import (
    batch,
    changed,
    item,
    machine,
    order,
    paper,
    problem_from,
    resource,
    shop,
    step,
    windows,
)
from tests.support.solving import SOLVERS, solve

# These change no rule. A message named here stands for all its fields.
LABELS = {"Instance.name", "Order.booked", "Order.custom_fields", "Instance.measure_units", "Unit"}
LABELS |= {
    "Stage.capacity_unit",
    "Item.quantity_unit",
    "Instance.power_unit",
    "Instance.price_unit",
}
# These say what to do with a plan, or set margins. No method sees them.
LABELS |= {"Instance.fuller_loads_percent", "Instance.on_time_percent", "Variation"}
LABELS |= {"Instance.variation"}

# What every method and proof has to handle. Closed: a new field gets a Feature, or is a label.
BASIC = {
    "Instance": "clock stages items orders objective now now_time",
    "Clock": "origin unit time_zone",
    "Stage": "id machines",
    "Machine": "id capacity setup",
    "Item": "id size holding_cost route",
    "Step": "duration recipe machines machine_durations",
    "Order": "id item quantity due due_time release release_time priority",
    "Objective": "actual_flow_time",
}

OVEN, SECOND = "stages[0].machines[0]", "items[0].route[1]"
CREW, SPAN = [{"resource": "crew"}], windows((0, 5))
SHIFTS = [{"days": ["MONDAY"], "start": "06:00", "end": "14:00"}]
POWERED = {"objective": {"energyCost": 1}, f"{OVEN}.power": 1}
PLAIN = paper(2, 2, (3, 4)) | {"clock": {}, "resources": [resource("crew")]}

# Each field that turns a feature on, with changes to PLAIN that do so.
SWITCHES = {
    "Stage.changeovers": (
        Feature.CHANGEOVERS,
        {"stages[0].changeovers": [{"fromRecipe": "part", "toRecipe": "part"}]},
    ),
    "Machine.initial_recipe": (Feature.INITIAL_RECIPES, {f"{OVEN}.initialRecipe": "part"}),
    "Machine.available": (Feature.CALENDARS, {f"{OVEN}.available": SPAN}),
    "Machine.weekly_shifts": (Feature.CALENDARS, {f"{OVEN}.weeklyShifts": SHIFTS}),
    "Machine.downtime": (Feature.CALENDARS, {f"{OVEN}.downtime": SPAN}),
    "Machine.closed": (Feature.CALENDARS, {f"{OVEN}.closed": SPAN}),
    "Machine.min_load": (Feature.MIN_LOADS, {f"{OVEN}.minLoad": 2}),
    "Machine.limits": (
        Feature.LOAD_LIMITS,
        {f"{OVEN}.limits": {"kg": 1}, "items[0].measures": {"kg": 1}},
    ),
    "Machine.setup_needs": (Feature.SETUP_NEEDS, {f"{OVEN}.setupNeeds": CREW}),
    "Item.tools": (Feature.TOOLS, {"items[0].tools": CREW}),
    "Step.stage": (Feature.RETURNING_ROUTES, {f"{SECOND}.stage": "s1"}),
    "Step.max_duration": (Feature.MAX_DURATIONS, {f"{SECOND}.maxDuration": 9}),
    "Step.min_wait": (Feature.MIN_WAITS, {f"{SECOND}.minWait": 1}),
    "Step.max_wait": (Feature.MAX_WAITS, {f"{SECOND}.maxWait": 0}),
    "Step.size": (Feature.STEP_SIZES, {f"{SECOND}.size": 2}),
    "Step.duration_per_part": (Feature.TIME_PER_PART, {f"{SECOND}.durationPerPart": 1}),
    "Step.keep_whole": (Feature.KEEP_WHOLE, {f"{SECOND}.keepWhole": True}),
    "Step.alone": (Feature.ALONE, {f"{SECOND}.alone": True}),
    "Step.needs": (Feature.STEP_NEEDS, {f"{SECOND}.needs": CREW}),
    "Order.allow_late": (Feature.LATE_ORDERS, {"orders[0].allowLate": True}),
    "Order.margin": (Feature.MARGINS, {"orders[0].margin": 1}),
    "Order.progress": (Feature.PROGRESS, {"orders[0].progress": [{"step": 1, "quantity": 1}]}),
    "Instance.margin": (Feature.MARGINS, {"margin": 1}),
    "Instance.fixed_batches": (
        Feature.FIXED_BATCHES,
        {"fixedBatches": [batch("BPM1", 0, 3, ("order", 0, 1))]},
    ),
    "Machine.pauses": (
        Feature.PAUSES | Feature.CALENDARS,
        {f"{OVEN}.pauses": True, f"{OVEN}.closed": SPAN},
    ),
    "Item.start_within": (
        Feature.START_WITHIN,
        {"items[0].startWithin": 3, "orders[0].release": 0},
    ),
    "Stage.storage": (Feature.STORAGE, {"stages[0].storage": 0}),
    "Order.inputs": (
        Feature.INPUTS,
        {"orders": [order("a", "part"), order("b", "part", inputs=[{"order": "a"}])]},
    ),
    "Objective.batch_cost": (
        Feature.RUNNING_COSTS,
        {"objective": {"batchCost": 1}, f"{OVEN}.batchCost": 1},
    ),
    "Objective.energy_cost": (Feature.RUNNING_COSTS, POWERED),
    "Instance.tariffs": (
        Feature.RUNNING_COSTS | Feature.TARIFFS,
        POWERED | {"tariffs": [{"price": 1, "available": SPAN}]},
    ),
    "Machine.idle_power": (
        Feature.RUNNING_COSTS | Feature.TARIFFS,
        POWERED | {f"{OVEN}.idlePower": 1},
    ),
    "Objective.lead_time": (Feature.LEAD_TIME, {"objective": {"leadTime": 1}}),
    "Objective.makespan": (Feature.MAKESPAN, {"objective": {"makespan": 1}}),
    "Objective.machine_time": (Feature.MACHINE_COSTS, {"objective": {"machineTime": 1}}),
    "Objective.setup_time": (Feature.MACHINE_COSTS, {"objective": {"setupTime": 1}}),
    "Objective.setup_cost": (Feature.MACHINE_COSTS, {"objective": {"setupCost": 1}}),
}

# These have an effect only once a field above has turned their feature on.
DETAILS = {
    Feature.CHANGEOVERS: {"Changeover": "from_recipe to_recipe duration cost"},
    Feature.CALENDARS: {
        "Machine": "runs_unattended",
        "Window": "start start_time end end_time",
        "Shift": "days start end",
    },
    Feature.MAX_WAITS: {"Order": "waived_waits"},
    Feature.LATE_ORDERS | Feature.FIXED_BATCHES: {"Objective": "tardiness late_orders"},
    Feature.FIXED_BATCHES: {
        "Batch": "machine start end lots start_time end_time setup slack load",
        "Lot": "order step quantity",
    },
    Feature.LOAD_LIMITS: {"Item": "measures"},
    Feature.MIN_LOADS: {"Objective": "underload"},
    Feature.SETUP_NEEDS | Feature.STEP_NEEDS | Feature.TOOLS: {
        "Instance": "resources",
        "Resource": "id supplies",
        "Supply": "quantity available weekly_shifts closed",
        "Need": "resource quantity",
        "Tool": "resource quantity from_step to_step",
    },
    Feature.PROGRESS: {"OrderProgress": "step quantity since since_time"},
    Feature.MARGINS: {"Objective": "shortfall"},
    Feature.INPUTS: {"Input": "order step min_wait"},
    Feature.RUNNING_COSTS: {"Machine": "batch_cost power"},
    Feature.TARIFFS: {"Tariff": "price available weekly_shifts closed"},
}


def fields_of(message):
    for field in message.fields:
        if not message.GetOptions().map_entry:
            yield f"{message.name}.{field.name}"
        inner = field.message_type
        if inner and inner.file.package == "batchline.v1" and inner.name not in LABELS:
            yield from fields_of(inner)


def test_every_field_of_an_instance_belongs_to_a_feature():
    tables = BASIC, *DETAILS.values()
    listed = [f"{m}.{f}" for table in tables for m, names in table.items() for f in names.split()]
    listed += [*SWITCHES, *(label for label in LABELS if "." in label)]
    assert sorted(listed) == sorted(set(fields_of(Instance.DESCRIPTOR)))


def test_every_feature_has_a_field_that_turns_it_on():
    assert {each for features, _ in SWITCHES.values() for each in features} == set(Feature)


@pytest.mark.parametrize("field", SWITCHES)
def test_a_field_turns_on_its_feature_and_no_other(field):
    feature, changes = SWITCHES[field]
    assert problem_from(changed(PLAIN, changes)).features == feature


def test_details_alone_turn_on_nothing_and_leave_the_optimum_as_it_is():
    details = {
        f"{OVEN}.runsUnattended": True,
        "items[0].measures": {"kg": 9},
        "orders[0].waivedWaits": [1],
        "orders[0].due": 9,
        "objective": dict.fromkeys(
            ["actualFlowTime", "tardiness", "lateOrders", "underload", "shortfall"], 1
        ),
    }
    problem = problem_from(changed(PLAIN, details))
    assert not problem.features
    assert best_rank(problem).objective == 2 * (3 + 4)


def there_and_back(quantity=4):
    """Each part takes the washer, the furnace, and the washer again."""
    route = step(3), step(1, "s2"), step(3)
    stages = [[machine("washer", 2)], [machine("furnace", 2)]]
    return shop(stages, [item("gear", *route)], [order("A", "gear", quantity, 14)])


def test_a_route_that_returns_gets_no_closed_form():
    assert recognise(problem_from(there_and_back())) is None


def test_a_route_that_returns_gets_no_bound_above_a_legal_plan():
    for quantity in 2, 3, 4:
        for weights in "actualFlowTime", "makespan", "machineTime":
            problem = problem_from(there_and_back(quantity) | {"objective": {weights: 1}})
            assert bounds.lower_bound(problem).objective <= best_rank(problem).objective


@pytest.mark.parametrize("solver", SOLVERS)
def test_on_a_route_that_returns_no_solver_claims_more_than_is_true(solver):
    best = best_rank(problem_from(there_and_back())).objective
    response = solve(there_and_back(), solver, budget={"workLimit": 0.05, "workers": 1})
    assert response.lower_bound <= best <= response.metrics.objective
