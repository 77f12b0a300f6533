"""Runs the board on this computer: finds its record, starts a plant in that, and serves it."""

import gc
import tempfile
import threading
import uuid
import webbrowser
from argparse import Namespace
from contextlib import closing, suppress
from copy import deepcopy
from pathlib import Path

from google.protobuf.json_format import MessageToDict

import batchline_files as files
from batchline import platforms
from batchline.field_errors import InvalidInputError, refusal
from batchline.v1 import plant_service_pb2 as rpc
from batchline.v1.instance_pb2 import Instance
from batchline.v1.scheduler_service_pb2 import EvaluateRequest
from batchline_client.cli import flags
from batchline_client.cli.connection import connect
from batchline_client.cli.inputs import Inputs
from batchline_client.cli.plant.context import DEFAULT_RECORD
from batchline_client.cli.statuses import DONE
from batchline_client.local_record import LocalPlants
from batchline_client.remote_solver import RemoteSolver
from batchline_client.requests import budget_of
from batchline_client.terminal.streams import emit, say
from batchline_files.plant_ids import plant_id_for
from batchline_plant.board.calls import Call, listed
from batchline_plant.board.imports import memory as export_memory
from batchline_plant.board.local import records, release_2
from batchline_plant.board.local.files import Kind, Start
from batchline_plant.board.local.opening import Opening, Work
from batchline_plant.board.local.serving import BoardServer
from batchline_plant.board.tables import memory as file_memory
from batchline_solver import api


def serve_board(args: Namespace, inputs: Inputs) -> int:
    gc.set_threshold(500_000)  # a large plan is many small objects, and hardly any cycles
    own = records.own_record(args.file)
    start = _start(args, inputs, own)
    solver = RemoteSolver(lambda: connect(args), args.timeout) if args.server else None
    if not start.record.exists() and own.with_suffix(".sqlite").exists():
        _take_in_release_2(own, start, args.fresh)
    with closing(LocalPlants(start.record, say, solver=solver)) as plants:
        _prepare(args, inputs, start, plants.call)
        server = BoardServer(plants, start.routes(), args.port, _last_port(own))
        with suppress(OSError):
            own.with_suffix(".port").write_text(str(server.port), "ascii")
        emit(f"The board is at {server.address}")
        say(f"Its record is {start.record}. Ctrl-C ends it, and your work is kept.")
        if not args.no_browser:  # a browser in the terminal would block until it ends
            threading.Thread(target=webbrowser.open, args=[server.address], daemon=True).start()
        with suppress(KeyboardInterrupt):
            server.serve_board()
        with platforms.stops_ignored():
            plants.close()
    return DONE


def _start(args: Namespace, inputs: Inputs, own: Path) -> Start:
    budget = MessageToDict(budget_of(flags.budget_options(args)))
    is_record = args.file is not None and args.file.suffix.lower() == ".db"
    if (args.file is None or is_record) and (args.orders or args.plan):
        raise refusal("", "--orders and --plan need the plant's FILE")
    if is_record:
        if not args.file.exists():
            raise refusal(args.file, "does not exist; 'batchline plant create' makes a record")
        return Start(args.file, budget=budget)
    if args.file is None:
        has_own = own.exists() or own.with_suffix(".sqlite").exists()
        return Start(
            own if has_own or not DEFAULT_RECORD.exists() else DEFAULT_RECORD, budget=budget
        )

    def read_plant() -> Instance:
        instance = files.read_instance(args.file, inputs.options)
        for order in instance.orders if args.allow_late else ():
            order.allow_late = True
        return instance

    paths: dict[Kind, Path] = {"plant": args.file, "orders": args.orders}
    name = f"plants/{plant_id_for(args.file.resolve().stem)}"
    return Start(
        own, name, {kind: path for kind, path in paths.items() if path}, read_plant, budget
    )


def _take_in_release_2(own: Path, start: Start, is_fresh: bool) -> None:
    """The record appears only once it is whole, so a start that is cut short is made again."""
    old = own.with_suffix(".sqlite")
    try:
        store = release_2.read_store(old)
    except InvalidInputError:
        if not is_fresh:
            raise
        say(f"{old} cannot be read, and is left as it is.")
        return
    if not store.scenarios:
        return
    plant_id = start.plant.removeprefix("plants/") or plant_id_for(
        Path(store.habits["file_name"]).stem
    )
    with tempfile.TemporaryDirectory(dir=own.parent) as folder:
        with closing(LocalPlants(draft := Path(folder, own.name), say)) as plants:
            release_2.take_in(store, plant_id, plants.call, say)
        platforms.replace_file(draft, own)
    say(f"Your work from release 2 is now in a record, without its undo. {old} stays as it was.")


def _prepare(args: Namespace, inputs: Inputs, start: Start, call: Call) -> None:
    plants = listed("ListPlants", rpc.ListPlantsRequest(), "plants", call)
    is_kept = any(plant.name == start.plant for plant in plants) and not args.fresh
    work = _read_work(args, inputs) if start.files and not is_kept else None
    if args.fresh and plants:
        copy = records.archive(start.record)
        for plant in plants:
            asked = rpc.DeletePlantRequest(name=plant.name, etag="*", request_id=uuid.uuid4().hex)
            call("DeletePlant", asked)
        say(f"The record from last time is archived. 'batchline board {copy}' opens it.")
    if is_kept:
        unread = f", so {args.plan} is not read" if args.plan else ""
        say(f"Going on with the record from last time{unread}. --fresh starts from the file.")
    elif work:
        _create(args, inputs, start, work, call)


def _create(args: Namespace, inputs: Inputs, start: Start, work: Work, call: Call) -> None:
    opening = Opening(call, start.plant.removeprefix("plants/"), say)
    try:
        opening.create(work)
    except InvalidInputError as refused:  # the file's cells are known by the instance's fields
        named = (
            e._replace(field=e.field.replace("plant.model", "instance", 1)) for e in refused.errors
        )
        raise InvalidInputError(named) from None
    opening.catch_up()
    as_read = start.read_plant() if args.orders or args.plan else work.instance
    opening.remember(file_memory.SOURCE, file_memory.of_file(as_read))
    settings = inputs.export_settings(args.file)
    opening.remember(export_memory.SOURCE, export_memory.of_settings(settings, args.allow_late))
    start.note(start.files, call)


def _read_work(args: Namespace, inputs: Inputs) -> Work:
    instance = inputs.instance()
    if args.plan is None:
        return Work(instance)
    news = inputs.update(args.plan, instance)  # a load list may say what happened
    plan = deepcopy(news.plan)
    if not args.orders:  # an export's progress may be newer, which is for a replan to settle
        with suppress(InvalidInputError):
            verdict = api.evaluate(EvaluateRequest(instance=instance, schedule=plan))
            instance = inputs.caught_up(instance, verdict)
    return Work(instance, plan, news)


def _last_port(own: Path) -> int:
    with suppress(OSError, ValueError):
        return int(own.with_suffix(".port").read_text("ascii")) % 2**16
    return 0
