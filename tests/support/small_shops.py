"""Shops of a few machines, written in a line or two, for tests of bounds and diagnosis."""

from batchline_solver import heuristic
from batchline_solver.method import Budget
from batchline_solver.what_if.trials import ignore


def machine(id="oven", capacity=1, **more):
    return {"id": id, "capacity": capacity, **more}


def step(stage="cure", duration=10, **more):
    return {"stage": stage, "duration": duration, **more}


def order(id, due, quantity=1, item="part", **more):
    return {"id": id, "item": item, "quantity": quantity, "due": due, **more}


def fixed(machine, start, end, order, step=0, quantity=1):
    lot = {"order": order, "step": step, "quantity": quantity}
    return {"machine": machine, "start": start, "end": end, "lots": [lot]}


def windows(*pairs):
    return [{"start": start, "end": end} for start, end in pairs]


def shop(orders, stages=None, routes=None, size=1, changeovers=(), **more):
    """By default one oven for one part at a time, and one item that takes 10 ticks in it.

    `stages` maps ids to machines, and `routes` maps items to steps.
    """
    return {
        "stages": [
            {"id": id, "machines": machines, "changeovers": list(changeovers)}
            for id, machines in (stages or {"cure": [machine()]}).items()
        ],
        "items": [
            {"id": id, "size": size, "route": route}
            for id, route in (routes or {"part": [step()]}).items()
        ],
        "orders": orders,
        **more,
    }


def quick_plan(problem):
    return heuristic.solve(problem, Budget(), None, ignore).plan
