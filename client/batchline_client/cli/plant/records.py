"""The commands about a plant as a whole."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from copy import deepcopy
from datetime import UTC, datetime
from pathlib import Path

import batchline_files as files
from batchline.field_errors import quote, refusal
from batchline.ticks import Timeline
from batchline.v1 import plant_pb2 as pb
from batchline.v1 import plant_service_pb2 as service
from batchline.v1.instance_pb2 import Instance
from batchline_client import Client
from batchline_client.cli import flags
from batchline_client.cli.inputs import Inputs
from batchline_client.cli.outputs import save
from batchline_client.cli.plant.context import Commands, Context, opened, place_of
from batchline_client.cli.plant.typed import Typed
from batchline_client.cli.statuses import DONE
from batchline_client.remote.plants import PlantSettings
from batchline_client.remote.record_file import is_record
from batchline_client.terminal import records
from batchline_client.terminal.page import Page
from batchline_client.terminal.streams import say
from batchline_files import formats
from batchline_files.exports.terms import with_units_of
from batchline_files.plant_ids import plant_id_for
from batchline_files.presentation.wording import counted
from batchline_files.sample import sample_plant
from batchline_files.saving import Output

_ROLES = {"view": pb.ROLE_VIEW, "report": pb.ROLE_REPORT, "plan": pb.ROLE_PLAN, "none": None}
_SETTINGS = ("frozen", "assume", "clock", "member", "fuller-loads", "on-time", "prices")
_MODEL_FORMATS = (".json", ".yaml", ".yml", ".xlsx")


def register(commands: Commands) -> None:
    add = commands.add
    parser = add(
        "create [FILE]", "make a plant from a file, or a sample one", welcome, make_plant=create
    )
    _add_file(parser, "a plant with its first orders, or an exported record (default: a sample)")

    add("status", "show the plant's time, settings, orders and plan in force", status)

    parser = add("update [FILE]", "change the model or the settings", update)
    _add_file(parser, "the plant's file; only its model is taken, not its orders")
    parser.add_argument("--dry-run", action="store_true", help="only say what it would do")

    parser = add("variation", "estimate overruns, breakdowns and scrap from the record", variation)
    parser.add_argument("--since", metavar="WHEN", help="(default: 90 days ago)")
    parser.add_argument("--use", action="store_true", help="put the figures into the model")

    parser = add("export FILE", "write the whole record, or the model, to a file", export)
    what = f"the model if it ends in {', '.join(_MODEL_FORMATS)}, and else the record"
    parser.add_argument("destination", type=Path, metavar="FILE", help=what)

    parser = add("erase NAME", "take a person's name off the journal", erase)
    parser.add_argument("person", type=flags.identifier, metavar="NAME", help="as --by gave it")

    parser = add("delete ID", "remove a plant with its whole record, for good", delete)
    parser.add_argument("plant", type=flags.identifier, metavar="ID", help="the plant's id")


def create(args: Namespace, inputs: Inputs) -> str:
    plant_id = args.plant or (plant_id_for(args.file.stem) if args.file else "sample")
    model = None
    if args.file is None:
        model = sample_plant(datetime.now(UTC))
    elif not is_record(args.file):
        model = files.read_instance(args.file, inputs.options)
    with opened(args, inputs, may_be_new=True) as client:
        if model is None:
            _restore(args, client, plant_id)
        else:
            _create(args, inputs, client, plant_id, inputs.with_prices(model))
    return plant_id


def welcome(context: Context) -> int:
    status(context)
    say("Next: 'batchline plant import FILE' for an ERP's orders, or 'batchline plant replan'")
    return DONE


def _create(
    args: Namespace, inputs: Inputs, client: Client, plant_id: str, model: Instance
) -> None:
    typed, timeline = Typed(model, inputs.options), Timeline.of(model)
    start = timeline.timestamp(timeline.field_tick(model, "now", "up")).ToDatetime(UTC)
    if not timeline.has_clock and not args.clock:
        args.clock = "hold"
        say("The plant's file has no clock, so its times are ticks, and only --now moves it on")
    today = start if args.clock == "hold" and args.file else max(start, datetime.now(UTC))
    now = None if args.now is None else typed.moment("--now", args.now, today, "same")
    settings = _settings(args, inputs, typed, pb.Plant(), now or today.replace(microsecond=0))
    flags.set_aims(args, model)
    client.plant(plant_id, person=args.by, now=now, timeout=args.timeout).create(model, **settings)


def _restore(args: Namespace, client: Client, plant_id: str) -> None:
    for name in _SETTINGS:
        if getattr(args, name.replace("-", "_")) is not None:
            raise refusal(
                f"--{name}", "a record has its own; change it with 'batchline plant update'"
            )
    client.plant(plant_id, timeout=args.timeout).import_record(args.file)


def status(context: Context) -> int:
    plant, calls = context.plant, context.calls

    def lay_out(page: Page) -> None:
        proposals = [
            plan
            for state in (pb.PLAN_STATE_SOLVING, pb.PLAN_STATE_PROPOSED)
            for plan in calls.list_plans(state=state)
        ]
        records.add_plant(page, context.words, plant, calls.list_orders(), proposals)
        if running := calls.list_loads(state=pb.LOAD_STATE_RUNNING):
            records.add_loads(page, context.words, "Running", running)
        down = calls.list_breakdowns(start_time=context.now)
        records.add_breakdowns(page, context.words, down)

    context.show(plant, lay_out)
    if plan := context.plan_in_force():
        context.warn_of_unplanned(plan)
        context.warn_of_concessions(plan)
    context.warn_of_notices()
    return DONE


def update(context: Context) -> int:
    args = context.args
    settings = _settings(args, context.inputs, context.typed, context.plant, context.now)
    if not (settings or args.file or args.prices or flags.aims(args)):
        raise refusal("", f"give the plant's FILE, or one of --{', --'.join(_SETTINGS)}")
    model = read_model(context, args.file) if args.file else None
    if args.prices or flags.aims(args):
        model = context.inputs.with_prices(model or deepcopy(context.model))
        flags.set_aims(args, model)
    _change(context, model, settings, dry_run=args.dry_run)
    return DONE


def variation(context: Context) -> int:
    args, since = context.args, None
    if args.since is not None:
        since = context.typed.moment("--since", args.since, context.now, "last")
    context.name_flags("", startTime="--since")
    estimate = context.calls.estimate_variation(start_time=since)
    if args.use and not estimate.reported_count:
        raise refusal("--use", f"there is nothing to go by. {estimate.message}")
    if args.use:
        say(estimate.message)
        model = deepcopy(context.model)
        model.variation.CopyFrom(estimate.variation)
        _change(context, model, PlantSettings(), dry_run=False)
        return DONE

    def lay_out(page: Page) -> None:
        page.heading("How the work has varied")
        if estimate.load_count:
            page.facts(records.variation(context.words, estimate.variation))
        page.line(estimate.message)

    context.show(estimate, lay_out)
    if estimate.reported_count:
        say("To plan with these figures, add --use")
    return DONE


def _change(
    context: Context, model: Instance | None, settings: PlantSettings, *, dry_run: bool
) -> None:
    answer = context.calls.update(model, etag=context.plant.etag, validate_only=dry_run, **settings)

    def lay_out(page: Page) -> None:
        page.heading("Nothing is changed yet" if dry_run else "Changed the plant")
        page.facts(records.settings(context.words, answer.plant))
        records.add_notices(page, answer.notices)

    context.show(answer, lay_out)
    if not dry_run:
        context.plant = answer.plant


def read_model(context: Context, path: Path) -> Instance:
    """The model in a plant's file, able to count what the record holds."""
    model = files.read_instance(path, context.inputs.options)
    if model.orders or model.fixed_batches:
        say(f"{path}: only the model is taken; its orders and fixed batches are not")
    del model.fixed_batches[:]
    return with_units_of(model, context.model)


