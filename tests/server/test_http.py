"""What only the HTTP port has: plain JSON streams, origins, and its description."""

import gzip
import json
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import openapi_spec_validator
import pytest
from google.protobuf.descriptor_pb2 import FileDescriptorSet
from google.protobuf.json_format import MessageToDict
from jsonschema import Draft202012Validator, ValidationError

from batchline_server import schema
from batchline_server.transport import openapi
from tests.support.calls import METHODS, HttpDoor, path_of
from tests.support.servers import running_server
from tests.support.workloads import PAPER_OPTIMUM, ended, quick_request, submit

ROOT = Path(__file__).parents[2]
KEY, ERP = "a-key-of-at-least-16-characters", "https://erp.example"


@pytest.mark.parametrize("packed", [False, True])
def test_a_stream_in_plain_json_is_one_object_a_line(server, packed):
    data = json.dumps({"request": MessageToDict(quick_request("SOLVER_CP_SAT"))}).encode()
    door = HttpDoor(server, headers={"content-encoding": "gzip"} if packed else {})
    reply, body = door.post("StreamSolve", gzip.compress(data) if packed else data)
    assert (reply.status, reply.headers["content-type"]) == (200, "application/x-ndjson")
    *_, last = map(json.loads, body.splitlines())
    assert (last["final"], last["response"]["metrics"]["objective"]) == (True, str(PAPER_OPTIMUM))


def test_a_stream_in_plain_json_that_cannot_begin_fails_as_other_calls_do(server):
    assert HttpDoor(server).post("WatchJob", id="no such job")[0].status == 404
    reply, body = HttpDoor(server).post("StreamSolve", request=quick_request(quantity=0))
    [violation] = json.loads(body)["fieldViolations"]
    assert (reply.status, violation["field"]) == (400, "instance.orders[0].quantity")


def preflight(server, origin):
    headers = {"origin": origin, "access-control-request-method": "POST"}
    with closing(HttpDoor(server).connect()) as connection:
        connection.request("OPTIONS", path_of("Solve"), headers=headers)
        return connection.getresponse()


def test_no_origin_is_allowed_by_default(server):
    assert preflight(server, ERP).status == 403


@pytest.mark.slow
def test_allowed_origins_and_a_stream_that_breaks():
    flags = ["--allowed-origins", f"http://localhost:3000, {ERP}:443/", "--job-processes", "0"]
    with running_server(*flags, env={"BATCHLINE_SERVER_API_KEYS": KEY}) as server:
        allowed = preflight(server, ERP)
        assert (allowed.status, allowed.headers["access-control-allow-origin"]) == (204, ERP)
        assert "authorization" in allowed.headers["access-control-allow-headers"]
        assert preflight(server, f"{ERP}.test").status == 403
        for origin, key, expected in [
            (ERP, KEY, (200, ERP)),
            (ERP, None, (401, ERP)),
            ("https://other.example", KEY, (200, None)),
        ]:
            reply, _ = HttpDoor(server, key, {"origin": origin}).post("GetServerInfo")
            assert (reply.status, reply.headers["access-control-allow-origin"]) == expected

        door = HttpDoor(server, KEY)
        assert json.loads(door.get("/openapi.json")[1])["security"] == [{"key": []}]
        with door.posting("WatchJob", id=submit(door, quick_request()).id) as reply:
            assert json.loads(reply.readline())["job"]["state"] == "JOB_STATE_QUEUED"
            server.process.terminate()
            assert json.loads(reply.readline())["error"]["code"] == "unavailable"


@pytest.fixture(scope="module")
def description(server):
    return json.loads(HttpDoor(server).get("/openapi.json")[1])


def test_the_description_is_valid_and_has_every_route(description):
    openapi_spec_validator.validate(description)
    assert set(description["paths"]) == set(map(path_of, METHODS))


def check(description, shape, value):
    """Stricter than a client should be: a field that is not described is an error."""
    schemas = description["components"]["schemas"]
    closed = {name: each | {"additionalProperties": False} for name, each in schemas.items()}
    Draft202012Validator(shape | {"components": {"schemas": closed}}).validate(value)


def test_real_requests_and_answers_fit_the_description(server, description):
    door = HttpDoor(server)
    instance = json.loads((ROOT / "examples" / "composites-shop.json").read_text())
    solve = {"instance": instance, "solver": "SOLVER_HEURISTIC"}
    paper = MessageToDict(quick_request())
    plan = {"instance": instance, "schedule": json.loads(door.post("Solve", solve)[1])["schedule"]}
    job = {"id": ended(door, submit(door, quick_request())).id}
    order = {"id": "new", "item": "part", "quantity": 1}
    sound = [
        ("Solve", solve),
        ("Solve", MessageToDict(quick_request(due=100))),
        ("StreamSolve", {"request": paper}),
        ("Compare", {"instance": paper["instance"]}),
        ("Evaluate", plan),
        ("Promise", {"instance": paper["instance"], "order": order}),
        ("Replan", {"instance": instance, "update": {"plan": plan["schedule"], "minGain": 1}}),
        ("Render", plan | {"format": "RENDER_FORMAT_CSV"}),
        ("SubmitJob", {"request": paper, "labels": {"plant": "north"}}),
        ("GetJob", job | {"includeRequest": True}),
        ("ListJobs", {}),
        ("GetServerInfo", {}),
        *((name, job) for name in ("WatchJob", "CancelJob", "DeleteJob")),
    ]
    # An empty request tries every route, new ones too, and most of them refuse it.
    for name, request in [*sound, *((name, {}) for name in METHODS)]:
        operation = description["paths"][path_of(name)]["post"]
        check(
            description, operation["requestBody"]["content"]["application/json"]["schema"], request
        )
        reply, body = door.post(name, request)
        assert reply.status == 200 or not request, body
        responses = operation["responses"]
        content = responses.get(str(reply.status), responses["default"])["content"]
        for line in body.splitlines():
            check(description, content[reply.headers["content-type"]]["schema"], json.loads(line))
    with pytest.raises(ValidationError):
        check(description, {"$ref": "#/components/schemas/Job"}, {"response": {"statis": 1}})


def test_the_description_has_the_comments_that_protoc_reads(tmp_path):
    protos, out = ROOT / "protos", tmp_path / "descriptors"
    flags = [f"-I{protos}", "--include_source_info", "--include_imports", f"-o{out}"]
    services = [protos / file.name for file in schema.SERVICE_FILES]
    subprocess.run([sys.executable, "-m", "grpc_tools.protoc", *flags, *services], check=True)
    described, compared = openapi.describe(needs_key=False)["components"]["schemas"], 0
    for file in FileDescriptorSet.FromString(out.read_bytes()).file:
        for place in file.source_code_info.location if file.package == "batchline.v1" else ():
            match list(place.path):
                case [4, message_index, 2, field_index]:  # a field of a message
                    message = file.message_type[message_index]
                    field = described[message.name]["properties"][
                        message.field[field_index].json_name
                    ]
                    comment = " ".join(place.leading_comments.split())
                    assert " ".join(field["description"].split()).endswith(comment)
                    compared += bool(comment)
    assert compared > 200
