"""The board that batchline-server serves: keys, roles, tablets, and other sites."""

import json
from urllib.parse import urlsplit

import pytest
from google.protobuf.json_format import MessageToDict, ParseDict
from playwright.sync_api import expect

from batchline.v1 import plant_service_pb2 as rpc
from batchline_client import AuthenticationError, Client
from tests.support.boards import PLANT, SERVICE, Plant, open_tab, press, replan, send, stamp, submit
from tests.support.servers import running_server

pytestmark = pytest.mark.slow

KEYS = {name: f"{name}-0123456789abcdef" for name in ("ana", "ben", "cy", "dee")}
MEMBERS = [{"key": "ben", "role": "ROLE_REPORT"}, {"key": "cy", "role": "ROLE_VIEW"}]


def post(server, path, body, key="", **headers):
    headers |= {"authorization": f"Bearer {key}"} if key else {}
    response, line = send(urlsplit(server.http_url).port, path, body, **headers)
    return response.status, json.loads(line)


@pytest.fixture(scope="module")
def keyed():
    listed = ",".join(f"{name}:{key}" for name, key in KEYS.items())
    with running_server(env={"BATCHLINE_SERVER_API_KEYS": listed}) as server:

        def call(method, request):
            status, answer = post(
                server, f"{SERVICE}/{method}", MessageToDict(request), KEYS["ana"]
            )
            assert status == 200, answer
            return ParseDict(answer, getattr(rpc, f"{method}Response")())

        server.plant = Plant(call)
        server.plant.create(members=MEMBERS, heldTime=stamp("Mon 06:00"))
        server.plant.replan()
        yield server


def signed_in(open_page, server, name):
    page = open_page(f"{server.http_url}/board")
    page.get_by_label("Your key").fill("no-such-key-0123456789")
    press(page, "Sign in")
    expect(page.get_by_role("alert")).to_have_text("This server has no such key.")
    page.get_by_label("Your key").fill(KEYS[name])
    press(page, "Sign in")
    return page


def test_each_person_gets_their_role_and_sees_the_changes_of_others(keyed, open_page):
    planner, reporter, viewer = (signed_in(open_page, keyed, name) for name in ("ana", "ben", "cy"))
    for page, buttons in [
        (planner, ["Import orders", "Promise", "Machine down", "Replan"]),
        (reporter, ["Machine down"]),
        (viewer, []),
    ]:
        expect(page.get_by_text("About this plan")).to_be_visible()
        expect(page.locator("header button:not(.link)")).to_have_text(buttons)
    press(reporter, "Machine down")
    submit(reporter, {"Machine": "Furnace 2"}, "Record")
    expect(viewer.get_by_role("complementary")).to_contain_text("key ben")
    expect(viewer.get_by_role("button", name="Take back…")).to_have_count(0)
    replan(planner)
    expect(viewer.get_by_role("complementary")).to_contain_text("Plan 2, released")
    assert "Furnace 2" not in {batch.machine for batch in keyed.plant.in_force().schedule.batches}
    open_tab(viewer, "Plant")
    expect(viewer.get_by_role("button", name="Download as a workbook")).to_be_visible()
    expect(viewer.get_by_role("button", name="Save")).to_have_count(0)

    open_tab(planner, "Setup")
    press(planner, "Give a role…")
    submit(planner, {"Key's name": "cy", "Role": "ROLE_PLAN"}, "Save")
    expect(viewer.get_by_role("button", name="Save")).to_be_visible()


def test_the_boards_routes_need_a_role_too(keyed):
    memory, plan = {"plant": PLANT, "memory": {}}, {"name": f"{PLANT}/plans/1"}
    assert post(keyed, "/board/api/plan", plan)[0] == 401
    assert post(keyed, "/board/api/plan", plan, KEYS["dee"])[0] == 404
    assert post(keyed, "/board/api/plan", plan, KEYS["ben"])[0] == 200
    assert post(keyed, "/board/api/imports/waiting", memory, KEYS["ben"])[0] == 403
    assert post(keyed, "/board/api/imports/waiting", memory, KEYS["ana"])[0] == 200
    assert post(keyed, "/board/api/plan", "[", KEYS["ana"])[0] == 400


def test_a_link_reaches_its_plant_alone_until_it_is_revoked(keyed, open_page):
    made = keyed.plant("CreateLink", link={"label": "Washer", "machine": "Washer"})
    floor = open_page(f"{keyed.http_url}/board/floor/#link={made.secret}", width=390)
    floor.get_by_role("region", name="Next").get_by_role("button", name="Start").click()
    submit(floor, {"Your name": "Ida"}, "Save")
    expect(floor.get_by_text("sent", exact=True)).to_be_visible()
    assert keyed.plant.reports()[-1].person == "Ida"
    proposal = {"parent": PLANT, "requestId": "1"}
    assert post(keyed, f"{SERVICE}/ProposePlan", proposal, made.secret)[0] == 403
    assert post(keyed, "/batchline.v1.JobService/ListJobs", {}, made.secret)[0] == 401
    with Client(keyed.address, api_key=made.secret) as client:
        assert client.plant("shop").get().link == made.link
        keyed.plant("DeleteLink", name=made.link.name)
        with pytest.raises(AuthenticationError):
            client.plant("shop").get()
    expect(floor.get_by_text("This device is not signed in")).to_be_visible()
    assert made.secret not in keyed.log_path.read_text()


@pytest.mark.parametrize("path", [f"{SERVICE}/ListPlants", "/board/api/host"])
@pytest.mark.parametrize(
    ("headers", "statuses"),
    [
        ({}, (200, 200)),
        ({"host": "localhost:1", "origin": "http://localhost:1"}, (200, 200)),
        ({"origin": "http://other.example"}, (403, 403)),
        ({"origin": "null"}, (403, 403)),
        # Without keys, this may be a site that has pointed its own name at the server.
        ({"host": "plans.example", "origin": "http://plans.example"}, (200, 403)),
        ({"origin": "https://plans.example", "sec-fetch-site": "same-origin"}, (200, 403)),
    ],
)
def test_other_sites_are_refused(keyed, server, path, headers, statuses):
    with_keys, without = (
        post(keyed, path, {}, KEYS["ana"], **headers),
        post(server, path, {}, **headers),
    )
    assert (with_keys[0], without[0]) == statuses


def test_a_link_that_is_unknown_is_not_anyone(server):
    assert post(server, f"{SERVICE}/ListPlants", {}, "link_revoked")[0] == 401
