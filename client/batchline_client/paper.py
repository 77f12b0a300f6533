"""The problem of Halim, Hidayat and Aribowo (2022), doi:10.14716/ijtech.v13i4.4869."""

from collections.abc import Sequence

from batchline.field_errors import refusal
from batchline.strict_json import parse_message
from batchline.v1.instance_pb2 import Instance


def paper_instance(
    *, quantity: int, capacity: int, times: Sequence[int], due: int, setup: int | Sequence[int] = 0
) -> Instance:
    """`quantity` parts cross a line of machines, one for each of `times`, and ship at `due`.

    `setup` is one length for all machines, or one for each.
    """
    setups = [setup] * len(times) if isinstance(setup, int) else setup
    if len(setups) != len(times):
        problem = f"give one value, or one for each of the {len(times)} times, not {len(setups)}"
        raise refusal("setup", problem)
    stages = [
        {"id": f"s{k}", "machines": [{"id": f"BPM{k}", "capacity": capacity, "setup": length}]}
        for k, length in enumerate(setups, 1)
    ]
    route = [{"stage": f"s{k}", "duration": time} for k, time in enumerate(times, 1)]
    fields = {
        "stages": stages,
        "items": [{"id": "part", "route": route}],
        "orders": [{"id": "order", "item": "part", "quantity": quantity, "due": due}],
    }
    return parse_message(fields, Instance(), "instance")
