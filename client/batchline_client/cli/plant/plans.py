"""The commands about proposals and the plan in force."""

from argparse import ArgumentParser
from collections.abc import Callable
from datetime import UTC, timedelta
from itertools import count
from pathlib import Path

from batchline.field_errors import InvalidInputError, quote, refusal
from batchline.v1 import plant_pb2 as pb
from batchline.v1 import plant_service_pb2 as service
from batchline_client import errors
from batchline_client.cli import flags
from batchline_client.cli.outputs import ALL_FORMATS, check_outputs, deliver
from batchline_client.cli.plant.context import Commands, Context
from batchline_client.cli.plant.orders import TERMS_FLAGS, read_book
from batchline_client.cli.plant.records import read_model
from batchline_client.cli.plant.reports import read_lots
from batchline_client.cli.solving import progress
from batchline_client.cli.statuses import DONE, FAILED, NO_PLAN, status_of
from batchline_client.requests import SOLVERS
from batchline_client.terminal import proposals, records
from batchline_client.terminal.page import Page
from batchline_client.terminal.records import last_part
from batchline_client.terminal.streams import say
from batchline_files.load_lists.floor_reports import restate_pins

_LOAD_LIST = Path("loads.xlsx")
_LATEST_PLANS = 20
_SOON = timedelta(minutes=15)
_UNRELEASED = (pb.PLAN_STATE_SOLVING, pb.PLAN_STATE_PROPOSED, pb.PLAN_STATE_FAILED)


def register(commands: Commands) -> None:
    add = commands.add
    _add_replan(add("replan", "propose a plan from what is known now", replan, ALL_FORMATS))

    parser = add("release [PLAN]", "put a proposal in force", release)
    _add_plan(parser, "the newest, unless it is a what-if or a promise")

    parser = add(
        "print", f"write the plan in force as a load list, {_LOAD_LIST}", print_plan, ALL_FORMATS
    )

    parser = add(
        "promise --item ID --quantity N",
        "propose the earliest date for a new order",
        promise,
        ALL_FORMATS,
    )
    flag = parser.add_argument_group("the new order").add_argument
    flag("--item", type=flags.identifier, required=True, metavar="ID", help="its item")
    flag("--quantity", required=True, metavar="N", help="how much, in the item's unit")
    flag("--id", type=flags.identifier, help="its id (default: new-1, or the next that is free)")
    flag("--release", metavar="TIME", help="when its material is there (default: already)")
    flags.add_budget(parser)

    parser = add(
        "plans [PLAN]", "list proposals and released plans, or show one", plans, ALL_FORMATS
    )
    _add_plan(parser, "list them")
    parser.add_argument("--delete", action="store_true", help="remove this proposal")

    parser = add(
        "edit [PLAN] --batch N", "move a batch of a proposal, and check it", edit, ALL_FORMATS
    )
    _add_plan(parser, "the newest")
    flag = parser.add_argument_group("the edit").add_argument
    flag("--batch", metavar="N", help="which: its number in 'plans PLAN', or its load's id")
    flag("--machine", type=flags.identifier, metavar="ID", help="to this machine")
    flag("--at", metavar="TIME", help="to start then")
    flag("--join", metavar="N", help="into this batch")
    flags.add_lots(flag, "move only this")
    flag("--undo", action="store_true", help="take back the last edit")


def _add_plan(parser: ArgumentParser, default: str) -> None:
    what = f"its number (default: {default})"
    parser.add_argument("number", type=flags.count, nargs="?", metavar="PLAN", help=what)


def _add_replan(parser: ArgumentParser) -> None:
    parser.add_argument("--solver", choices=SOLVERS, default="auto", help="(default: auto)")
    parser.add_argument("--strict", action="store_true", help="no plan, rather than concessions")
    flags.add_min_gain(parser.add_argument)
    flag = parser.add_argument_group(
        "what if", "for this plan alone, until it is released"
    ).add_argument
    flag(
        "--what-if",
        type=flags.identifier,
        metavar="NAME",
        help="its name; goes on from an earlier one of that name",
    )
    flag("--model", type=Path, metavar="FILE", help="with the model of this plant's file")
    flag("--orders", type=Path, metavar="FILE", help="with these new or changed orders")
    flags.add_budget(parser)
    flags.add_export_reading(parser)


