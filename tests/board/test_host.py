"""The local host answers its own pages, and only with the key."""

import json

import pytest

from tests.support.boards import PLANT, SERVICE, send


def post(board, path, body, **headers):
    return send(board.port, path, body, **{"authorization": f"Bearer {board.key}"} | headers)


def test_the_key_leaves_the_address(page):
    assert "key" not in page.url
    page.reload()
    page.get_by_text("About this plan").wait_for()


def test_a_watch_begins_with_the_sequence(board):
    _, line = post(board, f"{SERVICE}/WatchPlant", {"name": PLANT})
    assert int(json.loads(line)["sequence"]) == board.get().sequence


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"authorization": ""}, 401),
        ({"authorization": "Bearer link_guess"}, 401),
        ({"host": "other.example"}, 403),
        ({"host": "other.example", "sec-fetch-site": "same-origin"}, 403),
        ({"origin": "http://other.example"}, 403),
        ({"origin": "null"}, 403),
    ],
)
def test_other_sites_and_other_users_get_nothing(empty_board, headers, status):
    response, _ = post(empty_board, f"{SERVICE}/ListPlants", {}, **headers)
    assert response.status == status
    assert "frame-ancestors 'none'" in response.getheader("content-security-policy")


@pytest.mark.parametrize(
    ("path", "body"),
    [
        (f"{SERVICE}/GetPlant", "["),
        (f"{SERVICE}/GetPlant", '{"nam": 1}'),
        (f"{SERVICE}/Solve", "{}"),
        ("/board/api/nothing", "{}"),
        ("/board/api/plan", '{"name": 3}'),
        ("/board/api/plan/file", '{"name": "x", "format": "csv"}'),
        ("/board/api/host/file", '{"kind": "plant"}'),
        ("/board/api/tables/write", '{"model": {"orders": [{"item": "none"}]}}'),
    ],
)
def test_a_bad_request_is_refused_as_data(empty_board, path, body):
    response, line = post(empty_board, path, body)
    assert (response.status, json.loads(line)["code"]) == (400, "invalid_argument")


def test_a_link_learns_nothing_of_this_computer(board):
    secret = board("CreateLink", link={"label": "Oven"}).secret
    assert post(board, "/board/api/host", {}, authorization=f"Bearer {secret}")[1] == b"{}"
