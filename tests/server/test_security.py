"""Keys, TLS and what the logs may hold."""

import queue
import ssl
from contextlib import closing
from functools import partial

import grpc
import pytest
import trustme
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection_pb2, reflection_pb2_grpc

from batchline.v1 import job_service_pb2 as job_pb
from batchline.v1 import scheduler_service_pb2 as pb
from batchline_server import logs
from tests.support.calls import METHODS, GrpcDoor, HttpDoor, path_of
from tests.support.servers import running_server, wait_for
from tests.support.workloads import PAPER_OPTIMUM, ended, get, long_request, quick_request, submit

NORTH, NORTH_NEW = "north-0123456789abcdef", "north-new-0123456789abcdef"
SOUTH, UNNAMED = "south-0123456789abcdef", "MDEyMzQ1Njc4OWFiY2RlZg=="
WRONG = "wrong-0123456789abcdef"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    keys = tmp_path_factory.mktemp("keys") / "keys.txt"
    text = f"# Plants\r\nnorth:{NORTH}\r\n\r\nnorth: {NORTH_NEW}\r\n{UNNAMED}\r\n"
    keys.write_text(text, encoding="utf-8-sig")
    env = {"BATCHLINE_SERVER_API_KEYS": f"south:{SOUTH}"}
    with running_server("--api-keys-file", keys, env=env) as running:
        yield running


@pytest.mark.parametrize("name", METHODS)
def test_every_rpc_needs_a_valid_key(server, door_type, name):
    for header in (
        "",
        "Bearer",
        f"Bearer {WRONG}",
        f"Bearer {NORTH[:-1]}",
        f"Basic {NORTH}",
        NORTH,
    ):
        door = door_type(server, headers={"authorization": header} if header else {})
        assert door.refusal(name).code == "UNAUTHENTICATED"
    door = door_type(server, NORTH)
    needs_nothing = ("ListJobs", "ListPlants", "GetServerInfo")
    assert name in needs_nothing or door.refusal(name).code == "INVALID_ARGUMENT"


def test_a_refused_key_is_logged_with_the_callers_address(server, door_type):
    name = f"stranger-{door_type.__name__}"
    door_type(server, WRONG, {"x-request-id": name, "x-forwarded-for": '"forged'}).refusal("Solve")
    [line] = wait_for(lambda: [e for e in server.events("key refused") if e["request_id"] == name])
    assert line["peer"].startswith("127.0.0.1:")
    assert "forwarded_for" not in line


def test_health_reflection_and_metrics_need_a_key_but_the_probe_does_not(server):
    with GrpcDoor(server).channel() as channel:
        check = health_pb2_grpc.HealthStub(channel).Check
        reflect = reflection_pb2_grpc.ServerReflectionStub(channel).ServerReflectionInfo
        question = reflection_pb2.ServerReflectionRequest(list_services="")
        for call in (
            lambda **key: check(health_pb2.HealthCheckRequest(), **key),
            lambda **key: next(reflect(iter([question]), **key)),
        ):
            with pytest.raises(grpc.RpcError, match="UNAUTHENTICATED"):
                call()
            assert call(metadata=[("authorization", f"Bearer {SOUTH}")]).ByteSize()
    assert HttpDoor(server).get("/metrics")[0] == 401
    assert HttpDoor(server, SOUTH).get("/metrics")[0] == 200
    assert HttpDoor(server).get("/healthz")[0] == 200


def test_a_caller_without_a_key_is_refused_before_its_request_is_read(server):
    headers = {"content-type": "application/json", "content-length": "1000000"}
    with closing(HttpDoor(server).connect()) as connection:
        connection.request("POST", path_of("Solve"), b"{", headers)
        assert connection.getresponse().status == 401
    unsent = queue.SimpleQueue()
    with GrpcDoor(server).channel() as channel:
        call = channel.stream_unary(path_of("Solve")).future(iter(unsent.get, None))
        assert call.code() == grpc.StatusCode.UNAUTHENTICATED
    unsent.put(None)


