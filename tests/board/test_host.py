"""The local host answers its own pages, and only with the key."""

import http.client
import json
from contextlib import closing

import pytest

from tests.support.board_pages import PLANT
from tests.support.servers import PATIENCE

SERVICE = "/batchline.v1.PlantService"


def send(board, path, body=None, **headers):
    headers = {"authorization": f"Bearer {board.key}"} | headers
    with closing(http.client.HTTPConnection("127.0.0.1", board.port, timeout=PATIENCE)) as link:
        link.request("GET" if body is None else "POST", path, body, headers)
        response = link.getresponse()
        return response, response.readline()


def test_the_page_shows_the_plant(page):
    assert "key" in page.evaluate("Object.keys(localStorage).join() + location.hash")


def test_a_watch_begins_with_the_sequence(board):
    _, line = send(board, f"{SERVICE}/WatchPlant", json.dumps({"name": PLANT}))
    assert int(json.loads(line)["sequence"]) == board("GetPlant", name=PLANT).plant.sequence


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 200),
        ({"authorization": ""}, 401),
        ({"authorization": "Bearer link_guess"}, 401),
        ({"host": "other.example"}, 403),
        ({"origin": "http://other.example"}, 403),
        ({"origin": "null"}, 403),
    ],
)
def test_other_sites_and_other_users_get_nothing(empty_board, headers, status):
    response, _ = send(empty_board, f"{SERVICE}/ListPlants", "{}", **headers)
    assert response.status == status
    assert "frame-ancestors 'none'" in response.getheader("content-security-policy")


@pytest.mark.parametrize(
    ("path", "body"),
    [
        (f"{SERVICE}/GetPlant", "["),
        (f"{SERVICE}/GetPlant", '{"nam": 1}'),
        (f"{SERVICE}/Solve", "{}"),
        ("/board/api/nothing", "{}"),
    ],
)
def test_a_bad_request_is_refused_as_data(empty_board, path, body):
    response, line = send(empty_board, path, body)
    assert (response.status, json.loads(line)["code"]) == (400, "invalid_argument")
