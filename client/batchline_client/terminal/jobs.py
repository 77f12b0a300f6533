"""Jobs on a page. Their times are in this computer's zone."""

from collections.abc import Sequence
from datetime import UTC

from google.protobuf.timestamp_pb2 import Timestamp

from batchline.v1.instance_pb2 import Instance
from batchline.v1.job_service_pb2 import Job, JobState
from batchline_client.terminal.page import Page
from batchline_client.terminal.plans import add_answer, add_findings
from batchline_files.presentation.provenance import provenance, standing
from batchline_files.presentation.wording import enum_words, number, status_words


def add_job(page: Page, job: Job, instance: Instance | None) -> None:
    answer = job.response
    if instance is not None and answer.status:
        add_answer(page, instance, answer)
    else:
        add_findings(page, answer)
    page.heading(f"Job {job.id}: {_state(job)}")
    facts = [
        ("Name", job.name),
        ("Request id", job.request_id),
        ("Submitted", _local(job.create_time)),
        ("Started", _local(job.start_time)),
        ("Ended", _local(job.end_time)),
        ("Kept until", _local(job.expire_time)),
        ("Attempts", str(job.attempts) if job.attempts > 1 else ""),
        ("Answer", f"{status_words(answer)} ({provenance(answer)})" if answer.status else ""),
        ("Plan", standing(answer) if answer.HasField("metrics") else ""),
        ("Failure", job.failure),
    ]
    page.facts(fact for fact in facts if fact[1])
    if instance is None and answer.HasField("schedule"):
        page.line("  Add --instance FILE to see the plan.", "dim")


def add_jobs(page: Page, jobs: Sequence[Job]) -> None:
    def cells(job: Job) -> list[str]:
        answer = job.response
        result = number(answer.metrics.objective) if answer.HasField("metrics") else ""
        submitted = _local(job.create_time)
        return [job.id, _state(job), submitted, result or status_words(answer), job.name]

    if jobs:
        page.table(["Job", "State", "Submitted", ">Objective", "Name"], jobs, cells, len(jobs))
    else:
        page.line("No jobs.")


def _state(job: Job) -> str:
    return enum_words(JobState.Name(job.state), "JOB_STATE_")


def _local(moment: Timestamp) -> str:
    return f"{moment.ToDatetime(UTC).astimezone():%Y-%m-%d %H:%M:%S}" if moment.seconds else ""
