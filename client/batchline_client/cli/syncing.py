"""Runs `batchline sync`: a draft for a new plant, one run, or runs on a timer."""

import json
import os
import re
import time
from argparse import Namespace
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import asdict
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

from batchline.field_errors import InvalidInputError, quote, refusal
from batchline.v1.instance_pb2 import Instance
from batchline_client import Client, errors
from batchline_client.cli.inputs import Inputs
from batchline_client.cli.outputs import save, show_page
from batchline_client.cli.plant.context import (
    Context,
    introduce,
    only_plant,
    opened,
    plants_on,
    record_of,
)
from batchline_client.cli.statuses import DONE, FAILED, NO_PLAN
from batchline_client.connectors.drafting import draft
from batchline_client.connectors.erp import Erp, ErpError, LoginError
from batchline_client.connectors.outcome import Line, Outcome
from batchline_client.connectors.sync import sync
from batchline_client.remote.hosts import is_this_computer
from batchline_client.terminal import syncs
from batchline_client.terminal.page import Page
from batchline_client.terminal.streams import emit, say
from batchline_files import formats
from batchline_files.cells.numerals import parse_seconds
from batchline_files.disk import read_bytes
from batchline_files.findings import BadCellError
from batchline_files.presentation.wording import counted
from batchline_files.saving import Output

PASSWORD_VARIABLE = "BATCHLINE_ERP_PASSWORD"

_SHORTEST_PAUSE, _LONGEST_PAUSE = 1, 7 * 86_400  # seconds
_PASSING = (ErpError, errors.UnavailableError, errors.BusyError, errors.DeadlineError)

Connect = Callable[[], Erp]


def run(args: Namespace, inputs: Inputs) -> int:
    pause, url, password = _pause(args), _url(args.url), _password(args)
    connect: Connect = partial(args.adapter, url, args.user, password, args.site)
    try:
        if not (args.server or os.path.lexists(record_of(args))):
            return _draft(args, connect, None)
        with opened(args, inputs) as client:
            ids = plants_on(args, client)
            if not ids or (args.draft and args.plant and args.plant not in ids):
                return _draft(args, connect, None)
            args.plant = args.plant or only_plant(args, ids)
            if args.draft:
                return _draft(args, connect, client.plant(args.plant).get().model)
            if pause:
                _keep_syncing(args, inputs, client, connect, pause)
            return _sync(args, inputs, client, connect)[0]
    except LoginError as error:
        raise refusal("", str(error)) from None
    except ErpError as error:
        say(f"error: {error}")
        say("Nothing is lost: the next run goes on from here.")
        return FAILED


def _sync(
    args: Namespace, inputs: Inputs, client: Client, connect: Connect, last: Outcome | None = None
) -> tuple[int, Outcome]:
    """It shows nothing if there is nothing to say beyond the last outcome."""
    context = Context(args, inputs, client, args.plant)
    now = None if args.now is None else context.now
    with closing(connect()) as erp:
        plant = client.plant(args.plant, person=args.by or erp.name, now=now, timeout=args.timeout)
        try:
            outcome = sync(
                erp,
                plant,
                inputs.options,
                now=now,
                is_trial=args.dry_run,
                confirms_closing=args.confirm,
            )
        except errors.StaleEtagError:
            raise ErpError("another run, or a change to the model, came between") from None
    problems = outcome.not_taken, outcome.not_written
    if last is None or outcome.has_changes or problems != (last.not_taken, last.not_written):
        introduce(context)
        _show(
            args,
            _plain(outcome),
            lambda p: syncs.add_outcome(p, outcome, erp.name, is_trial=args.dry_run),
        )
        if missing := {line.order for line in outcome.not_taken}:
            count = counted(len(missing), "order")
            context.warnings.append(f"the plant and {erp.name} differ on {count}: see NOT TAKEN IN")
        context.warn()
    return NO_PLAN if outcome.not_taken else DONE, outcome


