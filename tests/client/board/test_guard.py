"""Only the board's own page, with this run's key, gets in."""

import psutil
import pytest


def test_it_listens_on_loopback_alone(board):
    listening = [c for c in psutil.Process().net_connections() if c.status == psutil.CONN_LISTEN]
    assert [each.laddr.ip for each in listening if each.laddr.port == board.port] == ["127.0.0.1"]


@pytest.mark.parametrize(
    "headers",
    [
        {"authorization": ""},
        {"authorization": "Bearer é"},
        {"origin": "http://other.example"},
        {"origin": "null"},
        {"host": "other.example"},
    ],
)
def test_a_stranger_can_neither_read_nor_drive_it(board, headers):
    revision = board.state["revision"]
    for path, body in (("/api/picture", None), ("/api/download/csv", None), ("/api/undo", "{}")):
        response, content = board.request(path, body, **headers)
        assert response.status == 403
        assert b"WO-" not in content
        assert response.getheader("access-control-allow-origin") is None
    assert board.state["revision"] == revision


def test_the_page_holds_no_data_and_cannot_be_framed(board):
    response, content = board.request("/", authorization="")
    assert response.status == 200
    assert board.key.encode() not in content
    assert "frame-ancestors 'none'" in response.getheader("content-security-policy")
    assert board.request("/../version.py")[0].status == 404
