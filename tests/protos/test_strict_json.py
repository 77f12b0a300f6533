import contextlib
import json

import pytest
from google.protobuf.json_format import MessageToDict
from hypothesis import given
from hypothesis import strategies as st

from batchline.field_errors import InvalidInputError
from batchline.strict_json import parse_json, parse_message
from batchline.v1.instance_pb2 import Instance
from batchline.v1.scheduler_service_pb2 import Budget, SolveRequest
from tests.support.solving import solve_request
from tests.support.strategies import examples, tiny_instances


def errors_of(text, message=None):
    with pytest.raises(InvalidInputError) as caught:
        parse_json(text, Instance() if message is None else message)
    return caught.value.errors


@examples(50)
@given(tiny_instances(), st.booleans())
def test_it_reads_what_protobuf_writes_in_either_spelling(instance, snake_case):
    request = solve_request(instance, budget={"timeLimit": "0.25s", "workLimit": 1.5})
    data = MessageToDict(request, preserving_proto_field_name=snake_case)
    assert parse_json(json.dumps(data), SolveRequest()) == request


@examples(200)
@given(st.datetimes(), st.booleans(), st.sampled_from(["Z", "+05:45", "-23:59"]))
def test_a_time_is_read_as_protobuf_reads_it(moment, is_whole, offset):
    text = moment.isoformat(timespec="seconds" if is_whole else "microseconds") + offset
    expected = Instance()
    try:
        expected.now_time.FromJsonString(text)
    except ValueError:
        assert errors_of(json.dumps({"nowTime": text}))[0].reason == "INVALID_TIMESTAMP"
    else:
        assert parse_message({"nowTime": text}, Instance()) == expected


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_it_reads_the_encodings_that_editors_save(encoding):
    assert parse_json('{"name": "Öfen"}'.encode(encoding), Instance()).name == "Öfen"


def test_numbers_may_be_quoted_or_end_in_zero_and_null_is_the_default():
    text = '{"now": 3.0, "objective": {"makespan": "9007199254740993"}, "clock": null}'
    expected = Instance(now=3, objective={"makespan": 2**53 + 1})
    assert parse_json(text, Instance()) == expected


@pytest.mark.parametrize(
    ("text", "field", "reason"),
    [
        ('{"now": 1,}', "", "INVALID_JSON"),
        (b"\xff\xff\xff", "", "INVALID_JSON"),
        pytest.param("[" * 100_000, "", "INVALID_JSON", id="deep"),
        ("[]", "", "WRONG_TYPE"),
        ('{"now": 1.5}', "now", "WRONG_TYPE"),
        ('{"now": NaN}', "now", "WRONG_TYPE"),
        ('{"now": true}', "now", "WRONG_TYPE"),
        ('{"now": 2147483648}', "now", "OVERFLOW"),
        ('{"now": 1, "now": 2}', "now", "CONFLICTING_FIELDS"),
        ('{"now": 1, "nowTime": "2027-03-08T00:00:00Z"}', "nowTime", "CONFLICTING_FIELDS"),
        ('{"fixedBatches": [], "fixed_batches": []}', "fixedBatches", "CONFLICTING_FIELDS"),
        ('{"nowTime": "2027-03-08T00:00:00"}', "nowTime", "INVALID_TIMESTAMP"),
        ('{"nowTime": "2027-02-30T00:00:00Z"}', "nowTime", "INVALID_TIMESTAMP"),
        ('{"clock": {"unit": 60}}', "clock.unit", "INVALID_DURATION"),
        ('{"name": 7}', "name", "WRONG_TYPE"),
        ('{"name": "\\ud800"}', "name", "WRONG_TYPE"),
        ('{"orders": {}}', "orders", "WRONG_TYPE"),
        ('{"orders": [{}, null]}', "orders[1]", "WRONG_TYPE"),
        ('{"orders": [{"allowLate": "yes"}]}', "orders[0].allowLate", "WRONG_TYPE"),
        (
            '{"items": [{"route": [{"machineDurations": {"oven": "long"}}]}]}',
            'items[0].route[0].machineDurations["oven"]',
            "WRONG_TYPE",
        ),
    ],
)
def test_a_bad_value_is_named(text, field, reason):
    assert [(error.field, error.reason) for error in errors_of(text)] == [(field, reason)]


def test_a_double_must_be_finite():
    assert errors_of('{"workLimit": Infinity}', Budget())[0].reason == "OUT_OF_RANGE"


def test_every_problem_is_listed_with_its_near_miss():
    text = '{"solver": "heuristic", "instance": {"orders": [{"quantiy": 1}]}}'
    solver, quantity = errors_of(text, SolveRequest())
    assert solver.description.endswith('did you mean "SOLVER_HEURISTIC"?')
    assert quantity.field == "instance.orders[0].quantiy"
    assert quantity.description.endswith('did you mean "quantity"?')


def test_paths_begin_with_the_prefix_given():
    with pytest.raises(InvalidInputError, match=r"^instance\.now: "):
        parse_message({"now": "soon"}, Instance(), "instance")


KEYS = st.sampled_from(["instance", "orders", "dueTime", "now", "budget", "workLimit", "solver"])
SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.dates()
ANYTHING = st.recursive(
    SCALARS, lambda inner: st.lists(inner) | st.dictionaries(KEYS | st.integers(), inner)
)


@examples(100)
@given(ANYTHING)
def test_whatever_it_accepts_can_be_written_and_read_again(data):
    request = None
    with contextlib.suppress(InvalidInputError):
        request = parse_message(data, SolveRequest())
    if request is not None:
        assert parse_message(MessageToDict(request), SolveRequest()) == request


def test_a_map_may_hold_messages():
    instance = parse_message({"measureUnits": {"weight": {"symbol": "kg"}}}, Instance())
    assert instance.measure_units["weight"].symbol == "kg"
    with pytest.raises(InvalidInputError) as refused:
        parse_message({"measureUnits": {"weight": {"decimals": "one"}}}, Instance())
    assert refused.value.errors[0].field == 'measureUnits["weight"].decimals'
