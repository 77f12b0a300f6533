"""The stored form of jobs. A change here needs a new format version.

`formats` adds new tables, indexes and columns to an older database. A new column needs a server
default, or must allow null.
"""

import sqlalchemy as sa

FORMAT_VERSION = 2

QUEUED, RUNNING = "QUEUED", "RUNNING"
SUCCEEDED, FAILED, CANCELLED = "SUCCEEDED", "FAILED", "CANCELLED"
OPEN_STATES = (QUEUED, RUNNING)
STATES = (*OPEN_STATES, SUCCEEDED, FAILED, CANCELLED)

metadata = sa.MetaData()

stored_format = sa.Table(
    "batchline_format", metadata, sa.Column("version", sa.Integer, primary_key=True)
)

# Times are microseconds since 1970. Messages are in protobuf's binary format.
jobs = sa.Table(
    "batchline_jobs",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("owner", sa.Text, nullable=False),
    sa.Column("request_id", sa.Text),
    sa.Column("name", sa.LargeBinary, nullable=False),  # UTF-8; PostgreSQL's text refuses NUL
    sa.Column("state", sa.Text, nullable=False),
    sa.Column("revision", sa.Integer, nullable=False, default=0),  # counts what watchers see
    sa.Column("worker", sa.Text),
    sa.Column("attempts", sa.Integer, nullable=False, default=0),
    sa.Column("strikes", sa.Integer, nullable=False, default=0),  # attempts not handed back
    sa.Column("seconds_spent", sa.Double, nullable=False, default=0),
    sa.Column("failure", sa.Text, nullable=False, default=""),
    sa.Column("retention", sa.BigInteger, nullable=False),
    sa.Column("created_at", sa.BigInteger, nullable=False),
    sa.Column("started_at", sa.BigInteger),
    sa.Column("ended_at", sa.BigInteger),
    sa.Column("expires_at", sa.BigInteger),
    sa.Column("summary", sa.LargeBinary),  # the response without its bulk, for lists
    sa.Column("response", sa.LargeBinary),
    sa.Column("request", sa.LargeBinary, nullable=False),
    sa.Column("turn", sa.Integer, nullable=False, server_default="0"),  # lower ones run first
    sa.UniqueConstraint("owner", "request_id"),
    sa.Index("batchline_jobs_by_owner", "owner", "created_at", "id"),
    sa.Index("batchline_jobs_by_state", "state", "owner"),
    sa.Index("batchline_jobs_by_expiry", "expires_at"),
    sa.Index("batchline_jobs_by_turn", "state", "owner", "turn"),
)

labels = sa.Table(
    "batchline_labels",
    metadata,
    sa.Column("job_id", sa.ForeignKey(jobs.c.id, ondelete="CASCADE"), primary_key=True),
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("value", sa.Text, nullable=False),
    sa.Index("batchline_labels_by_value", "name", "value"),
)

# One row a live server or worker.
workers = sa.Table(
    "batchline_workers",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("place", sa.Text, nullable=False),  # its host's name, and an address that it holds
    sa.Column("job_processes", sa.Integer, nullable=False),
    sa.Column("heartbeats", sa.BigInteger, nullable=False),
)
