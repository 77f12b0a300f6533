"""Runs `batchline plant` in this process, on a small tile works in the week of 5 May 2025."""

import json
import shlex
from pathlib import Path

from batchline_client.cli.running import run

HEADER = "Order,Status,Item,Quantity,Manufactured Qty,Due"
GLAZE, SAND = "{stage: Glaze, duration: 1h}", "{stage: Sand, duration: 1h}"
FIRE, DRY_AND_FIRE = "{stage: Fire, duration: 4h}", "{stage: Fire, duration: 4h, minWait: 48h}"
_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat")


def dated(text):
    """Turns "Tue 06:00" into that day's date and time."""
    for number, day in enumerate(_DAYS, 5):
        text = text.replace(f"{day} ", f"2025-05-{number:02} ")
    return text


def write_works(*route, item="", kiln="", name="works.yaml"):
    Path(name).write_text(f"""
clock: {{timeZone: UTC, origin: 2025-05-05 00:00}}
resources: [{{id: Saggar, supplies: [{{quantity: 10}}]}}]
stages:
  - {{id: Sand, machines: [{{id: Bench, capacity: 10}}]}}
  - {{id: Glaze, machines: [{{id: Booth, capacity: 10}}]}}
  - {{id: Fire, machines: [{{id: Kiln, capacity: 10, {kiln}}}]}}
items:
  - {{id: Tile, route: [{", ".join(route)}], {item}}}
""")


class Planner:
    """Types commands. `out` and `err` are what the last one printed."""

    def __init__(self, capsys, *flags):
        self._capsys, self._flags = capsys, flags

    def __call__(self, command, status=0):
        got = run(["plant", *shlex.split(dated(command)), *self._flags])
        self.out, self.err = self._capsys.readouterr()
        assert got == status, self.err
        return " ".join(f"{self.out} {self.err}".split())

    def json(self, command, status=0):
        self(f"{command} --json", status)
        return json.loads(self.out)

    def create(self, *route, **more):
        write_works(*route, **more)
        self("create works.yaml --clock hold")

    def imports(self, *rows, flags="", header=HEADER, status=0):
        Path("export.csv").write_text(dated("\n".join([header, *rows])))
        return self(f"import export.csv {flags}", status)

    def replans(self, now=None):
        """Replans and releases. Returns the lots yet to start: machine, order, quantity, start."""
        when = f"--now '{now}'" if now else ""
        plan = self.json(f"replan --solver heuristic {when}")
        self(f"release {when}")
        return sorted(
            (batch["machine"], lot["order"], lot["quantity"], _day_and_time(batch))
            for batch in plan["answer"].get("schedule", {}).get("batches", [])
            for lot in batch["lots"]
            if batch["startTime"] >= plan["nowTime"]
        )

    def terms(self):
        """By id, those of the orders that are not closed."""
        orders = self.json("orders").get("orders", [])
        return {order["terms"]["orderId"]: order["terms"] for order in orders}

    def loads(self, machine):
        return [load["loadId"] for load in self.json(f"loads --all --machine {machine}")["loads"]]


def _day_and_time(batch):
    start = batch["startTime"]
    day = int(start[8:10]) - 5
    return f"{_DAYS[day]} {start[11:16]}" if 0 <= day < len(_DAYS) else start
