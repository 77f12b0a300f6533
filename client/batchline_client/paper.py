"""The problem of Halim, Hidayat and Aribowo (2022), doi:10.14716/ijtech.v13i4.4869."""

from collections.abc import Iterable, Sequence

from batchline.field_errors import refusal
from batchline.strict_json import parse_message
from batchline.v1.instance_pb2 import Instance


def paper_instance(
    *,
    quantity: int,
    capacity: int | Sequence[int],
    times: Sequence[int],
    due: int,
    setup: int | Sequence[int] = 0,
) -> Instance:
    """`quantity` parts cross a line of machines, one for each of `times`, and ship at `due`.

    `capacity` and `setup` are each one value for all machines, or one for each.
    """
    capacities = _for_each_machine("capacity", capacity, len(times))
    setups = _for_each_machine("setup", setup, len(times))
    stages = [
        {"id": f"s{k}", "machines": [{"id": f"BPM{k}", "capacity": room, "setup": length}]}
        for k, (room, length) in enumerate(zip(capacities, setups, strict=True), 1)
    ]
    route = [{"stage": f"s{k}", "duration": time} for k, time in enumerate(times, 1)]
    fields = {
        "stages": stages,
        "items": [{"id": "part", "route": route}],
        "orders": [{"id": "order", "item": "part", "quantity": quantity, "due": due}],
    }
    return parse_message(fields, Instance(), "instance")


def _for_each_machine(name: str, given: int | Sequence[int], machines: int) -> Sequence[int]:
    values = list(given) if isinstance(given, Iterable) else [given] * machines
    if len(values) != machines:
        problem = f"give one value, or one for each of the {machines} times, not {len(values)}"
        raise refusal(name, problem)
    return values
