"""Lists are counted exactly, in each encoding, without being built."""

import json
import zlib
from dataclasses import asdict

import pytest
from google.protobuf.json_format import MessageToDict
from google.protobuf.message import DecodeError, Message
from hypothesis import given
from hypothesis import strategies as st

from batchline.field_errors import InvalidInputError
from batchline.v1 import scheduler_service_pb2 as pb
from batchline_server import outlines, schema
from batchline_server.counting import binary, json_text
from batchline_server.counting.rules import Tally, leads_to_a_limit
from batchline_server.encoding import Encoding, decode
from batchline_solver.engine.limits import Limits
from tests.support.calls import METHODS
from tests.support.encodings import nested
from tests.support.strategies import examples

LIMITS = asdict(Limits()) | {"max_entries": 5_000_000, "max_message_mb": 1}
SOLVE = pb.SolveRequest.DESCRIPTOR
# Text that looks like what is counted, and is long enough to need two bytes for its length.
TEXTS = st.sampled_from(["", "a", '"orders":[{},{}]', "\\", '\\"', "],[", "é,", "*\0" * 99])


def few(entries):
    return st.lists(entries, max_size=3)


def objects(**fields):
    return st.fixed_dictionaries({}, optional=fields)


BATCHES = few(objects(machine=TEXTS, lots=few(objects(order=TEXTS))))
REQUESTS = objects(
    budget=objects(workers=st.integers(0, 9), time_limit=objects(seconds=st.integers(0, 9))),
    starting_plan=objects(batches=BATCHES),
    instance=objects(
        name=TEXTS,
        fixed_batches=BATCHES,
        stages=few(objects(machines=few(objects(id=TEXTS, downtime=few(objects()))))),
        items=few(objects(route=few(objects(machines=few(TEXTS))))),
        resources=few(objects(supplies=few(objects(closed=few(objects()))))),
        orders=few(objects(id=TEXTS, waived_waits=few(st.integers(-1, 300)))),
    ),
).map(lambda fields: pb.SolveRequest(**fields))


def entries_in(message):
    total = 0
    for field, value in message.ListFields():
        parts = list(value) if field.is_repeated else [value]
        total += len(parts) * field.is_repeated
        total += sum(entries_in(part) for part in parts if isinstance(part, Message))
    return total


def true_counts(request):
    instance = request.instance
    machines = [machine for stage in instance.stages for machine in stage.machines]
    supplies = [supply for resource in instance.resources for supply in resource.supplies]
    return {
        "max_orders": len(instance.orders),
        "max_items": max(len(instance.items), len(instance.resources), len(supplies)),
        "max_machines": max(len(machines), len(instance.stages)),
        "max_machine_choices": sum(len(item.route) for item in instance.items),
        "max_batches": max(len(instance.fixed_batches), len(request.starting_plan.batches)),
        "max_calendar_windows": max(
            sum(len(machine.downtime) for machine in machines),
            sum(len(supply.closed) for supply in supplies),
        ),
        "max_workers": request.budget.workers,
        "max_time_limit": request.budget.time_limit.seconds,
        "max_entries": entries_in(request),
    }


@examples(60)
@given(REQUESTS, st.booleans(), st.sampled_from([None, 1]), st.sampled_from([7, 1000]))
def test_each_limit_admits_its_count_and_no_more(request, snake_case, indent, piece):
    fields = MessageToDict(request, preserving_proto_field_name=snake_case)
    counts = true_counts(request)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(json_text, "PIECE_BYTES", piece)
        patch.setattr(binary, "PIECE_BYTES", 2 * piece)
        for count, data in (
            (binary.count_binary, request.SerializeToString()),
            (json_text.count_json, json.dumps(fields, indent=indent).encode()),
        ):
            count(data, SOLVE, Tally(counts))
            for limit in filter(counts.get, counts):
                with pytest.raises(InvalidInputError, match=f"limit {limit} is"):
                    count(data, SOLVE, Tally(counts | {limit: counts[limit] - 1}))


@examples(200)
@given(st.binary(max_size=30), st.text('[]{},:"\\ a0', max_size=30))
def test_nonsense_is_left_to_the_parser(data, text):
    json_text.count_json(text.encode(), SOLVE, Tally(LIMITS))
    try:
        binary.count_binary(nested(data, 1), SOLVE, Tally(LIMITS))
    except DecodeError:
        # Only groups are sound but not counted, and no field of ours is one.
        if not any(byte & 7 == 3 for byte in data):
            with pytest.raises(DecodeError):
                pb.SolveRequest.FromString(nested(data, 1))


MANY = 100_001
ORDERS = '{"instance": {"%s": [%s]}}' % ("%s", ",".join(["{}"] * MANY))  # noqa: UP031


@pytest.mark.parametrize(
    ("data", "how", "expected"),
    [
        (nested(b"\x2a\x00", 1) * MANY, {}, "max_orders"),  # an instance in many parts
        (nested(b"\x2a\x80\x00" * MANY, 1), {}, "max_orders"),  # lengths spelt long
        (zlib.compress(nested(b"\x2a\x00" * MANY, 1)), {"is_compressed": True}, "max_orders"),
        ((ORDERS % "orders").encode("utf-16"), {"is_json": True}, "max_orders"),
        ((ORDERS % "\\u006frders").encode(), {"is_json": True}, "max_orders"),
        (b"\x78\x00" * MANY, {}, "fields are unknown"),
        (nested(b"\x2a\x00" * 70_000, 1)[:-1], {}, "not a SolveRequest"),
        (zlib.compress(bytes(99))[:-3], {"is_compressed": True}, "cannot be inflated"),
    ],
    ids=range(8),
)
def test_no_spelling_gets_past_the_count(data, how, expected):
    with pytest.raises(InvalidInputError, match=expected):
        decode(data, Encoding(SOLVE.full_name, **how), LIMITS)


def test_each_list_that_the_server_reads_in_a_request_is_kept_short():
    def lists_in(descriptor):
        for field in descriptor.fields:
            yield from [field] if field.is_repeated else ()
            yield from lists_in(field.message_type) if field.message_type else ()

    requests = [outlines.outline_type(method.input_type.full_name) for method in METHODS.values()]
    read = [field for request in requests for field in lists_in(request.DESCRIPTOR)]
    assert read
    assert all(map(leads_to_a_limit, read))


@examples(25)
@given(REQUESTS)
def test_a_message_that_is_changed_through_an_outline_class_loses_nothing(request):
    outline = outlines.pb.SolveRequest.FromString(request.SerializeToString())
    outline.cold_start = request.cold_start = True
    assert schema.whole_type(SOLVE.full_name).FromString(outline.SerializeToString()) == request
