"""The small part of what the page shows, which comes with the answer to every action."""

import time

from batchline.ticks import MILLISECOND
from batchline_client.board import news
from batchline_client.board.picture import chart_of
from batchline_client.board.saving import suggested_names
from batchline_client.board.session import Session
from batchline_client.board.tasks import Task
from batchline_client.board.verdicts import Judgement, effects
from batchline_client.board.version import Version
from batchline_client.board.workspace import Data
from batchline_files.presentation.wording import counted


def state_of(session: Session) -> Data:
    with session.lock:
        # Lets the page tell an answer that a later one has overtaken.
        state = {"time": time.time(), "opened": bool(session.workspace.scenarios)}
        if not state["opened"]:
            return state
        version, judgement = session.on_show()
        return state | _desk(session) | _plan(session, version, judgement) | judgement.summary


def comparison_of(session: Session, other: int | None) -> Data:
    """Every scenario's figures, and the charts of the open one and one other."""
    with session.lock:
        scenarios = [(each.name, each.version) for each in session.workspace.scenarios]
        current = session.workspace.current
    others = [index for index in range(len(scenarios)) if index != current]
    pair = sorted([current, *([other] if other is not None and other in others else others[:1])])
    return {
        "scenarios": [
            {"name": name, "effort": _standing(version)} | session.judge(version).summary
            for name, version in scenarios
        ],
        "pair": [{"index": at, "chart": chart_of(session.judge(scenarios[at][1]))} for at in pair],
    }


def _standing(version: Version) -> str:
    return "Not solved since the last change" if version.has_news else version.effort


def _desk(session: Session) -> Data:
    workspace, version = session.workspace, session.version
    scenario, habits, proposal = workspace.scenario, workspace.habits, workspace.proposal
    timeline, frozen = version.timeline, version.news.frozen_period
    clock = {
        "origin": timeline.scale.origin / MILLISECOND,
        "unit": timeline.scale.unit / MILLISECOND,
        "zone": str(timeline.zone),
    }
    return {
        "title": version.instance.name or habits.file_name,
        "clock": clock if timeline.has_clock else None,
        "scenarios": [each.name for each in workspace.scenarios],
        "current": workspace.current,
        "undo": scenario.previous and version.what,
        "redo": scenario.undone and scenario.undone.what,
        "file": session.source and session.source.label,
        "fileChanged": session.file_changed,
        "folder": str(session.folder),
        "saveAs": suggested_names(habits),
        "unsaved": version.saved_as != habits.saved,
        "settings": {
            "solver": habits.solver,
            "seconds": habits.seconds,
            "frozen": timeline.duration_text(frozen) if frozen else "",
        },
        "task": session.task and _task(session.task, habits.seconds),
        "proposal": proposal and proposal.account | {"acceptable": proposal.version is not None},
    }


def _plan(session: Session, version: Version, judgement: Judgement) -> Data:
    in_force = version is session.version
    before = session.workspace.scenario.previous if in_force else session.version
    found = effects(session.judge(before), judgement) if before else []
    if before and before.plan is version.plan:  # "the same" would read as "this does no harm"
        found = [effect for effect in found if effect["good"] is not None]
    return {
        "revision": judgement.revision,
        "hasPlan": bool(version.plan.batches),
        "needsReplan": version.has_news or bool(judgement.summary["violations"]),
        "change": before and {"what": version.what, "effects": found},
        "pins": [pin.batch for pin in version.pins],
        "now": version.now,
        "frozenUntil": version.now + version.news.frozen_period,
        "pending": version.pending,
        "events": news.recorded(version),
        "likelyNow": news.likely_now(version),
        "notes": [
            note for note in (version.effort and f"{version.effort}.", *version.notes) if note
        ],
    }


def _task(task: Task, limit: float) -> Data:
    best = task.watch.best
    standing = "No answer yet."
    if best and best.HasField("schedule"):
        late = sum(order.lateness > 0 for order in best.orders)
        standing = f"Best plan so far: {counted(late, 'late order')}. Stop keeps it."
    return {
        "name": task.name,
        "seconds": time.monotonic() - task.began,
        "limit": limit,
        "standing": f"{standing} {task.watch.remark}",
        "stopping": task.watch.stop.is_set(),
    }
