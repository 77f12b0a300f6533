"""What a generated client expects of errors: a reason, a retry policy, and checked page tokens."""

import json
import re
from contextlib import closing, contextmanager
from datetime import UTC, timedelta
from importlib.resources import files
from pathlib import Path

import grpc
import pytest
from google.protobuf.message import Message
from google.rpc.error_details_pb2 import ErrorInfo
from grpc_status import rpc_status

import batchline_client as bl
from batchline.v1.scheduler_service_pb2_grpc import SchedulerServiceStub
from batchline_plant.errors import CODES
from batchline_server.errors import REASONS, RefusalError
from batchline_server.transport import http_errors
from tests.server.plant_calls import MONDAY, breakdown, new_plant, propose, solved, write
from tests.support.calls import METHODS, GrpcDoor, HttpDoor, path_of, request_for
from tests.support.servers import PATIENCE, running_server, wait_for
from tests.support.workloads import PAPER_OPTIMUM, ended, long_request, quick_request, submit

ROOT = Path(__file__).parents[2]
CONFIG = files("batchline.v1").joinpath("service_config.json").read_text()
PUSHBACK = "grpc-retry-pushback-ms"
JSON = {"content-type": "application/json"}


def test_the_manual_lists_every_reason_with_its_statuses():
    section = (
        (ROOT / "docs/integrator/api.md")
        .read_text()
        .partition("### Reasons")[2]
        .partition("###")[0]
    )
    rows = re.findall(r"^\| `(\w+)` \| `(\w+)` \| ([\d, ]+) \| (.+) \|$", section, re.MULTILINE)
    assert sorted(row[:2] for row in rows) == sorted((r, c.name) for r, c in REASONS.items())
    for reason, _, statuses, meaning in rows:
        code = http_errors.code_of(RefusalError(reason, ""))
        status = http_errors.status_of(code, may_retry=meaning.endswith("Retry."))
        assert str(status) in statuses or reason == "UNKNOWN_CALL", reason


def test_the_code_gives_every_listed_reason_and_no_other():
    source = "".join(path.read_text() for path in (ROOT / "server").rglob("*.py"))
    assert set(re.findall(r'Refus(?:al|ed)Error\(\s*"(\w+)"', source)) <= set(REASONS)
    unused = {reason for reason in REASONS if source.count(f'"{reason}"') < 2}
    assert not unused
    assert set(bl.errors.REFUSALS) == set(CODES)


def test_refusals_of_every_service_have_their_reason(door):
    done = ended(door, submit(door, quick_request(due=100), f"reasons-{type(door).__name__}"))
    for reason, name, fields in [
        ("INVALID_REQUEST", "Solve", {}),
        ("INVALID_REQUEST", "WatchPlant", {}),
        ("PLANT_NOT_FOUND", "GetPlant", {"name": "plants/nowhere"}),
        ("JOB_NOT_FOUND", "WatchJob", {"id": "none"}),
        ("JOB_EXISTS", "SubmitJob", {"request": quick_request(), "request_id": done.request_id}),
        ("JOB_HAS_NO_PLAN", "Render", {"job_id": done.id, "format": "RENDER_FORMAT_CSV"}),
    ]:
        error = door.refusal(name, **fields)
        assert (error.info.domain, error.info.reason) == ("batchline", reason)
        assert error.code == REASONS[reason].name


@pytest.mark.parametrize(
    ("method", "path", "headers", "status", "reason"),
    [
        ("POST", "/batchline.v1.SchedulerService/Guess", JSON, 404, "UNKNOWN_CALL"),
        ("GET", path_of("Solve"), {}, 405, "UNSUPPORTED_FORMAT"),
        ("POST", path_of("Solve"), {"content-type": "text/plain"}, 415, "UNSUPPORTED_FORMAT"),
        ("POST", path_of("Solve"), {"content-type": "application/grpc"}, 415, "UNSUPPORTED_FORMAT"),
        ("POST", path_of("Solve"), JSON | {"content-encoding": "br"}, 501, "UNSUPPORTED_FORMAT"),
        ("POST", path_of("Solve"), JSON | {"connect-timeout-ms": "soon"}, 400, "INVALID_REQUEST"),
        ("POST", path_of("ListJobs"), JSON | {"connect-timeout-ms": "0"}, 504, "DEADLINE_PASSED"),
        ("POST", path_of("WatchJob"), JSON | {"connect-timeout-ms": "x"}, 400, "INVALID_REQUEST"),
        ("OPTIONS", "/", {"access-control-request-method": "POST"}, 403, "ORIGIN_REFUSED"),
    ],
)
def test_errors_below_the_calls_have_a_reason_too(server, method, path, headers, status, reason):
    with closing(HttpDoor(server).connect()) as connection:
        connection.request(method, path, b"{}", headers)
        reply = connection.getresponse()
        error = json.load(reply)
    assert (reply.status, error["reason"]) == (status, reason)
    assert "google.rpc.ErrorInfo" in [detail["type"] for detail in error["details"]]


