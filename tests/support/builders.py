"""Short ways to write instances in tests, as protobuf JSON."""

from google.protobuf.json_format import ParseDict

from batchline.v1.instance_pb2 import Instance
from batchline_solver.messages import read_problem


def instance_from(data):
    return ParseDict(data, Instance())


def problem_from(data):
    return read_problem(instance_from(data))


def paper(quantity=70, capacity=20, times=(20, 10, 15, 5), setups=1, due=200):
    """An instance of the paper's kind; by default its first example, whose optimum is 5390.

    `setups` is one number for all machines, or one for each.
    """
    if isinstance(setups, int):
        setups = [setups] * len(times)
    return {
        "stages": [
            {"id": f"s{k}", "machines": [{"id": f"BPM{k}", "capacity": capacity, "setup": setup}]}
            for k, setup in enumerate(setups, 1)
        ],
        "items": [
            {
                "id": "part",
                "route": [{"stage": f"s{k}", "duration": time} for k, time in enumerate(times, 1)],
            }
        ],
        "orders": [{"id": "order", "item": "part", "quantity": quantity, "due": due}],
    }
