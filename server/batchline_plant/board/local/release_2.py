"""Takes the work that release 2's board kept into a record. Its store is only read."""

import json
import sqlite3
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from google.protobuf.message import DecodeError

from batchline.field_errors import InvalidInputError, quote, refusal
from batchline.v1.instance_pb2 import Instance
from batchline.v1.replan_pb2 import Actual, Pin, Reject, Update
from batchline.v1.schedule_pb2 import Schedule
from batchline_plant.board.calls import Call, Data
from batchline_plant.board.imports import memory
from batchline_plant.board.local import files
from batchline_plant.board.local.opening import Opening, Work

_FORMAT = 1
_WAITING = "Waiting to be accepted"


class Scenario(NamedTuple):
    """One of the store's."""

    name: str
    work: Work
    earlier: list[Work]  # what undo would have gone back to, the latest first


class Store(NamedTuple):
    """All that is taken of it."""

    scenarios: list[Scenario]
    current: int
    proposal: Work | None  # of the current scenario
    habits: Data


def read_store(path: Path) -> Store:
    """Raises InvalidInputError."""
    try:
        with closing(sqlite3.connect(path, timeout=0)) as database:
            row = database.execute("SELECT outline FROM workspace").fetchone()
            contents = dict(database.execute("SELECT digest, content FROM messages"))
        return _store(json.loads(row[0]), contents) if row else Store([], 0, None, {})
    except (sqlite3.Error, DecodeError, LookupError, TypeError, ValueError) as error:
        if getattr(error, "sqlite_errorcode", 0) == sqlite3.SQLITE_BUSY:
            raise refusal("", "an older board is open on this plant; end it first") from None
        raise refusal(path, "holds work that cannot be read; --fresh starts anew") from None


def take_in(store: Store, plant_id: str, call: Call, say: Callable[[str], None]) -> None:
    """The first scenario becomes the plant, and the others its what-ifs.

    A plant has one past. So a scenario with its own reports or pins, or another now, becomes
    a plant itself.
    """
    first, *others = store.scenarios
    main = Opening(call, plant_id, say)
    main.create(first.work, first.earlier)
    openings, homes = [main], [main]
    for number, (name, work, earlier) in enumerate(others, 2):
        if _shares_past(work, first.work) and _add_what_if(main, work, name):
            homes.append(main)
            continue
        homes.append(own := Opening(call, f"{plant_id}-{number}", say))
        title = f"{work.instance.name or plant_id}: {name}"
        own.create(_titled(work, title), [_titled(each, title) for each in earlier])
        openings.append(own)
        say(f"The scenario {quote(name)} is now the plant {plant_id}-{number}; Setup opens it.")
    for opening in openings:
        opening.catch_up()
        opening.remember(memory.SOURCE, memory.of_settings(store.habits.get("export", {})))
        opening.remember(files.SOURCE, files.of_habits(store.habits))
    if store.proposal:
        home, work = homes[store.current], store.scenarios[store.current].work
        edits = home.what_if(work) if store.current and home is main else None
        known = {terms.order_id for terms in work.book()}
        if promised := [terms for terms in store.proposal.book() if terms.order_id not in known]:
            edits = edits or home.what_if(work)
            edits.orders.extend(promised)
        home.propose(store.proposal, _WAITING, edits)


def _add_what_if(main: Opening, work: Work, name: str) -> bool:
    try:
        return bool(main.propose(work, name, main.what_if(work)))
    except InvalidInputError:
        return False


def _shares_past(work: Work, main: Work) -> bool:
    """The main scenario may have been told more since the other was copied from it."""
    one, other = ((w.now, w.instance.fixed_batches, w.news.frozen_period) for w in (work, main))
    known = _told(main)
    return one == other and all(entry in known for entry in _told(work))


def _told(work: Work) -> list[object]:
    news = work.news
    told: list[Pin | Actual | Reject] = [*news.pins, *news.actuals, *news.rejects]
    return [
        (work.place(each.batch), [(f.name, v) for f, v in each.ListFields() if f.name != "batch"])
        for each in told
    ]


def _titled(work: Work, title: str) -> Work:
    instance = Instance()
    instance.CopyFrom(work.instance)
    instance.name = title
    return replace(work, instance=instance)


def _store(outline: Data, contents: dict[str, bytes]) -> Store:
    if outline["format"] != _FORMAT:
        raise ValueError(outline["format"])

    def work_of(version: Data) -> Work:
        return Work(
            Instance.FromString(contents[version["instance"]]),
            Schedule.FromString(contents[version["plan"]]),
            Update.FromString(contents[version["news"]]),
            Instance.FromString(contents[version["left_out"]]),
        )

    scenarios = [
        Scenario(name, work_of(versions[at]), [work_of(each) for each in versions[:at][::-1]])
        for name, versions, at in outline["scenarios"]
    ]
    waiting = outline["proposal"] and outline["proposal"][0]
    return Store(scenarios, outline["current"], waiting and work_of(waiting), outline["habits"])
