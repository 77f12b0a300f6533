"""A simulated shop floor, part by part. It shares no code with the product.

Times are whole minutes from the start of `records`' Monday.
"""

from collections import Counter
from dataclasses import dataclass, field

from tests.support.shop_rules import DAYS

MACHINES = {"Press": "Form", "Booth": "Glaze", "K1": "Fire", "K2": "Fire", "Bench": "Sand"}
MINUTES = {"Form": 50, "Glaze": 70, "Fire": 230, "Sand": 40}
CAPACITY, MOULDS, SAGGARS = 6, 14, 9
RACK = 4  # parts that can wait after glazing, under the rule "storage"
NEW_RULES = "inputs", "storage", "tariffs", "start within"
BENCH_HOURS = range(6 * 60, 12 * 60)  # of each day. Its work pauses outside them.
# A jug is in a mould from its first step to the end of its second. All that is fired has a saggar.
JUG = ("Form", "Glaze", "Fire")
TILE_ROUTES = [("Glaze", "Fire"), ("Sand", "Glaze", "Fire"), ("Glaze", "Sand", "Fire")]


@dataclass(eq=False)
class Part:
    done: int = 0
    run: "Run | None" = None
    counts: bool = True  # False while it only waits for its run to end


@dataclass(eq=False)
class Order:
    item: str
    due: int
    parts: list
    state: str = "OPEN"
    booked: int = 0
    ordered: int = 0  # as the ERP has it
    inputs: list = field(default_factory=list)  # the orders that its second step needs
    release: int = 0


@dataclass(eq=False)
class Run:
    load: str
    machine: str
    start: int
    end: int
    usual_end: int
    size: int
    moulds: int
    told: dict = field(default_factory=dict)


class Floor:
    def __init__(self, rules=()):
        self.rules = rules
        self.now, self.orders, self.running, self.down = 0, {}, {}, {}
        self.has_run = set()
        self.routes = {"Jug": JUG, "Tile": TILE_ROUTES[0]}

    def model(self):
        def item(name, route):
            tools = [{"resource": "Saggar", "fromStep": len(route) - 1}]
            tools += [{"resource": "Mould", "toStep": 1}] if name == "Jug" else []
            steps = [{"stage": s, "duration": MINUTES[s], "recipe": s} for s in route]
            soon = {"startWithin": 600} if "start within" in self.rules else {}
            return {"id": name, "route": steps, "tools": tools, **soon}

        def stage(name):
            ids = [machine for machine, its in MACHINES.items() if its == name]
            shift = {"days": DAYS, "start": "06:00", "end": "12:00"}
            hours = {"pauses": True, "weeklyShifts": [shift]} if name == "Sand" else {}
            machines = [
                {"id": m, "capacity": CAPACITY, "power": MINUTES[name], **hours} for m in ids
            ]
            rack = {"storage": RACK} if name == "Glaze" and "storage" in self.rules else {}
            return {"id": name, "machines": machines, **rack}

        supplies = {"Mould": MOULDS, "Saggar": SAGGARS}
        day = {"price": 2, "weeklyShifts": [{"days": DAYS, "start": "08:00", "end": "20:00"}]}
        prices = {
            "tariffs": [{"price": 1}, day],
            "objective": {"actualFlowTime": 9, "energyCost": 1},
        }
        return (prices if "tariffs" in self.rules else {}) | {
            "clock": {"origin": "2027-05-03T00:00:00Z"},
            "stages": [stage(name) for name in MINUTES],
            "items": [item(*each) for each in self.routes.items()],
            "resources": [{"id": n, "supplies": [{"quantity": q}]} for n, q in supplies.items()],
        }

    def route(self, name):
        return self.routes[self.orders[name].item]

    def waiting(self, name, step):
        return [part for part in self.orders[name].parts if part.done == step and not part.run]

    def places(self, name):
        """By steps done and whether they are in a machine, how many parts."""
        return Counter((part.done, part.run is not None) for part in self.orders[name].parts)

    def moulds_waiting(self):
        """Those of formed jugs that are not in a machine. A closed order gives them back."""
        jugs = (o for o in self.orders.values() if o.item == "Jug" and o.state != "CLOSED")
        return sum(part.done == 1 and not part.run for order in jugs for part in order.parts)

    def unmade_inputs(self, name):
        return [
            needed
            for needed in self.orders[name].inputs
            if self.orders[needed].state != "CLOSED"
            and any(part.done < len(self.route(needed)) for part in self.orders[needed].parts)
        ]

    def glazed(self):
        """By open order, the parts that wait after glazing."""
        names = (name for name, order in self.orders.items() if order.state == "OPEN")
        return Counter({n: len(self.waiting(n, self.route(n).index("Glaze") + 1)) for n in names})

    def is_free(self, machine):
        return machine not in self.running and machine not in self.down

    def can_run(self, machine, lots):
        def has(name, step, quantity):
            is_open = name in self.orders and self.orders[name].state == "OPEN"
            suits = is_open and self.route(name)[step : step + 1] == (MACHINES[machine],)
            is_ready = suits and not (step == 1 and self.unmade_inputs(name))
            return is_ready and len(self.waiting(name, step)) >= quantity

        if not (self.is_free(machine) and all(has(*lot) for lot in lots)):
            return False
        size, runs = sum(quantity for _, _, quantity in lots), self.running.values()
        if MACHINES[machine] == "Fire":
            return size + sum(r.size for r in runs if MACHINES[r.machine] == "Fire") <= SAGGARS
        held = self.moulds_waiting() + sum(run.moulds for run in runs)
        return MACHINES[machine] != "Form" or size + held <= MOULDS

    def start(self, load, machine, lots, extra=0):
        usual, left = self.now, MINUTES[MACHINES[machine]]
        while left:
            left -= machine != "Bench" or usual % 1440 in BENCH_HOURS
            usual += 1
        moulds = sum(n for name, step, n in lots if self.orders[name].item == "Jug" and step < 2)
        run = Run(load, machine, self.now, usual + extra, usual, sum(x[2] for x in lots), moulds)
        for name, step, quantity in lots:
            for part in self.waiting(name, step)[:quantity]:
                part.run = run
        self.running[machine] = run
        self.has_run.add(load)
        return run

    def contents(self, run):
        """By order and step, the parts whose step it does."""
        parts = ((name, p) for name, order in self.orders.items() for p in order.parts)
        return Counter((name, p.done) for name, p in parts if p.run is run and p.counts)

    def unload(self, run, *, is_good):
        for order in self.orders.values():
            for part in (part for part in order.parts if part.run is run):
                part.done += is_good and part.counts
                part.run, part.counts = None, True
        del self.running[run.machine]

    def change_route(self, new):
        """Tiles go on after the last stage that they have been through."""
        old, self.routes["Tile"] = self.routes["Tile"], new
        for order in (order for order in self.orders.values() if order.item == "Tile"):
            for part in order.parts:
                is_at_work = part.run and part.counts
                if is_at_work and old[part.done] in new:
                    part.done = new.index(old[part.done])
                    continue
                part.counts = not part.run
                behind = [new.index(stage) + 1 for stage in old[: part.done] if stage in new]
                part.done = max(behind, default=0)