def test_an_unknown_grpc_call_has_a_reason(server):
    with GrpcDoor(server).channel() as channel, pytest.raises(grpc.RpcError) as refused:
        channel.unary_unary("/batchline.v1.SchedulerService/Guess")(b"")
    [info] = rpc_status.from_call(refused.value).details
    assert refused.value.code() == grpc.StatusCode.UNIMPLEMENTED
    assert ErrorInfo.FromString(info.value).reason == "UNKNOWN_CALL"


def test_the_python_client_passes_the_reason_on(server):
    with bl.Client(server.address) as client, pytest.raises(bl.JobNotFoundError) as refused:
        client.get_job("none")
    assert refused.value.reason == "JOB_NOT_FOUND"


def test_the_service_config_repeats_only_what_is_safe_to_repeat():
    codes = {
        (name["service"], name.get("method")): entry["retryPolicy"]["retryableStatusCodes"]
        for entry in json.loads(CONFIG)["methodConfig"]
        for name in entry["name"]
    }
    for name, method in METHODS.items():
        service = method.containing_service.full_name
        retried = codes.get((service, name)) or codes[service, None]
        assert ("UNAVAILABLE" in retried) == (name not in ("SubmitJob", "DeleteJob"))


@contextmanager
def generated_client(server, config="{}"):
    options = [("grpc.service_config", config), ("grpc.enable_http_proxy", 0)]
    with grpc.insecure_channel(server.address, options) as channel:
        yield SchedulerServiceStub(channel)


@pytest.mark.slow
def test_a_generated_client_with_the_service_config_waits_for_a_busy_server():
    def calls(code):
        return sum((e["rpc"], e["code"]) == ("Solve", code) for e in server.events("call"))

    request, too_large = quick_request("SOLVER_CP_SAT"), quick_request()
    too_large.instance.name = "x" * (2 << 20)
    with (
        running_server("--max-waiting-calls", "0", "--max-message-mb", "1") as server,
        generated_client(server) as plain,
        generated_client(server, CONFIG) as patient,
    ):
        busy = GrpcDoor(server).responses("StreamSolve", request=long_request(4))
        next(busy)
        with pytest.raises(grpc.RpcError) as refused:
            plain.Solve(request)
        assert refused.value.code() == grpc.StatusCode.RESOURCE_EXHAUSTED
        assert 2000 <= int(dict(refused.value.trailing_metadata())[PUSHBACK]) < 3000  # half of 4 s

        answer = patient.Solve.future(request, timeout=PATIENCE)
        wait_for(lambda: calls("RESOURCE_EXHAUSTED") > 1, "the patient call to be refused")
        busy.close()
        assert answer.result().metrics.objective == PAPER_OPTIMUM

        with pytest.raises(grpc.RpcError) as refused:
            patient.Solve(too_large, compression=grpc.Compression.Gzip)
        assert dict(refused.value.trailing_metadata())[PUSHBACK] == "-1"


def change(request, field):
    value = getattr(request, field.name)
    if field.name == "labels":
        value["plant"] = "north"
    elif isinstance(value, Message):
        value.FromDatetime(MONDAY + timedelta(days=2))
    elif field.is_repeated:
        value.append("x" if field.type == field.TYPE_STRING else 1)
    else:
        setattr(request, field.name, "x" if isinstance(value, str) else type(value)(1))


@pytest.fixture(scope="module")
def plant(server):
    """It has several entries in each list, as the server has several jobs and plants."""
    door = GrpcDoor(server)
    new_plant(door, orders=0)
    name = new_plant(door, orders=3)
    for _ in range(2):
        submit(door, quick_request())
        write(door, "CreateLink", parent=name, link={"label": "Tablet"})
        plan = solved(door, propose(door, name))
    write(door, "ReleasePlan", name=plan.name, etag=plan.etag)
    # Each stops a load that is under way, which is worth a notice.
    for load in door.call("ListLoads", parent=name).loads[:2]:
        then = load.start_time.ToDatetime(UTC) + timedelta(minutes=30)
        down = breakdown() | {"end_time": then + timedelta(minutes=10)}
        write(door, "SubmitReports", parent=name, now_time=then, reports=[down])
    return name


@pytest.mark.parametrize(
    "what",
    ["Jobs", "Plants", "Orders", "Loads", "Events", "Notices", "Plans", "Operations", "Links"],
)
def test_a_page_token_is_refused_once_any_filter_has_changed(server, plant, what):
    door, name = GrpcDoor(server), f"List{what}"
    fields = METHODS[name].input_type.fields_by_name
    where = {"parent": plant} if "parent" in fields else {}
    token = door.call(name, page_size=1, **where).next_page_token
    assert token
    assert getattr(door.call(name, page_token=token, **where), what.lower())
    for field in fields.values():
        if field.name not in ("parent", "page_size", "page_token"):
            change(request := request_for(name, page_token=token, **where), field)
            assert [each.field for each in door.refusal(name, request).violations] == ["pageToken"]
    if where:
        error = door.refusal(name, page_token=token, parent=new_plant(door, orders=0))
        assert [each.field for each in error.violations] == ["pageToken"]
