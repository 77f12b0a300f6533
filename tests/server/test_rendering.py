"""ReportService, on both protocols."""

import io
from pathlib import Path

import openpyxl
import pytest

from batchline.v1 import report_service_pb2 as pb
from batchline.v1.scheduler_service_pb2 import EvaluateRequest
from batchline_files.formats import answer_bytes
from batchline_solver import api
from tests.support.calls import GrpcDoor
from tests.support.workloads import ended, long_request, quick_request, submit

MEDIA_TYPES = {
    pb.RENDER_FORMAT_UNSPECIFIED: "text/html",
    pb.RENDER_FORMAT_SVG: "image/svg+xml",
    pb.RENDER_FORMAT_CSV: "text/csv",
}


@pytest.fixture(scope="module")
def job(server):
    return ended(GrpcDoor(server), submit(GrpcDoor(server), quick_request()))


@pytest.mark.parametrize("kind", MEDIA_TYPES)
def test_a_document_is_what_the_command_line_writes(door, job, kind):
    plan = {"instance": quick_request().instance, "schedule": job.response.schedule}
    for source, answer in [
        ({"job_id": job.id}, job.response),
        (plan, api.evaluate(EvaluateRequest(**plan))),
    ]:
        document = door.call("Render", format=kind, **source)
        assert document.content == answer_bytes(Path(document.file_name), plan["instance"], answer)
        assert document.media_type.startswith(MEDIA_TYPES[kind])


def test_a_load_list_as_a_workbook(server, job):
    document = GrpcDoor(server).call("Render", format=pb.RENDER_FORMAT_XLSX, job_id=job.id)
    sheets = openpyxl.load_workbook(io.BytesIO(document.content)).sheetnames
    assert {stage.machines[0].id for stage in quick_request().instance.stages} <= set(sheets)


def test_a_job_without_a_plan_has_a_page_but_no_load_list(server):
    door = GrpcDoor(server)
    job = ended(door, submit(door, quick_request(due=100)))
    assert b"<html" in door.call("Render", job_id=job.id).content
    error = door.refusal("Render", job_id=job.id, format=pb.RENDER_FORMAT_CSV)
    assert (error.code, error.message) == ("FAILED_PRECONDITION", "the job has no plan to list")


def test_a_job_that_has_not_begun_has_no_document(server):
    door = GrpcDoor(server)
    jobs = [submit(door, long_request()) for _ in range(2)]
    error = door.refusal("Render", job_id=jobs[1].id)
    for job in reversed(jobs):
        door.call("CancelJob", id=job.id)
    assert error.code == "FAILED_PRECONDITION"


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        ({"format": 9}, ["format", "instance", "schedule"]),
        ({"job_id": "a", "instance": {}}, ["instance"]),
        (
            {"instance": quick_request(quantity=0).instance, "schedule": {}},
            ["instance.orders[0].quantity"],
        ),
    ],
)
def test_a_bad_request_names_its_fields(server, fields, expected):
    assert [v.field for v in GrpcDoor(server).refusal("Render", **fields).violations] == expected
