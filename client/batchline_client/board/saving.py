"""Files that leave the board: saved beside the plant, or downloaded."""

import os
from copy import deepcopy
from pathlib import Path

from batchline.field_errors import refusal
from batchline.v1.scheduler_service_pb2 import STATUS_FEASIBLE, STATUS_UNSPECIFIED, SolveResponse
from batchline_client.board.form import Form
from batchline_client.board.verdicts import Judgement
from batchline_client.board.version import Version
from batchline_client.board.workspace import Data, Habits
from batchline_files import formats, saving
from batchline_files.disk import reporting
from batchline_files.presentation.summary import Outcome, verdict

_LABELS = {"instance": "Plant and orders", "plan": "Plan"}
_FORMATS = {"instance": (".xlsx", ".yaml", ".yml", ".json"), "plan": (".json", ".xlsx", ".csv")}
_DOWNLOADS = {"xlsx": "loads.xlsx", "csv": "loads.csv", "html": "report.html"}


def suggested_names(habits: Habits) -> dict[str, str]:
    """Not the plant's own name: writing it anew would lose the user's comments and formulas."""
    plant = Path(habits.file_name)
    stem = plant.stem.removesuffix(".saved")
    suffix = plant.suffix if plant.suffix.lower() in _FORMATS["instance"] else ".xlsx"
    return {"instance": f"{stem}.saved{suffix}", "plan": f"{stem}.plan.json"} | habits.save_as


def save(version: Version, judgement: Judgement, form: Form, folder: Path, habits: Habits) -> Data:
    """Writes both files or neither. One that the board did not write is replaced only if asked."""
    names = {kind: _name(form, kind) for kind in _LABELS if form.has(kind)}
    if len({name.casefold() for name in names.values()}) < max(1, len(names)):
        raise refusal("", "Give each file a name of its own.")
    if names.get("plan", "").casefold() == habits.file_name.casefold():
        raise refusal("Plan", "would overwrite the plant; choose another name")
    others = [
        name
        for name in names.values()
        if os.path.lexists(folder / name) and _changed(folder / name) != habits.written.get(name)
    ]
    if others and not form.has("overwrite"):
        return {"inTheWay": others}
    outputs = [_output(version, judgement, kind, folder / name) for kind, name in names.items()]
    kept = saving.save(outputs)
    habits.save_as |= names
    habits.written |= {name: _changed(folder / name) for name in names.values()}
    habits.saved = version.saved_as
    return {
        "written": list(names.values()),
        "kept": [[path.name, copy.name] for path, copy in kept.items()],
        "open": [name for name in names.values() if saving.is_open_elsewhere(folder / name)],
    }


def download(version: Version, judgement: Judgement, kind: str, plant: str) -> tuple[str, bytes]:
    if kind not in _DOWNLOADS:
        raise refusal("", f"A download is one of {', '.join(_DOWNLOADS)}.")
    name = _DOWNLOADS[kind]
    answer = _outcome(judgement) if kind == "html" else _answer(version, judgement)
    content = formats.answer_bytes(Path(name), judgement.instance, answer)
    return f"{Path(plant).stem}.{name}", content


def template() -> tuple[str, bytes]:
    path = Path("plant.xlsx")
    return path.name, formats.instance_bytes(formats.template_instance(), path)


def _name(form: Form, kind: str) -> str:
    name = form.text(kind).strip()
    if any(sign in name for sign in "/\\:") or not name.isprintable():
        raise refusal(_LABELS[kind], "must be a file's name, without a folder")
    if Path(name).suffix.lower() not in _FORMATS[kind]:
        raise refusal(_LABELS[kind], f"must end in one of {', '.join(_FORMATS[kind])}")
    return name


def _changed(path: Path) -> int:
    with reporting(path, "opened"):
        return path.stat().st_mtime_ns


def _output(version: Version, judgement: Judgement, kind: str, path: Path) -> saving.Output:
    if kind == "instance":
        instance = deepcopy(judgement.instance)
        instance.orders.extend(version.left_out.orders)
        content = formats.instance_bytes(instance, path)
        return saving.Output(path, {path: content}, "the board's plant")
    answer = _answer(version, judgement)
    content = formats.answer_bytes(path, judgement.instance, answer)
    return saving.Output(path, {path: content}, saving.purpose_of(answer))


def _outcome(judgement: Judgement) -> Outcome:
    if judgement.outcome is None:
        raise refusal("Plan", "; ".join(judgement.problems) or "there is none yet")
    return judgement.outcome


def _answer(version: Version, judgement: Judgement) -> SolveResponse:
    """As a replan answers, with the pins. A plan that breaks a rule has no status."""
    outcome = _outcome(judgement)
    fields = {field.name: value for field, value in outcome.ListFields()}
    answer = SolveResponse(
        **{name: fields[name] for name in fields.keys() - {"feasible", "violations"}},
        status=STATUS_FEASIBLE if verdict(outcome).good else STATUS_UNSPECIFIED,
        notes=version.notes,
        left_out_orders=version.left_out.orders,
    )
    if version.pins:
        answer.revision.pins.extend(version.pins)
    return answer
