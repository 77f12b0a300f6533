"""A small shop and real answers about it, for tests of what is drawn from them."""

from batchline.v1.schedule_pb2 import Schedule
from batchline.v1.scheduler_service_pb2 import EvaluateRequest
from batchline_client.requests import compare_request, solve_request
from batchline_solver import api
from tests.support.builders import instance_from


def shop(name=str, rush_may_be_late=True):
    """Three orders in Berlin, of which RUSH cannot be on time. `name` rewrites every id.

    Tick 0 is Monday 1 March 2027, 06:00 in the plant.
    """
    shifts = [{"days": ["MONDAY", "TUESDAY", "WEDNESDAY"], "start": "06:00", "end": "18:00"}]

    def stage(id, machine):
        machine = {"id": name(machine), "capacity": 10, "setup": 15, "weeklyShifts": shifts}
        return {"id": name(id), "machines": [machine]}

    def order(id, quantity, due, **more):
        return {"id": name(id), "item": name("rib"), "quantity": quantity, "due": due, **more}

    route = [{"stage": name("layup"), "duration": 120}, {"stage": name("cure"), "duration": 240}]
    return instance_from(
        {
            "name": name("Shop"),
            "clock": {"origin": "2027-03-01T05:00:00Z", "timeZone": "Europe/Berlin"},
            "stages": [stage("layup", "table"), stage("cure", "oven")],
            "items": [{"id": name("rib"), "route": route}],
            "orders": [
                order("RUSH", 4, 300, allowLate=rush_may_be_late),
                order("WO-1", 12, 2160, release=1440),
                order("WO-2", 3, 2160, release=1440),
            ],
        }
    )


def solved(instance):
    return api.solve(solve_request(instance, solver="heuristic"), api.Call())


def compared(instance):
    request = compare_request(instance, ["heuristic", "cp-sat-cold"], {"time_limit": 60})
    return api.compare(request, api.Call())


def evaluated(instance, batches):
    request = EvaluateRequest(instance=instance, schedule=Schedule(batches=batches))
    return api.evaluate(request, api.Call())