def test_a_key_reaches_only_its_own_jobs(server, door_type):
    north = door_type(server, NORTH)
    job = submit(north, long_request(), door_type.__name__)
    for key in (SOUTH, UNNAMED):
        other = door_type(server, key)
        for name in ("GetJob", "WatchJob", "CancelJob", "DeleteJob"):
            assert other.refusal(name, id=job.id).code == "NOT_FOUND"
        assert other.refusal("Render", job_id=job.id).code == "NOT_FOUND"
        assert not other.call("ListJobs", request_id=door_type.__name__).jobs
        own = submit(other, quick_request(), door_type.__name__)
        listed = [listed.id for listed in other.call("ListJobs").jobs]
        assert own.id in listed
        assert job.id not in listed
    assert not get(north, job).HasField("end_time")
    # A new key under the same name inherits the jobs.
    cancelled = door_type(server, NORTH_NEW).call("CancelJob", id=job.id).job
    assert cancelled.state == job_pb.JOB_STATE_CANCELLED


def test_keys_and_instances_stay_out_of_logs_and_metrics(server, door_type):
    door = door_type(server, NORTH, {"x-request-id": 'not" an id: confidential'})
    request = quick_request(pb.SOLVER_CP_SAT)
    request.instance.name = request.instance.orders[0].id = "confidential"
    door.call("Solve", request)
    job = ended(door, submit(door, request))
    request.instance.orders[0].item = "confidential"
    assert "confidential" in door.refusal("Solve", request).message
    door_type(server, WRONG).refusal("Solve", request)
    wait_for(lambda: server.events("call")[-1]["code"] == "UNAUTHENTICATED")

    text = server.log_path.read_text() + HttpDoor(server, NORTH).get("/metrics")[1]
    assert job.id in text
    for secret in ("confidential", NORTH, SOUTH, UNNAMED, WRONG):
        assert secret not in text
    for process in server.solver_processes():
        assert SOUTH not in str(process.environ())


def test_a_logged_exception_says_where_but_not_what():
    with pytest.raises(KeyError) as raised:
        {}["confidential"]
    assert logs.trace(raised.value).startswith("KeyError at test_security.py:")
    assert "confidential" not in logs.trace(raised.value)


def tls_doors(server, authority, certificate=None):
    over_grpc, over_http = GrpcDoor(server), HttpDoor(server)
    over_http.tls = ssl.create_default_context()
    authority.configure_trust(over_http.tls)
    own = ()
    if certificate:
        certificate.configure_cert(over_http.tls)
        own = (certificate.private_key_pem.bytes(), certificate.cert_chain_pems[0].bytes())
    over_grpc.credentials = grpc.ssl_channel_credentials(authority.cert_pem.bytes(), *own)
    return over_grpc, over_http


def assert_shut_out(over_grpc, over_http):
    assert over_grpc.refusal("Solve", quick_request()).code == "UNAVAILABLE"
    with pytest.raises(OSError):
        over_http.call("Solve", quick_request())


@pytest.mark.slow
@pytest.mark.parametrize("client_certificates", [pytest.param(False, marks=pytest.mark.slow), True])
def test_tls(tmp_path, client_certificates):
    authority = trustme.CA()
    own = authority.issue_cert("127.0.0.1")
    files = {"--tls-cert": own.cert_chain_pems[0], "--tls-key": own.private_key_pem}
    if client_certificates:
        files["--tls-client-ca"] = authority.cert_pem
    for flag, pem in files.items():
        pem.write_to_path(tmp_path / flag)
    with running_server(*(f"{flag}={tmp_path / flag}" for flag in files)) as server:
        assert server.http_url.startswith("https://")
        certificate = authority.issue_cert("erp.example") if client_certificates else None
        for door in tls_doors(server, authority, certificate):
            assert door.call("Solve", quick_request()).metrics.objective == PAPER_OPTIMUM
        assert_shut_out(GrpcDoor(server), HttpDoor(server))
        if client_certificates:
            assert_shut_out(*tls_doors(server, authority))
            assert_shut_out(*tls_doors(server, authority, trustme.CA().issue_cert("erp.example")))
        refused = partial(server.events, "TLS handshake refused")
        wait_for(lambda: {line["protocol"] for line in refused()} == {"grpc", "http"})
        assert all("127.0.0.1:" in line["peer"] for line in refused() if line["protocol"] == "http")
        if client_certificates:
            unknown_issuer = partial(filter, lambda line: "issuer" in line["reason"])
            wait_for(lambda: len({line["protocol"] for line in unknown_issuer(refused())}) == 2)
        assert not server.events("library message")
