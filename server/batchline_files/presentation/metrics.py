"""An answer's metrics, each with its unit."""

from batchline.amount_text import amount_text
from batchline.power_units import PowerUnits
from batchline.ticks import Timeline
from batchline.v1 import scheduler_service_pb2 as pb
from batchline.v1.instance_pb2 import Instance, Unit
from batchline.v1.schedule_pb2 import Metrics
from batchline_files.presentation.provenance import criterion_name
from batchline_files.presentation.wording import enum_words, number


class CriterionTexts:
    """Words the criteria that plans are ranked by, as `metric_texts` words the same metrics."""

    def __init__(self, instance: Instance) -> None:
        self._took, self._by_priority = Timeline.of(instance).duration_text, _by_priority(instance)

    def label(self, criterion: "pb.Criterion.ValueType") -> str:
        """Such as "Objective" and "Tardiness x priority"."""
        weighted = "" if criterion == pb.CRITERION_OBJECTIVE else self._by_priority
        return criterion_name(criterion).capitalize() + weighted

    def amount(self, criterion: "pb.Criterion.ValueType", value: int) -> str:
        """The objective is a score, and the others are lengths of time."""
        return number(value) if criterion == pb.CRITERION_OBJECTIVE else self._took(value)


def metric_texts(instance: Instance, metrics: Metrics) -> dict[str, str]:
    """By label."""
    timeline = Timeline.of(instance)
    took = timeline.duration_text
    by_priority = _by_priority(instance)
    texts = {
        "Actual flow time": _flow_time(instance, metrics.actual_flow_time, timeline),
        f"Tardiness{by_priority}": took(metrics.tardiness),
        f"Late orders{by_priority}": number(metrics.late_orders),
        "Machine time": took(metrics.machine_time),
        "Setup time": took(metrics.setup_time),
        "Setup cost": number(metrics.setup_cost),
    }
    if metrics.underload:
        texts["Underload"] = _underload(instance, metrics.underload)
    if metrics.shortfall:
        texts[f"Shortfall{by_priority}"] = took(metrics.shortfall)
    if instance.objective.lead_time:
        texts[f"Lead time{by_priority}"] = took(metrics.lead_time)
    units = PowerUnits.of(instance)
    if metrics.batch_cost:
        texts["Batch cost"] = units.batch_cost_text(metrics.batch_cost)
    if metrics.energy_cost:
        texts["Energy cost"] = units.energy_cost_text(metrics.energy_cost)
    return texts


def objective_terms(instance: Instance, metrics: Metrics) -> str:
    """Such as "actual flow time 5390 + setup cost 20 x 3"."""
    given = {field.name: weight for field, weight in instance.objective.ListFields()}
    weights = {name: w for name, w in (given or {"actual_flow_time": 1}).items() if w}
    units = [item.quantity_unit for item in instance.items]
    units += [stage.capacity_unit for stage in instance.stages if "underload" in weights]
    has_money = "energy_cost" in weights and PowerUnits.of(instance).currency
    units += [instance.power_unit, instance.price_unit] * ("energy_cost" in weights)
    if has_money or any(unit.decimals for unit in units):  # the stored numbers are not those typed
        return " + ".join(enum_words(name, "") for name in weights) or "nothing"
    terms = [
        f"{enum_words(name, '')} {number(getattr(metrics, name))}"
        + (f" x {weight}" if weight != 1 else "")
        for name, weight in weights.items()
    ]
    return " + ".join(terms) or "nothing"


def _by_priority(instance: Instance) -> str:
    ranked = any(order.HasField("priority") and order.priority != 1 for order in instance.orders)
    return " x priority" if ranked else ""


def _flow_time(instance: Instance, stored: int, timeline: Timeline) -> str:
    finest = max((item.quantity_unit.decimals for item in instance.items), default=0)
    ticks = stored / 10**finest
    priced = any(
        item.HasField("holding_cost")
        and item.holding_cost != 10 ** (finest - item.quantity_unit.decimals)
        for item in instance.items
    )
    hours = ticks * timeline.unit.total_seconds() / 3600
    total = f"{hours:,.0f} part-hours" if timeline.has_clock else f"{ticks:,.0f} part-ticks"
    return f"{total} x holding cost" if priced else total


def _underload(instance: Instance, stored: int) -> str:
    stages = [stage for stage in instance.stages if any(m.min_load for m in stage.machines)]
    units = [stage.capacity_unit for stage in stages] or [Unit()]
    if all(unit == units[0] for unit in units):
        return amount_text(stored, units[0])
    return amount_text(stored, Unit(decimals=max(unit.decimals for unit in units)))
