"""One run of the board: takes the page's actions one at a time, and keeps what they change."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from copy import deepcopy
from dataclasses import replace
from pathlib import Path

import batchline_files as files
from batchline.field_errors import FieldError, InvalidInputError, refusal
from batchline.v1.instance_pb2 import Instance
from batchline_client.board import imports, news, plan_edits, plant_edits, promising, saving, tasks
from batchline_client.board.calls import Calls, Watch
from batchline_client.board.form import Form
from batchline_client.board.imports import Upload
from batchline_client.board.source import Source
from batchline_client.board.store import Store
from batchline_client.board.verdicts import Judge, Judgement
from batchline_client.board.version import Version
from batchline_client.board.workspace import Data, Habits, Proposal, Scenario, Workspace
from batchline_client.requests import BudgetOptions

# These name loads or entries by their index, which holds only for the plan that the page showed.
_BY_INDEX = {
    "move": plan_edits.move,
    "move-lot": plan_edits.move_lot,
    "pin": plan_edits.pin,
    "actual": news.record_actual,
    "scrap": news.record_scrap,
    "forget": news.forget,
}
_EDITS = _BY_INDEX | {
    "unpin-all": plan_edits.unpin_all,
    "down": news.record_down,
    "shift": plant_edits.add_shift,
    "rules": plant_edits.change_rules,
    "order": plant_edits.change_order,
}
_TASKS = {"solve": tasks.solve, "replan": tasks.replan, "promise": promising.promise}


class Session:
    def __init__(
        self,
        calls: Calls,
        store: Store,
        workspace: Workspace,
        source: Source | None,
        budget: BudgetOptions,
    ) -> None:
        self.workspace, self.source, self.judge = workspace, source, Judge(calls)
        self.folder = (source.path.absolute().parent if source else Path()).resolve()
        self.lock = threading.RLock()
        self.task: tasks.Task | None = None
        self._calls, self._store, self._budget = calls, store, budget
        self._export: Upload | None = None

    @property
    def version(self) -> Version:
        return self.workspace.scenario.version

    @property
    def file_changed(self) -> bool:
        seen = self.workspace.habits.source
        return self.source is not None and self.source.fingerprint() not in ("", seen)

    def on_show(self) -> tuple[Version, Judgement]:
        """The solver's best so far, or its proposal, or else the plan in force."""
        if preview := self.task and self.task.preview():
            version, answer = preview
            return version, Judgement(f"{version.revision}~", version.instance, answer)
        proposal = self.workspace.proposal
        version = (proposal and proposal.version) or self.version
        return version, self.judge(version)

    def act(self, action: str, form: Form) -> Data:
        """Returns what the page needs besides the new state."""
        with self.changing():
            if action == "stop":
                if self.task:
                    self.task.watch.stop.set()
            elif action in ("accept", "discard"):
                self._settle(accepted=action == "accept")
            else:
                self._check_idle()
                return self._act_when_idle(action, form) or {}
            return {}

    def start(self, version: Version, file_name: str) -> None:
        with self.changing():
            if self.workspace.scenarios:
                raise refusal("", "A plant is open already.")
            if self.judge(version).outcome is None:  # else Evaluate has accepted the instance
                self._validate(version.instance)
            self.workspace.scenarios = [Scenario("Main plan", [version])]
            self.workspace.habits.file_name = file_name
            self.workspace.habits.saved = version.saved_as
            self._note_file()

    def open(self, upload: Upload) -> None:
        options = files.ReadOptions()
        with upload.on_disk() as path:
            try:
                self.start(Version(files.read_instance(path, options)), upload.name)
            except InvalidInputError as refused:
                raise InvalidInputError(options.origins.locate(refused.errors)) from None

    def read_export(self, upload: Upload | None, form: Form | None = None) -> Data:
        """A new export as the last was read, or the same one with the form's settings."""
        with self.lock:
            self._check_idle()
            self._export = upload or self._export
            return self._read_export(form)[1]

    @contextmanager
    def changing(self) -> Iterator[None]:
        with self.lock:
            yield
            self._store.keep(self.workspace)

    def _act_when_idle(self, action: str, form: Form) -> Data | None:
        workspace = self.workspace
        others: dict[str, Callable[[], Data | None]] = {
            "undo": lambda: workspace.scenario.undo(),
            "redo": lambda: workspace.scenario.redo(),
            "copy": lambda: workspace.copy(form.text("name")),
            "rename": lambda: workspace.rename(form.text("name")),
            "switch": lambda: workspace.switch(form.whole("scenario")),
            "delete": workspace.delete,
            "template": lambda: self.open(Upload(*saving.template())),
            "close": self._close,
            "import": lambda: self._import(form),
            "reread": self._reread,
            "ignore-file": self._note_file,
            "save": lambda: self._save(form),
        }
        if action in _EDITS:
            self._edit(action, form)
        elif action in _TASKS:
            self._begin(action, form)
        elif action in others:
            return others[action]()
        else:
            raise refusal("", "The board has no such action.")
        return None

    def _check_idle(self) -> None:
        if self.task:
            raise refusal("", "Wait for the solver, or stop it.")
        if self.workspace.proposal:
            raise refusal("", "Accept or discard the new plan first.")

    def _edit(self, action: str, form: Form) -> None:
        if action in _BY_INDEX and form.text("revision") != self.version.revision:
            raise refusal(
                "", "The plan has changed since it was drawn. Look again, and repeat that."
            )
        version = _EDITS[action](self.version, form)
        if (problems := self.judge(version).problems) and not self.judge(self.version).problems:
            raise InvalidInputError(FieldError("", problem) for problem in problems)
        self.workspace.scenario.add(version)

    def _begin(self, action: str, form: Form) -> None:
        habits, budget = self.workspace.habits, self._budget.copy()
        budget["time_limit"] = seconds = form.seconds()
        self.task = _TASKS[action](self._calls, self.version, form, budget)
        habits.seconds, habits.solver = seconds, form.text("solver") or habits.solver
        self.task.start(lambda proposal: self._end(proposal, is_promise=action == "promise"))

    def _end(self, proposal: Proposal, *, is_promise: bool) -> None:
        """A first plan that gives nothing up has nothing to be weighed against."""
        with suppress(InvalidInputError), self.changing():  # the next action reports a full disk
            self.task, self.workspace.proposal = None, proposal
            new = proposal.version
            if new and not (is_promise or new.notes or self.version.plan.batches):
                self._settle(accepted=True)

    def _settle(self, *, accepted: bool) -> None:
        proposal, self.workspace.proposal = self.workspace.proposal, None
        if accepted and proposal and proposal.version:
            self.workspace.scenario.add(proposal.version)

    def _read_export(self, form: Form | None) -> tuple[Instance | None, Data]:
        if self._export is None:
            raise refusal("", "Drop the export on the page again.")
        settings = imports.export_settings(form) if form else self.workspace.habits.export
        if self.source and not (form or settings):
            mapping = files.mapping_beside(self.source.path)
            settings = files.read_mapping(mapping) if mapping.exists() else {}
        return imports.read_export(self._export, self.version, settings)

    def _import(self, form: Form) -> None:
        instance, account = self._read_export(form)
        if instance is None or self._export is None:
            raise InvalidInputError(FieldError("", error) for error in account["errors"])
        for order in instance.orders if form.has("allowLate") else ():
            order.allow_late = True
        without_history = deepcopy(instance)
        del without_history.fixed_batches[:]  # these may name orders that have gone
        self._validate(without_history)
        what = f"Imported {self._export.name}"
        self.workspace.scenario.add(plant_edits.with_orders(self.version, instance, what))
        self.workspace.habits.export = account["settings"]

    def _close(self) -> None:
        if self.source:
            raise refusal("", "This board belongs to its file. Start another for another plant.")
        self.workspace = Workspace(habits=Habits(port=self.workspace.habits.port))

    def _reread(self) -> None:
        if self.source is None:
            raise refusal("", "The board was started without a file.")
        read, what = self.source.read(), f"Read {self.source.path.name} again"
        self._validate(read.instance)
        if read.plan.batches:
            self.workspace.scenario.add(replace(read, what=what))
        else:
            self.workspace.scenario.add(plant_edits.with_orders(self.version, read.instance, what))
        self._note_file()

    def _save(self, form: Form) -> Data:
        habits = self.workspace.habits
        outcome = saving.save(self.version, self.judge(self.version), form, self.folder, habits)
        sources = [self.source.path, *self.source.others] if self.source else []
        if any(path.name in outcome.get("written", ()) for path in sources):
            self._note_file()
        return outcome

    def _note_file(self) -> None:
        self.workspace.habits.source = self.source.fingerprint() if self.source else ""

    def _validate(self, instance: Instance) -> None:
        self._calls.solve(instance, {"validate_only": True}, Watch())