def replan(context: Context) -> int:
    args = context.args
    context.name_flags("", displayName="--what-if", whatIfPlan="--what-if", minGain="--min-gain")
    what_if, earlier = _what_if(context)
    proposal = context.calls.propose_plan(
        display_name=args.what_if or "",
        solver=args.solver,
        strict=args.strict,
        min_gain=args.min_gain,
        what_if=what_if,
        what_if_plan=earlier,
        **flags.budget_options(args),
    )
    return _show_proposal(
        context, _solved_or_deleted(context, proposal, "solving"), proposals.add_replan
    )


def _what_if(context: Context) -> tuple[pb.WhatIf | None, pb.PlantPlan | None]:
    args, edits = context.args, pb.WhatIf()
    if not args.what_if:
        if args.model or args.orders:
            advice = "add --what-if NAME; 'batchline plant update' and 'import' change the plant"
            raise refusal("--model" if args.model else "--orders", f"is for a what-if: {advice}")
        return None, None
    drafts = (plan for plan in context.calls.list_plans() if plan.state in _UNRELEASED)
    earlier = next((plan for plan in drafts if plan.display_name == args.what_if), None)
    if earlier is not None:
        say(f"Going on from the edits of plan {last_part(earlier.name)}, which has that name")
        edits.model.MergeFrom(context.calls.get_plan(earlier).what_if.model)
    elif not (args.model or args.orders):
        raise refusal("--what-if", "no proposal has that name yet: add --model or --orders")
    if args.model:
        edits.model.CopyFrom(read_model(context, args.model))
    if args.orders:
        model = edits.model if edits.model.stages else context.model
        book = read_book(context, model, is_partial=True)
        if book.errors:
            raise InvalidInputError(book.errors)
        edits.orders.extend(book.orders)
        if book.model is not None:
            edits.model.CopyFrom(book.model)
    if not edits.model.stages:
        edits.ClearField("model")
    return edits, earlier


def promise(context: Context) -> int:
    args, typed = context.args, context.typed
    context.name_flags("order.", orderId="--id", **TERMS_FLAGS)
    item = typed.item("--item", args.item)
    free = (name for n in count(1) if not context.item_of(name := f"new-{n}").id)
    order = pb.OrderTerms(
        order_id=args.id or next(free),
        item=item.id,
        quantity=typed.quantity("--quantity", args.quantity, item),
    )
    if args.release is not None:
        order.release_time.FromDatetime(
            typed.moment("--release", args.release, context.now, "next")
        )
    proposal = context.calls.propose_promise(order, **flags.budget_options(args))
    return _show_proposal(
        context, _solved_or_deleted(context, proposal, "finding a date"), proposals.add_replan
    )


def _solved_or_deleted(context: Context, proposal: pb.PlantPlan, activity: str) -> pb.PlantPlan:
    try:
        with progress(activity):
            return context.calls.wait_plan(proposal, timeout=context.args.timeout)
    except KeyboardInterrupt:
        context.calls.delete_plan(proposal)
        raise
    except errors.ServerError:
        number = last_part(proposal.name)
        say(f"The proposal is kept: 'batchline plant plans {number}' waits for it")
        raise


def plans(context: Context) -> int:
    args, calls = context.args, context.calls
    if args.number is None:
        if args.delete or args.output:
            raise refusal("--delete" if args.delete else "--output", "needs a plan's number")
        found = calls.list_plans(limit=None if args.all else _LATEST_PLANS + 1)
        listed = found if args.all else found[:_LATEST_PLANS]
        answer = service.ListPlansResponse(plans=listed)
        context.show(answer, lambda page: proposals.add_plans(page, context.words, listed))
        if len(found) > len(listed):
            say("There are older plans; --all lists them")
        return DONE
    if args.delete:
        calls.delete_plan(args.number)
        text = f"Deleted plan {args.number}"
        context.show(service.DeletePlanResponse(), lambda page: page.line(text))
        return DONE
    return _show_proposal(context, _solved(context, args.number), proposals.add_plan)


def _solved(context: Context, number: int) -> pb.PlantPlan:
    with progress("solving"):
        return context.calls.wait_plan(number, timeout=context.args.timeout)


def _chosen(context: Context) -> pb.PlantPlan:
    """The proposal that was named, or else the newest plan, which must be one."""
    if context.args.number is not None:
        return _solved(context, context.args.number)
    newest = context.calls.list_plans(limit=1)
    if not newest or newest[0].state not in _UNRELEASED:
        raise refusal("", "there is no new proposal; 'batchline plant replan' makes one")
    return _solved(context, int(last_part(newest[0].name)))


