"""A planner who runs the real command against a real Tryton, in a week that starts after today."""

import json
import subprocess
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import openpyxl

from batchline_client import Client
from tests.support.command import COMMAND, batchline, environment

ZONE = ZoneInfo("Europe/Berlin")
MON, TUE, WED, THU, FRI, SAT = (
    date.today() + timedelta(days=14 - date.today().weekday() + n) for n in range(6)
)
_CAPACITIES = {"Washer": 60, "Furnace 1": 60, "Furnace 2": 30, "Oven": 80}
_DURATIONS = {"Wash": "1h", "Harden": "6h", "Temper": "3h"}


def at(day, hour):
    return datetime.combine(day, time(), ZONE) + timedelta(hours=hour)


def fill_in(path, only=None):
    """Types capacities and durations into a draft's empty cells."""
    book = openpyxl.load_workbook(path)
    for sheet, key, column, values in (
        ("Machines", "Machine", "Capacity", _CAPACITIES),
        ("Routes", "Stage", "Duration", _DURATIONS),
    ):
        header, *rows = book[sheet].iter_rows()
        names = [cell.value for cell in header]
        for row in (row for row in rows if row[names.index(key)].value and only in (None, sheet)):
            cell = row[names.index(column)]
            cell.value = cell.value or values.get(row[names.index(key)].value, 10)
    book.save(path)


class Office:
    def __init__(self, tryton, proxy):
        self.proxy, self.now = proxy, at(MON, 6)
        self.login = ["--url", proxy.url, "--user", "admin"]
        self.secret = {"BATCHLINE_ERP_PASSWORD": tryton.password}

    def run(self, *flags, status=0):
        """`sync tryton`, with no time given."""
        return batchline("sync", "tryton", *self.login, *flags, status=status, env=self.secret)

    def sync(self, *flags, status=0):
        return json.loads(self.run(*self._when(), "--json", *flags, status=status).stdout)

    @contextmanager
    def syncing(self, *flags):
        command = [COMMAND, "sync", "tryton", *self.login, *(flags or self._when())]
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        with subprocess.Popen(command, env=environment(**self.secret), **streams) as process:
            try:
                yield process
            finally:
                process.kill()

    def plant(self, *arguments):
        return batchline("plant", *arguments, *self._when())

    def set_up(self):
        self.run()
        fill_in("tryton.xlsx")
        self.plant("create", "tryton.xlsx", "--assume", "nothing", "--clock", "hold")

    def replan(self):
        self.plant("replan", "--solver", "heuristic")
        self.plant("release")

    @contextmanager
    def record(self):
        with Client.local("plant.db") as client:
            yield client.plant("tryton", now=self.now)

    def orders(self):
        with self.record() as plant:
            return {order.terms.order_id: order for order in plant.list_orders()}

    def dues(self):
        """By id, the day at whose end each order is due."""
        ends = {
            name: order.terms.due_time.ToDatetime(ZONE) for name, order in self.orders().items()
        }
        return {name: (end - timedelta(minutes=1)).date() for name, end in ends.items()}

    def _when(self):
        return ["--now", f"{self.now:%Y-%m-%d %H:%M}"]
