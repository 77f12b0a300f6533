"""A planner who replans day after day, carrying the plan in a file."""

from copy import deepcopy

from google.protobuf.json_format import MessageToDict

import batchline_files as files
from batchline.v1.scheduler_service_pb2 import EvaluateRequest
from batchline_solver import api
from tests.support.builders import changed, instance_from
from tests.support.replans import checked, replan_request
from tests.support.solving import evaluate


class Days:
    """With `saves_instance`, each replan goes on from the last answer's instance."""

    def __init__(self, path, saves_instance):
        self._path, self._saves_instance = path, saves_instance

    def begin(self, instance, batches):
        self.instance, self._first_orders = deepcopy(instance), deepcopy(instance["orders"])
        self._answer = evaluate(instance, batches)
        assert self._answer.feasible, self._answer.violations
        self._write(instance_from(instance))

    def change(self, changes):
        self.instance = changed(self.instance, changes)

    def order(self, name):
        return next(order for order in self.instance["orders"] if order["id"] == name)

    def remove(self, *names):
        """Fixed batches are left as they are, as when an export replaces the orders."""
        self.instance["orders"] = [o for o in self.instance["orders"] if o["id"] not in names]

    def add(self, *orders):
        self.instance["orders"] = [*self.instance.get("orders", ()), *deepcopy(orders)]

    def bring_back(self, name):
        """As it was on the first day."""
        self.add(*(order for order in self._first_orders if order["id"] == name))

    def index(self, machine, start):
        places = [(batch.machine, batch.start) for batch in self.plan().batches]
        return places.index((machine, start))

    def plan(self):
        return files.read_update(self._path, instance_from(self.instance)).plan

    def replan(self, now, **options):
        request = replan_request(self.instance, now, MessageToDict(self.plan()), **options)
        self._answer = answer = checked(api.replan(request).response)
        assert answer.HasField("schedule"), answer.diagnosis
        self._write(answer.instance)
        if self._saves_instance:
            self.instance = MessageToDict(answer.instance)
            self.add(*map(MessageToDict, answer.left_out_orders))
        if not answer.concessions:
            self._check_beside_the_instance()
        return answer

    def _write(self, instance):
        content = files.formats.answer_bytes(self._path, instance, self._answer)
        self._path.write_bytes(content)

    def _check_beside_the_instance(self):
        instance = instance_from(self.instance)
        plan = files.read_plan(self._path, instance)
        verdict = api.evaluate(EvaluateRequest(instance=instance, schedule=plan))
        assert list(verdict.violations) == []