def _show_proposal(
    context: Context,
    plan: pb.PlantPlan,
    view: Callable[[Page, pb.PlantPlan, pb.PlantPlan | None], None],
) -> int:
    number, answer = last_part(plan.name), plan.answer
    if plan.state == pb.PLAN_STATE_FAILED:
        context.show(
            plan, lambda page: page.line(f"Plan {number} failed: {plan.failure}", "bold red")
        )
        return FAILED
    is_proposal = plan.state == pb.PLAN_STATE_PROPOSED

    def lay_out(page: Page) -> None:
        view(page, plan, context.plan_in_force() if is_proposal else None)

    deliver(context.args, answer.instance, answer, lay_out, whole=plan)
    context.warn_of_concessions(plan)
    if plan.violations:
        context.warnings.append(f"plan {number} breaks a rule, and cannot be released as it is.")
        return NO_PLAN
    if is_proposal:
        context.warn_of_notices()
        if answer.HasField("schedule"):
            say(f"This is a proposal. 'batchline plant release {number}' puts it in force.")
    return status_of(answer)


def edit(context: Context) -> int:
    args, plan = context.args, _chosen(context)
    context.name_flags(
        "edit.",
        batch="--batch",
        machine="--machine",
        startTime="--at",
        joinBatch="--join",
        lots="--lot",
    )
    context.name_flags("", edit="--batch")
    has_target = args.machine or args.at or args.join
    if args.undo and not (args.batch or has_target or args.lot):
        context.calls.undo_plan_edit(plan)
    elif args.undo or not (args.batch and has_target):
        raise refusal("", "give --batch with --machine, --at or --join; or --undo alone")
    else:
        index = _batch(plan, "--batch", args.batch)
        change = pb.PlanEdit(batch=index, machine=args.machine, lots=read_lots(context, args.lot))
        if args.join:
            change.join_batch = _batch(plan, "--join", args.join)
        if args.at:
            was = context.words.timeline.timestamp(plan.answer.schedule.batches[index].start)
            change.start_time.FromDatetime(
                context.typed.moment("--at", args.at, was.ToDatetime(UTC), "same")
            )
        context.calls.edit_plan(plan, change)
    return _show_proposal(context, context.calls.get_plan(plan), proposals.add_plan)


def _batch(plan: pb.PlantPlan, flag: str, text: str) -> int:
    for index, batch in enumerate(plan.answer.schedule.batches):
        if text.upper() in (str(index + 1), batch.load.upper()):
            return index
    number = last_part(plan.name)
    raise refusal(
        flag,
        f"plan {number} has no batch {quote(text)}; 'batchline plant plans {number}' lists them",
    )


def release(context: Context) -> int:
    plan = _chosen(context)
    number = last_part(plan.name)
    if context.args.number is None and (plan.display_name or plan.HasField("promised_order")):
        kind = "a promise" if plan.HasField("promised_order") else "a what-if"
        raise refusal("PLAN", f"is needed, since the newest proposal, {number}, is {kind}")
    if plan.now_time.ToDatetime(UTC) > context.now + _SOON:
        start = context.words.time(plan.now_time)
        context.warnings.append(
            f"plan {number} was made for {start}, and plans nothing new before."
        )
    context.warn_of_concessions(plan)
    context.warn_of_notices()  # the release makes them old
    try:
        answer = context.calls.release_plan(plan)
    except (errors.ReleaseRefusedError, errors.WrongStateError) as refused:
        say(f"error: plan {number}: {refused.message}")
        context.warnings.clear()
        return NO_PLAN

    def lay_out(page: Page) -> None:
        records.add_notices(page, answer.notices)
        page.heading(f"Plan {number} is in force", "bold green")

    context.show(answer, lay_out)
    say("'batchline plant print' writes its load list")
    return DONE


def print_plan(context: Context) -> int:
    args, plan = context.args, context.require_plan_in_force()
    if not args.output:
        args.output = [_LOAD_LIST]
        check_outputs(args)
    answer = plan.answer
    restate_pins(answer, context.calls.list_loads(state=pb.LOAD_STATE_WAITING))

    def lay_out(page: Page) -> None:
        coming = context.calls.list_loads(start_time=context.now)
        records.add_loads(page, context.words, f"Plan {last_part(plan.name)}, from now on", coming)

    deliver(args, answer.instance, answer, lay_out, whole=plan)
    context.warn_of_unplanned(plan)
    context.warn_of_concessions(plan)
    context.warn_of_notices()
    return DONE
