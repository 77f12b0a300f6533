"""The clients through a real nginx: as the manual configures it, and with its defaults."""

import json
import re
import shutil
import socket
import ssl
import subprocess
from contextlib import closing, contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest
import trustme

import batchline_client as bl
from tests.support.calls import GrpcDoor, HttpDoor, free_port
from tests.support.servers import running_server, wait_for
from tests.support.workloads import PAPER_OPTIMUM, long_request, quick_request

NGINX = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
MANUAL = Path(__file__).parents[2] / "docs/operator/running.md"
KEY = "a-key-of-at-least-16-characters"
PROBLEMS = 300

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not NGINX, reason="nginx is not installed")]


@pytest.fixture(scope="module")
def server():
    with running_server(env={"BATCHLINE_SERVER_API_KEYS": KEY}) as running:
        yield running


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def nginx(folder, servers, port):
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    paths = "".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; events {{}}\n"
        f"http {{ access_log off; {paths}\n{servers}\n}}"
    )
    command = [NGINX, "-e", folder / "log", "-c", folder / "nginx.conf"]
    with subprocess.Popen(command) as process:
        try:
            wait_for(lambda: process.poll() is not None or is_listening(port), "nginx")
            assert process.poll() is None, (folder / "log").read_text()
            yield
        finally:
            process.kill()


@pytest.fixture(scope="module")
def proxy(server, tmp_path_factory):
    """Only the addresses and the paths differ from the manual's."""
    folder, authority = tmp_path_factory.mktemp("nginx"), trustme.CA()
    issued = authority.issue_cert("127.0.0.1")
    authority.cert_pem.write_to_path(folder / "ca.pem")
    issued.cert_chain_pems[0].write_to_path(folder / "server.pem")
    issued.private_key_pem.write_to_path(folder / "server.key")
    grpc_port, http_port = free_port(), free_port()
    [servers] = re.findall(r"```nginx\n(.*?)```", MANUAL.read_text(), re.DOTALL)
    for shown, here in {
        "listen 8443": f"listen 127.0.0.1:{grpc_port}",
        "listen 443": f"listen 127.0.0.1:{http_port}",
        "grpc_pass 127.0.0.1:50051": f"grpc_pass {server.address}",
        "http://127.0.0.1:50080": server.http_url,
        "/etc/batchline": str(folder),
    }.items():
        assert shown in servers
        servers = servers.replace(shown, here)
    with nginx(folder, servers, http_port):
        door = HttpDoor(SimpleNamespace(http_url=f"https://127.0.0.1:{http_port}"), KEY)
        door.tls = ssl.create_default_context(cafile=folder / "ca.pem")
        tls = bl.Tls(ca=folder / "ca.pem")
        yield SimpleNamespace(address=f"127.0.0.1:{grpc_port}", tls=tls, door=door)


def with_many_problems():
    return quick_request(capacity=0, times=(5,) * PROBLEMS)


def of_two_mebibytes():
    request = quick_request()
    request.instance.name = "x" * (2 << 20)
    return request


def test_the_python_client_works_through_nginx(proxy):
    with bl.Client(proxy.address, api_key=KEY, tls=proxy.tls, retries=0) as client:
        instance = of_two_mebibytes().instance
        assert client.solve(instance).metrics.objective == PAPER_OPTIMUM
        job = client.wait_job(client.submit_job(quick_request().instance).id)
        assert job.response.metrics.objective == PAPER_OPTIMUM
        with closing(client.stream_solve(long_request().instance, time_limit=600)) as stream:
            assert next(stream).HasField("schedule")
        with pytest.raises(bl.InvalidInputError) as refused:
            client.solve(with_many_problems().instance)
        assert len(refused.value.errors) == PROBLEMS


def test_http_works_through_nginx(proxy):
    assert proxy.door.call("Solve", of_two_mebibytes()).metrics.objective == PAPER_OPTIMUM
    assert len(proxy.door.refusal("Solve", with_many_problems()).violations) == PROBLEMS
    with proxy.door.posting("StreamSolve", request=long_request()) as reply:
        assert "schedule" in json.loads(reply.readline())["response"]  # it is not held back


def test_a_key_refused_through_nginx_is_logged_with_its_caller(server, proxy):
    with bl.Client(proxy.address, tls=proxy.tls) as client, pytest.raises(bl.AuthenticationError):
        client.server_info()
    [line] = wait_for(lambda: server.events("key refused"))
    assert line["forwarded_for"] == "127.0.0.1"


def test_with_nginxs_defaults_errors_are_still_errors(server, tmp_path):
    port = free_port()
    block = f"listen 127.0.0.1:{port} http2; location / {{ grpc_pass {server.address}; }}"
    address = f"127.0.0.1:{port}"
    with nginx(tmp_path, f"server {{ {block} }}", port), bl.Client(address, api_key=KEY) as client:
        with pytest.raises(bl.InvalidInputError) as refused:
            client.solve(with_many_problems().instance)
        *listed, rest = refused.value.errors
        assert len(listed) > 10
        assert rest.description == f"and {PROBLEMS - len(listed)} more"
        with pytest.raises(bl.InvalidInputError, match="client_max_body_size"):
            client.solve(of_two_mebibytes().instance)

        # The longest trailers: each byte of the message is escaped.
        wordy = quick_request()
        for number in range(99):
            wordy.instance.orders.add(id=str(number), item="\N{SNOWMAN}" * 80, quantity=1, due=9)
        headers = {"x-request-id": "x" * 128}
        door = GrpcDoor(SimpleNamespace(address=address), KEY, headers)
        assert door.refusal("Solve", wordy).code == "INVALID_ARGUMENT"
