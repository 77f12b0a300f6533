"""Make a real server's database sick, and time its refusals and its recovery.

    python -m benchmarks.sick_database [--seconds 40]

It needs PostgreSQL to be installed, and starts its own. The exit status is 1 if a target is missed.
"""

import argparse
import sys
import time

from batchline.v1.job_service_pb2 import JOB_STATE_SUCCEEDED
from benchmarks.targets import report
from tests.support.ailments import AILMENTS, Ailment, patient
from tests.support.calls import GrpcDoor
from tests.support.workloads import (
    ended,
    long_request,
    quick_request,
    submit,
    submitted_in_the_end,
    with_plan,
)

# The targets.
REFUSAL_SECONDS = 10.0
RECOVERY_SECONDS = 30.0


def measure(name: str, ailment: Ailment, seconds: float) -> bool:
    with patient(ailment) as (server, sickness):
        door, slowest = GrpcDoor(server), 0.0
        jobs = [with_plan(door, submit(door, long_request(4))), submit(door, quick_request())]
        with sickness:
            until = time.monotonic() + seconds
            while (began := time.monotonic()) < until:
                door.refusal("SubmitJob", request=quick_request(), request_id="meanwhile")
                slowest = max(slowest, time.monotonic() - began)
                time.sleep(0.5)
        began = time.monotonic()
        jobs.append(submitted_in_the_end(door, quick_request(), "meanwhile"))
        accepted = time.monotonic() - began
        done = sum(ended(door, job).state == JOB_STATE_SUCCEEDED for job in jobs)
        recovered, cause = time.monotonic() - began, server.events("database failed")[0]["cause"]
    return report(
        f"{name} for {seconds:g} s: refused within {slowest:.1f} s ({cause}); afterwards a job is "
        f"accepted in {accepted:.1f} s, and {done} of {len(jobs)} are done in {recovered:.1f} s",
        met=slowest <= REFUSAL_SECONDS and recovered <= RECOVERY_SECONDS and done == len(jobs),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=40, help="how long each sickness lasts")
    seconds = parser.parse_args().seconds
    met = [measure(name, ailment, seconds) for name, ailment in AILMENTS.items()]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
