"""What connectors store in a plant, and the links by which tablets sign in."""

import random

import pytest

from batchline.field_errors import InvalidInputError
from batchline.v1 import plant_pb2 as pb
from batchline.v1.plant_service_pb2 import ImportPlantRequest
from batchline_plant.errors import RefusedError
from batchline_plant.store.tables import OF_A_PLANT
from tests.support.records import PLANT, POTTERY

ERP = f"{PLANT}/sources/erp"
DOWN = [{"kind": "REPORT_KIND_MACHINE_DOWN", "machine": "Kiln"}]


def refusal_of(call, *arguments, **fields):
    with pytest.raises(RefusedError) as refused:
        call(*arguments, **fields)
    return refused.value.reason


def write(calls, state, etag="*", name=ERP):
    return calls("UpdateSource", source={"name": name, "state": state, "etag": etag}).source


def test_a_source_is_written_only_by_whoever_read_it_last(pottery):
    empty, events = pottery("GetSource", name=ERP).source, pottery("ListEvents").events
    assert empty.state == ""
    written = write(pottery, "cursor \0 日本", empty.etag)
    assert refusal_of(write, pottery, "other", empty.etag) == "STALE_ETAG"
    sequence = pottery.service.sequence(PLANT)
    assert write(pottery, "cursor \0 日本", written.etag) == written
    assert pottery.service.sequence(PLANT) == sequence
    pottery.restart()
    read = pottery("GetSource", name=ERP).source
    assert (read.state, read.etag) == ("cursor \0 日本", written.etag)
    assert pottery("ListEvents").events == events


@pytest.mark.slow
def test_sources_have_room_for_megabytes_and_then_a_limit(pottery):
    write(pottery, "x" * 20 * 2**20)
    with pytest.raises(InvalidInputError, match=r"source\.state: .* 32 MiB"):
        write(pottery, "x" * 20 * 2**20, name=f"{ERP}2")
    write(pottery, "")
    write(pottery, "x" * 20 * 2**20, name=f"{ERP}2")


def test_sources_travel_with_the_plant_and_links_do_not(pottery):
    state = random.Random(1).randbytes(2**20).hex()
    write(pottery, state)
    secret = pottery("CreateLink", link={"label": "Kiln"}).secret
    parts = [pottery("ExportPlant", name=PLANT)]
    write(pottery, "written while the export goes on")
    while parts[-1].next_page_token:
        parts.append(pottery("ExportPlant", name=PLANT, pageToken=parts[-1].next_page_token))
    pottery("DeletePlant", name=PLANT, etag="*")
    with pottery.database.reading() as connection:
        assert not any(connection.execute(table.select()).all() for table in OF_A_PLANT)
    for number, part in enumerate(parts):
        request = ImportPlantRequest(
            plant_id="pottery", content=part.content, request_id=f"p{number}"
        )
        pottery.service.call("ImportPlant", request)
    assert pottery("GetSource", name=ERP).source.state == state
    assert pottery.service.link_caller(secret) is None


def test_a_link_reports_on_its_own_plant_until_it_is_revoked(pottery):
    pottery("CreatePlant", plantId="other", plant={"model": POTTERY})
    made = pottery("CreateLink", link={"label": "By the kiln", "machine": "Kiln"})
    assert list(pottery("ListLinks").links) == [made.link]
    assert pottery.service.link_caller(made.secret[:-1]) is None
    caller = pottery.service.link_caller(made.secret)
    pottery.key = caller.key
    (plant,) = pottery("ListPlants").plants
    assert (plant.name, plant.role, plant.link) == (caller.plant, pb.ROLE_REPORT, made.link)
    with pytest.raises(InvalidInputError, match="person: is required"):
        pottery("SubmitReports", reports=DOWN)
    pottery("SubmitReports", reports=DOWN, person="Ben")
    assert refusal_of(pottery, "GetPlant", name="plants/other") == "PLANT_NOT_FOUND"
    assert refusal_of(pottery, "CreatePlant", plantId="own") == "ROLE_TOO_LOW"
    for method in "ProposePlan", "CreateLink", "ListLinks":
        assert refusal_of(pottery, method) == "ROLE_TOO_LOW"
    pottery.key = ""
    elsewhere = made.link.name.replace("pottery", "other")
    assert refusal_of(pottery, "DeleteLink", name=elsewhere) == "LINK_NOT_FOUND"
    pottery("DeleteLink", name=made.link.name)
    assert pottery.service.link_caller(made.secret) is None
    assert refusal_of(pottery.service.sequence, PLANT, caller.key) == "PLANT_NOT_FOUND"
    last = pottery("ListEvents", newestFirst=True).events[0]
    assert (last.key, last.person) == (caller.key, "Ben")


def test_a_secret_is_given_once_and_stored_nowhere(pottery, tmp_path):
    first, again = (pottery("CreateLink", link={"label": "Kiln"}, requestId="r") for _ in "12")
    assert (again.link, again.secret) == (first.link, "")
    stored = b"".join(path.read_bytes() for path in tmp_path.iterdir())
    assert first.link.name.rpartition("/")[2].encode() in stored
    assert first.secret.encode() not in stored


@pytest.mark.parametrize(
    ("link", "field"), [({}, "label"), ({"label": "A", "machine": "Kilm"}, "machine")]
)
def test_a_bad_link_is_refused(pottery, link, field):
    with pytest.raises(InvalidInputError, match=rf"link\.{field}"):
        pottery("CreateLink", link=link)