def export(context: Context) -> int:
    path = context.args.destination
    if path.suffix.lower() in _MODEL_FORMATS:
        contents = formats.instance_contents(context.model, path)
        save(Output(path, contents, f"the model of {context.plant.name}"))
        say("It holds the model alone. For the whole record, give a name such as plant.record")
    else:
        context.calls.export_record(path)
        say(f"Wrote {path}; 'batchline plant create {path}' makes a plant from it")
    return DONE


def erase(context: Context) -> int:
    context.name_flags("", person="NAME")
    count = context.calls.erase_person(context.args.person)
    text = f"Took {quote(context.args.person)} off {counted(count, 'event')}"
    context.show(service.ErasePersonResponse(event_count=count), lambda page: page.line(text))
    return DONE


def delete(context: Context) -> int:
    context.calls.delete(etag=context.plant.etag)
    text = f"Deleted plant {quote(context.calls.id)} {place_of(context.args)}"
    context.show(service.DeletePlantResponse(), lambda page: page.line(text))
    context.now = datetime.now(UTC)  # its time needs no warning any more
    return DONE


def _add_file(parser: ArgumentParser, what: str) -> None:
    parser.add_argument("file", type=Path, nargs="?", metavar="FILE", help=what)
    add = parser.add_argument_group("settings").add_argument
    add("--frozen", metavar="DURATION", help="replans keep the loads of the next 4h, say")
    add("--assume", choices=["plan", "nothing"], help="about loads with no report (default: plan)")
    add("--clock", choices=["run", "hold"], help="hold: only --now moves it on (default: run)")
    add(
        "--member",
        type=_member,
        action="append",
        metavar="KEY=ROLE",
        help=f"give an API key the role {', '.join(_ROLES)}; may be repeated",
    )
    flags.add_prices(parser)
    flags.add_aims(parser)
    flags.add_spelling(parser)


def _settings(
    args: Namespace, inputs: Inputs, typed: Typed, plant: pb.Plant, now: datetime
) -> PlantSettings:
    for field, flag in (
        ("frozenPeriod", "--frozen"),
        ("heldTime", "--clock"),
        ("members", "--member"),
    ):
        inputs.origins.record(f"plant.{field}", flag)
    settings = PlantSettings()
    if args.frozen is not None:
        settings["frozen_period"] = typed.duration("--frozen", args.frozen)
    if args.assume:
        settings["assume_nothing"] = args.assume == "nothing"
    if args.clock:
        settings["held_time"] = now if args.clock == "hold" else None
    if args.member:
        roles = {member.key: member.role for member in plant.members} | dict(args.member)
        settings["members"] = [pb.Member(key=key, role=role) for key, role in roles.items() if role]
    return settings


def _member(text: str) -> tuple[str, pb.Role.ValueType | None]:
    key, _, role = flags.identifier(text).rpartition("=")
    if not key or role not in _ROLES:
        raise ArgumentTypeError(f"{text!r} is not a key's name and a role, such as tablet=report")
    return key, _ROLES[role]