def _keep_syncing(
    args: Namespace, inputs: Inputs, client: Client, connect: Connect, pause: float
) -> None:
    """Only Ctrl-C, a refused login or bad input ends it."""
    last = None
    while True:
        try:
            _, last = _sync(args, inputs, client, connect, last)
        except LoginError:
            raise
        except _PASSING as error:
            say(f"{datetime.now():%Y-%m-%d %H:%M:%S} error: {error}; trying again in {args.every}")
            last = None
        time.sleep(pause)


def _draft(args: Namespace, connect: Connect, model: Instance | None) -> int:
    path = args.draft or Path(f"{args.erp}.xlsx")
    verb = f"create {path} --assume nothing" if model is None else f"update {path}"
    advice = f"Next: fill in {path}, run 'batchline plant {verb}', and sync again"
    if not args.draft and os.path.lexists(path):
        raise refusal("", f"there is no plant yet, and {path} exists. {advice}")
    with closing(connect()) as erp:
        found = draft(erp, datetime.now(UTC), model)
    if not found.model.stages:
        raise refusal(
            "", f"{erp.name} has no work centre with a category, and no routing, to draft"
        )
    if not found.needed:
        say(f"The plant has all of {erp.name}'s work centres and routes, so nothing was written")
        return DONE
    lists = {"needed": found.needed, "optional": found.optional}
    _show(args, lists, lambda page: syncs.add_draft(page, found, erp.name))
    if args.dry_run:
        say(f"There is nothing to sync yet; without --dry-run the draft goes to {path}")
    else:
        save(Output(path, formats.instance_contents(found.model, path), f"a draft from {erp.name}"))
        say(advice)
    return DONE


def _show(args: Namespace, data: object, lay_out: Callable[[Page], None]) -> None:
    if args.json:
        emit(json.dumps(data))
    else:
        show_page(args, lay_out)


def _plain(outcome: Outcome) -> dict[str, object]:
    """With names spelt as in protobuf's JSON."""
    return {
        re.sub("_(.)", lambda found: found[1].upper(), name): [
            entry._asdict() if isinstance(entry, Line) else entry for entry in entries
        ]
        for name, entries in asdict(outcome).items()
    }


def _pause(args: Namespace) -> float:
    if args.every is None:
        return 0
    for name in "dry_run", "draft", "confirm", "now":
        if getattr(args, name):
            raise refusal("--every", f"does not go with --{name.replace('_', '-')}")
    with suppress(BadCellError, InvalidInputError):
        seconds = parse_seconds(args.every.strip().lower(), "point")
        if seconds is not None and _SHORTEST_PAUSE <= seconds <= _LONGEST_PAUSE:
            return float(seconds)
    raise refusal("--every", f"{quote(args.every)} is not a time of 1s to 7d, such as 5min")


def _url(text: str) -> str:
    """An error does not repeat it, since it may hold a password."""
    try:
        parts = urlsplit(text)
        is_sound = parts.port != 0 and parts.scheme in ("http", "https") and parts.path.strip("/")
    except ValueError:
        is_sound = False
    if "@" in text:
        raise refusal("--url", f"must hold no user or password; use --user and {PASSWORD_VARIABLE}")
    if not (is_sound and parts.hostname and text.isascii()) or set(text) & set("?# "):
        raise refusal(
            "--url", "must be the server and the database, as in https://erp.example/live"
        )
    if parts.scheme == "http" and not is_this_computer(parts.hostname):
        say("WARNING: over http, anyone on the network can read the ERP's password; use https")
    return text


def _password(args: Namespace) -> str:
    """Never a flag's value, which anyone on the machine could read in the list of processes."""
    if not args.password_file:
        if password := os.environ.get(PASSWORD_VARIABLE):
            return password
        raise refusal("", f"put the ERP's password in {PASSWORD_VARIABLE}, or use --password-file")
    password = read_bytes(args.password_file, 1).decode("utf-8-sig", "replace").rstrip("\r\n")
    if not password:
        raise refusal(args.password_file, "holds no password")
    return password
