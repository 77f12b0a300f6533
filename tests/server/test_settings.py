"""Flags, environment variables, and the reasons for not starting."""

import re
import socket
import subprocess

import pytest
import trustme
from hypothesis import given, settings
from hypothesis import strategies as st

from batchline_server.cli import read_settings
from batchline_server.errors import StartupError
from batchline_server.jobs.database import Database, default_location
from batchline_server.security import API_KEYS_VARIABLE, Security
from batchline_server.settings import Address
from tests.support.servers import server_command, server_environment

KEYS = {API_KEYS_VARIABLE: "0123456789abcdef"}


def security(*flags, env=None):
    """Only decides whether the server may start. It opens no port."""
    return Security.load(read_settings(flags, {}), env or {})


@pytest.fixture(scope="module")
def tls(tmp_path_factory):
    path = tmp_path_factory.mktemp("tls") / "server.pem"
    trustme.CA().issue_cert("localhost").private_key_and_cert_chain_pem.write_to_path(path)
    return f"--tls-cert={path}", f"--tls-key={path}", f"--tls-client-ca={path}"


def test_a_flag_beats_its_variable_which_beats_the_default():
    env = {"BATCHLINE_SERVER_JOB_RETENTION": "1.5h", "BATCHLINE_SERVER_MAX_ORDERS": "7"}
    env["BATCHLINE_SERVER_ALLOW_INSECURE"] = "false"
    chosen = read_settings(["--max-orders", "9"], env)
    assert (chosen.limits.max_orders, chosen.job_retention) == (9, 5400)
    assert (chosen.listen, chosen.allow_insecure) == (("127.0.0.1", 50051), False)


@pytest.mark.parametrize(
    ("flags", "env", "named"),
    [
        (["--listen", "50051"], {}, "HOST:PORT"),
        (["--listen", "localhost:70000"], {}, "HOST:PORT"),
        (["--solver-processes", "0"], {}, "--solver-processes: must be a whole number from 1"),
        (["--drain-time", "nan"], {}, "--drain-time: must be a time"),
        (["--allowed-origins", "erp.example/plans"], {}, "origins like https://"),
        (["--worker-only"], {}, "needs a --database"),
        ([], {"BATCHLINE_SERVER_ALLOW_INSECURE": "never"}, "BATCHLINE_SERVER_ALLOW_INSECURE"),
    ],
)
def test_a_bad_setting_is_named(flags, env, named, capsys):
    with pytest.raises(SystemExit, match="2"):
        read_settings(flags, env)
    assert named in capsys.readouterr().err


@settings(derandomize=True)
@given(st.ip_addresses().map(str), st.integers(0, 65535))
def test_an_address_reads_back(host, port):
    assert Address.parse(str(Address(host, port))) == (host, port)


def test_servers_on_different_ports_share_nothing():
    usual, other = read_settings([], {}), read_settings(["--listen", "127.0.0.1:50052"], {})
    assert (usual.http_address.port, other.http_address.port) == (50080, 0)
    assert default_location(50051) != default_location(50052)


@pytest.mark.parametrize("flag", ["--listen=0.0.0.0:1", "--listen=[::]:1", "--http-listen=0:1"])
def test_beyond_loopback_needs_both_tls_and_authentication(flag, tls):
    for flags, env in (((), {}), ((), KEYS), (tls[:2], {})):
        with pytest.raises(StartupError, match="--allow-insecure"):
            security(flag, *flags, env=env)
    assert security(flag, *tls[:2], env=KEYS).keys
    assert security(flag, *tls).tls.client_authority
    assert not security(flag, "--allow-insecure").tls


@pytest.mark.parametrize(
    "keys", ["", " , ", "sh0rt", "a:b:0123456789abcdef", "0123456789abcdef," * 2]
)
def test_bad_keys_stop_the_server_and_are_not_shown(keys):
    with pytest.raises(StartupError, match=f"{API_KEYS_VARIABLE}, entry") as raised:
        security(env={API_KEYS_VARIABLE: keys})
    assert not re.search("sh0rt|0123", str(raised.value))


def test_bad_files_are_named(tls, tmp_path):
    (empty := tmp_path / "empty").touch()
    for flags, problem in [
        ([tls[0]], "both --tls-cert and --tls-key"),
        ([tls[0], f"--tls-key={empty}"], "must be a PEM certificate and its unencrypted key"),
        ([*tls[:2], f"--tls-client-ca={empty}"], "holds no PEM certificate"),
        ([f"--api-keys-file={empty}"], "there are none"),
        ([f"--api-keys-file={tmp_path}/missing"], "cannot read .*missing"),
    ]:
        with pytest.raises(StartupError, match=problem):
            security(*flags)


def test_a_bad_database_is_named_without_its_password(tmp_path):
    (notes := tmp_path / "notes.txt").write_text("not a database " * 20)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        closed = f"postgresql://erp:s3cret@127.0.0.1:{unheard.getsockname()[1]}/jobs"
        for location in (closed, "mysql://erp:s3cret@/jobs", str(notes), str(tmp_path), ":memory:"):
            with pytest.raises(StartupError, match="database") as raised:
                Database(location)
            assert "s3cret" not in str(raised.value)
    assert notes.read_text() == "not a database " * 20


@pytest.mark.slow
@pytest.mark.parametrize("flag", ["--listen", "--http-listen"])
def test_a_port_in_use_is_an_error(server, flag, tmp_path):
    taken = server.address if flag == "--listen" else server.http_url.removeprefix("http://")
    command = server_command("--listen=127.0.0.1:0", "--database", tmp_path / "jobs", flag, taken)
    result = subprocess.run(command, env=server_environment(), capture_output=True, text=True)
    assert result.returncode == 3
    assert result.stderr.splitlines() == [
        f"batchline-server: error: cannot listen on {taken}: Address already in use"
    ]
