"""What Prometheus reads at /metrics. No label holds anything a caller chose."""

from collections.abc import Iterable
from itertools import product

from prometheus_client import Counter, Gauge, Histogram

from batchline.v1.scheduler_service_pb2 import Status, StopReason
from batchline_server.errors import REASONS

CALLS = Counter("batchline_calls", "Calls that have ended.", ["rpc", "protocol", "code"])
CALL_SECONDS = Histogram(
    "batchline_call_seconds",
    "How long calls took, waiting included.",
    ["rpc"],
    buckets=(0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 15, 60, 300, 3600),
)
SOLVES = Counter("batchline_solves", "Answers to solves and jobs.", ["status", "stop_reason"])
WORKERS_IDLE = Gauge("batchline_workers_idle", "Solver processes ready for work.", ["pool"])
WORKERS_BUSY = Gauge("batchline_workers_busy", "Solver processes at work.", ["pool"])
CALLS_WAITING = Gauge("batchline_calls_waiting", "Calls waiting for a solver process.", ["pool"])
WORKERS_LOST = Counter(
    "batchline_workers_lost", "Solver processes that died or were killed.", ["pool", "reason"]
)
JOBS = Gauge("batchline_jobs", "Jobs in the database, from all servers.", ["state"])
JOBS_TAKEN_OVER = Counter("batchline_jobs_taken_over", "Jobs requeued from a silent worker.")
DATABASE_UP = Gauge("batchline_database_up", "1 if the database stored the last heartbeat.")
CONNECTIONS_REFUSED = Counter(
    "batchline_connections_refused", "Connections turned away.", ["protocol", "reason"]
)

_CODES = sorted({"OK", *(code.name for code in REASONS.values())})


def start_at_zero(rpcs: Iterable[str]) -> None:
    """A counter that appears with the value 1 has no rate, so an alert would miss that error."""
    for labels in product(rpcs, ("grpc", "http"), _CODES):
        CALLS.labels(*labels)
    for outcome in product(Status.keys()[1:], StopReason.keys()[1:]):
        SOLVES.labels(*outcome)
    for refusal in (("grpc", "tls"), ("http", "tls"), ("http", "full")):
        CONNECTIONS_REFUSED.labels(*refusal)
