"""A small pottery, and a short way to call a plant's record in this process.

Times are hours from Monday 3 May 2027, 00:00 UTC.
"""

from itertools import count

from google.protobuf.json_format import ParseDict

from batchline.v1 import plant_pb2 as pb
from batchline.v1 import plant_service_pb2 as rpc
from batchline.v1.scheduler_service_pb2 import EvaluateRequest
from batchline_plant.service import PlantService
from batchline_plant.store.database import open_file
from batchline_solver import api

MONDAY = 1_809_302_400
PLANT = "plants/pottery"
QUICK = {"solver": "SOLVER_HEURISTIC", "budget": {"timeLimit": "60s", "workers": 1}}
POTTERY = {
    "clock": {"origin": "2027-05-03T00:00:00Z"},
    "stages": [
        {"id": "Glaze", "machines": [{"id": "Booth", "capacity": 10}]},
        {"id": "Fire", "machines": [{"id": "Kiln", "capacity": 10}]},
        {"id": "Sand", "machines": [{"id": "Bench", "capacity": 10}]},
    ],
    "items": [
        {
            "id": "Tile",
            "route": [{"stage": "Glaze", "duration": 60}, {"stage": "Fire", "duration": 240}],
        }
    ],
}
_request_ids = count()


def at(hours):
    stamp = pb.Plant().now_time
    stamp.FromMilliseconds(round(1000 * (MONDAY + 3600 * hours)))
    return stamp.ToJsonString()


def hours(stamp):
    return (stamp.ToMilliseconds() / 1000 - MONDAY) / 3600


def terms(name, quantity=10, due=12, **more):
    return {"orderId": name, "item": "Tile", "quantity": str(quantity), "dueTime": at(due)} | more


class Calls:
    """Its clock shows `now`, and its proposals are solved at once."""

    def __init__(self, path, **options):
        self.now, self.key, self._path, self._options = 0, "", path, options
        self.restart()

    def restart(self):
        """As a new process, with nothing in memory."""
        if hasattr(self, "database"):
            self.database.close()
        self.database = open_file(self._path)
        self.service = PlantService(
            self.database, self.solve, lambda: MONDAY + 3600 * self.now, **self._options
        )

    def solve(self, proposal):
        self.service.solve(proposal, api.Call(may_compile=False))

    def __call__(self, method, **fields):
        request = getattr(rpc, f"{method}Request")()
        names = request.DESCRIPTOR.fields_by_name
        if "parent" in names:
            fields.setdefault("parent", PLANT)
        if "request_id" in names:
            fields.setdefault("requestId", str(next(_request_ids)))
        return self.service.call(method, ParseDict(fields, request), self.key)

    def create(self, model=POTTERY, **settings):
        return self("CreatePlant", plantId="pottery", plant={"model": model, **settings}).plant

    def update(self, **settings):
        plant = {"name": PLANT, "etag": "*", **settings}
        return self("UpdatePlant", plant=plant, updateMask=",".join(settings))

    def send(self, *orders, **options):
        return self("ImportOrders", orders=list(orders), **{"wholeBook": True} | options)

    def edit(self, name, **values):
        order = {"name": f"{PLANT}/orders/{name}", "etag": "*", "terms": values}
        return self("UpdateOrder", order=order, updateMask=",".join(f"terms.{v}" for v in values))

    def report(self, kind, time=None, **fields):
        report = {"kind": f"REPORT_KIND_{kind}", **fields}
        report |= {} if time is None else {"time": at(time)}
        return self("SubmitReports", reports=[report])

    def propose(self, **options):
        return self.plan(self("ProposePlan", **QUICK | options).plan.name)

    def promise(self, order, seconds=1):
        asked = self("ProposePromise", order=order, budget={"timeLimit": f"{seconds}s"})
        return self.plan(asked.plan.name)

    def plan(self, name):
        """Any schedule of a solver's obeys its own instance."""
        plan = self("GetPlan", name=name).plan
        if plan.answer.HasField("schedule") and not plan.violations:
            request = EvaluateRequest(instance=plan.answer.instance, schedule=plan.answer.schedule)
            assert list(api.evaluate(request).violations) == []
        return plan

    def release(self, plan):
        self("ReleasePlan", name=plan.name, etag="*")
        return self.plan(plan.name)

    def replan(self, now=None, **options):
        self.now = self.now if now is None else now
        return self.release(self.propose(**options))

    def order(self, name):
        return self("GetOrder", name=f"{PLANT}/orders/{name}").order

    def parts(self, name):
        """By steps done and the load that they are in, how many."""
        places = {}
        for each in self.order(name).parts:
            place = (each.steps_done, each.load) if each.load else each.steps_done
            places[place] = places.get(place, 0) + float(each.quantity)
        return places

    def load(self, name):
        return self("GetLoad", name=f"{PLANT}/loads/{name}").load

    def loads(self, **filters):
        return list(self("ListLoads", pageSize=5000, **filters).loads)


def lots(plan, order):
    """Each of the order's as (machine, start in hours, quantity)."""
    batches = plan.answer.schedule.batches
    found = ((b, lot) for b in batches for lot in b.lots if lot.order == order)
    return sorted(((b.machine, b.start / 60, lot.quantity) for b, lot in found), key=lambda x: x[1])


def said(holder):
    """The sentences of a response's notices, or of a plan's."""
    notices = holder.answer.revision.notices if hasattr(holder, "answer") else holder.notices
    return " ".join(notice.message for notice in notices)
