"""The tables of the record. A change here needs a revision in `migrations/versions`.

Times are milliseconds since 1970. A plant's journal and its plans are the record; its snapshots
and its past can be worked out again from the journal.
"""

from typing import Any

import sqlalchemy as sa


class Utf8(sa.TypeDecorator[str]):
    """Users' text as bytes, so that no database's encoding or collation can change it."""

    impl = sa.LargeBinary
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: sa.Dialect) -> bytes | None:
        return None if value is None else value.encode()

    def process_result_value(self, value: bytes | None, dialect: sa.Dialect) -> str | None:
        return None if value is None else bytes(value).decode()


metadata = sa.MetaData()


def _required(name: str, kind: Any, **options: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False, **options)


def _of_plant() -> sa.Column[Any]:
    return sa.Column("plant", sa.Text, primary_key=True)


plants = sa.Table(
    "batchline_plant_plants",
    metadata,
    sa.Column("uid", sa.Text, primary_key=True),  # a plant that is made again has another
    _required("id", Utf8, unique=True),
    _required("creator", Utf8),
    _required("sequence", sa.BigInteger),
    _required("settings", sa.LargeBinary),  # a Plant message, without what is output only
    _required("settings_version", sa.BigInteger),
    _required("created_at", sa.BigInteger),
    _required("told_until", sa.BigInteger),  # the plant's time at its last change
    _required("event_count", sa.BigInteger),
    _required("load_count", sa.BigInteger),
    _required("plan_count", sa.BigInteger),
    _required("released_plan", sa.BigInteger),  # 0 if there is none
    sa.Column("next_part", sa.Integer),  # while it is being imported
)

members = sa.Table(
    "batchline_plant_members",
    metadata,
    _of_plant(),
    sa.Column("key", Utf8, primary_key=True),
    _required("role", sa.Integer),
    sa.Index("batchline_plant_members_by_key", "key"),
)

links = sa.Table(
    "batchline_plant_links",
    metadata,
    sa.Column("id", Utf8, primary_key=True),
    _required("plant", sa.Text, index=True),
    _required("digest", sa.LargeBinary, unique=True),  # of its secret
    _required("label", Utf8),
    _required("machine", Utf8),
    _required("created_at", sa.BigInteger),  # by the wall clock
)

sources = sa.Table(
    "batchline_plant_sources",
    metadata,
    _of_plant(),
    sa.Column("name", Utf8, primary_key=True),
    _required("state", Utf8),
)

# Events are folded in the order of (position, turn, time, sequence).
events = sa.Table(
    "batchline_plant_events",
    metadata,
    _of_plant(),
    sa.Column("sequence", sa.BigInteger, primary_key=True),
    _required("kind", sa.Integer),
    _required("time", sa.BigInteger),  # when it happened
    _required("told_at", sa.BigInteger),
    _required("earliest", sa.BigInteger),  # the first time that it can make a difference to
    _required("not_before", sa.BigInteger),  # when all that it names existed
    # These two are shared by all reports on a load's run, and follow from the two above.
    _required("position", sa.BigInteger),
    _required("turn", sa.BigInteger),
    _required("first_position", sa.BigInteger),  # the earliest that it has ever had
    _required("touched", sa.BigInteger),  # the plant's sequence when the row last changed
    _required("key", Utf8),
    _required("person", Utf8),
    sa.Column("load", Utf8),
    _required("is_of_run", sa.Boolean),  # a report that the load started or ended, or did not
    sa.Column("order", Utf8),
    sa.Column("report_id", Utf8),
    sa.Column("retracted_by", sa.BigInteger),
    _required("detail", sa.LargeBinary),  # an Event message, with what the columns do not have
    _required("facts", sa.LargeBinary),  # the fold's events
    sa.Index("batchline_plant_events_in_order", "plant", "position", "turn", "time", "sequence"),
    sa.Index("batchline_plant_events_by_touch", "plant", "touched"),
    sa.Index("batchline_plant_events_by_load", "plant", "load", "sequence"),
    sa.Index("batchline_plant_events_by_order", "plant", "order", "sequence"),
    sa.Index("batchline_plant_events_by_report", "plant", "report_id", unique=True),
)

plans = sa.Table(
    "batchline_plant_plans",
    metadata,
    _of_plant(),
    sa.Column("number", sa.BigInteger, primary_key=True),
    _required("state", sa.Integer),
    _required("revision", sa.Integer),
    _required("summary", sa.LargeBinary),  # a PlantPlan message, without its bulk
    _required("origin", sa.LargeBinary),  # what it was proposed from
    sa.Column("shop", sa.LargeBinary),  # until it is solved
    sa.Column("answer", sa.LargeBinary),  # a PlantPlan message with only its bulk, compressed
    sa.Column("unedited", sa.LargeBinary),  # the same before its edits, while it has any
    _required("edits", sa.LargeBinary),
    sa.Index("batchline_plant_plans_by_state", "state", "plant"),
)

# By the plant's id and not its uid, so that making it and deleting it can be repeated too.
requests = sa.Table(
    "batchline_plant_requests",
    metadata,
    sa.Column("plant_id", Utf8, primary_key=True),
    sa.Column("key", Utf8, primary_key=True),
    sa.Column("request_id", Utf8, primary_key=True),
    _required("digest", sa.LargeBinary),
    _required("response", sa.LargeBinary),
    _required("created_at", sa.BigInteger),  # by the wall clock
    sa.Index("batchline_plant_requests_by_age", "plant_id", "created_at"),
)

# The shop at the start of a day that has events.
snapshots = sa.Table(
    "batchline_plant_snapshots",
    metadata,
    _of_plant(),
    sa.Column("day", sa.BigInteger, primary_key=True),
    _required("shop", sa.LargeBinary),
)

# What the shop forgot at the start of a day: loads, orders, notices and breakdowns.
past = sa.Table(
    "batchline_plant_past",
    metadata,
    _of_plant(),
    sa.Column("day", sa.BigInteger, primary_key=True),
    sa.Column("number", sa.Integer, primary_key=True),
    _required("kind", sa.Text),
    _required("name", Utf8),
    _required("machine", Utf8),
    _required("start", sa.BigInteger),
    _required("end", sa.BigInteger),
    _required("record", sa.LargeBinary),
    sa.Index("batchline_plant_past_by_name", "plant", "kind", "name"),
    sa.Index("batchline_plant_past_by_end", "plant", "kind", "end"),
)

past_lots = sa.Table(
    "batchline_plant_past_lots",
    metadata,
    _of_plant(),
    sa.Column("day", sa.BigInteger, primary_key=True),
    sa.Column("number", sa.Integer, primary_key=True),  # of the load in `past`
    sa.Column("order", Utf8, primary_key=True),
    sa.Index("batchline_plant_past_lots_by_order", "plant", "order"),
)

OF_A_PLANT = (members, links, sources, events, plans, snapshots, past, past_lots)
