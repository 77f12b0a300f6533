"""A real board on a local file, whose clock a test sets, and ways to drive its pages.

Times are the template's: "Tue 07:45" is Tuesday 2 March 2027 in Berlin.
"""

import threading
from contextlib import contextmanager
from datetime import datetime, timedelta
from itertools import count
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from google.protobuf.json_format import MessageToDict, ParseDict

import batchline_files as files
from batchline.v1 import plant_pb2 as pb
from batchline.v1 import plant_service_pb2 as rpc
from batchline_client.local_record import LocalPlants
from batchline_plant.board.serving import BoardServer
from tests.support.planner import template
from tests.support.records import QUICK
from tests.support.servers import PATIENCE, wait_for

PLANT = "plants/shop"
MONDAY = datetime(2027, 3, 1, tzinfo=ZoneInfo("Europe/Berlin"))
_DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
_request_ids = count()


def moment(when):
    day, hours, minutes = when.replace(":", " ").split()
    return MONDAY + timedelta(days=_DAYS.index(day), hours=int(hours), minutes=int(minutes))


def stamp(when):
    """For a request."""
    return moment(when).isoformat()


def typed(when):
    """For a box that takes a date and a time."""
    return f"{moment(when):%Y-%m-%dT%H:%M}"


def when(timestamp):
    return f"{timestamp.ToDatetime(MONDAY.tzinfo):%a %H:%M}"


class Board:
    """Its clock shows `now`. Calling it calls PlantService, with fields spelt as in JSON."""

    def __init__(self, folder):
        self.folder, self.now, self.port = folder, "Mon 06:00", 0
        self.start()

    def start(self):
        """After `stop`, on the same port and with the same key."""
        self.plants = LocalPlants(self.folder / "plant.db", print, self._clock)
        self._server = BoardServer(self.plants, self.port, key="the-key")
        self.port, self.address = self._server.port, self._server.address
        self.url, self.key = self.address.partition("#")[0], "the-key"
        self._thread = threading.Thread(target=self._server.serve_board)
        self._thread.start()

    def stop(self):
        self._server.should_exit = True
        self._thread.join()
        self.plants.close(PATIENCE)

    def __call__(self, method, **fields):
        request = getattr(rpc, f"{method}Request")()
        for name, default in (("parent", PLANT), ("requestId", f"test-{next(_request_ids)}")):
            if name in request.DESCRIPTOR.fields_by_camelcase_name:
                fields.setdefault(name, default)
        return self.plants.call(method, ParseDict(fields, request))

    def create(self, instance=None, **settings):
        """By default the template's plant."""
        instance = instance or files.read_instance(template(self.folder / "template.yaml"))
        plant = {"model": MessageToDict(instance), **settings}
        return self("CreatePlant", plantId="shop", plant=plant).plant

    def plan(self, name):
        """Once it is solved."""

        def solved():
            plan = self("GetPlan", name=name).plan
            return plan.state != pb.PLAN_STATE_SOLVING and plan

        return wait_for(solved, "the solver")

    def replan(self, **options):
        """Proposes a plan and releases it."""
        plan = self.plan(self("ProposePlan", **QUICK | options).plan.name)
        self("ReleasePlan", name=plan.name, etag="*")
        return self.plan(plan.name)

    def loads(self, **filters):
        return list(self("ListLoads", pageSize=5000, **filters).loads)

    def order(self, name):
        return self("GetOrder", name=f"{PLANT}/orders/{name}").order

    def _clock(self):
        return moment(self.now).timestamp()


@contextmanager
def visit(browser, address, width=1366, height=768, **options):
    """A page in a browser profile of its own. A script's error, or a call elsewhere, fails it."""
    context = browser.new_context(viewport={"width": width, "height": height}, **options)
    context.set_default_timeout(1000 * PATIENCE / 4)
    page, faults, host = context.new_page(), [], urlsplit(address).netloc

    def check_message(message):
        # A browser logs every refused call as an error.
        if message.type == "error" and "Failed to load resource" not in message.text:
            faults.append(message.text)

    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("console", check_message)
    page.on("request", lambda request: host in request.url or faults.append(request.url))
    try:
        page.goto(address)
        yield page
    finally:
        context.close()
        assert faults == []


def front(page):
    """The dialog if one is open, or else the page."""
    dialog = page.locator("dialog[open]")
    return dialog.last if dialog.count() else page


def press(page, name):
    front(page).get_by_role("button", name=name, exact=True).first.click()


def enter(page, values):
    """Fills in a form, by its labels."""
    for label, value in values.items():
        box = front(page).get_by_label(label).first
        if isinstance(value, bool):
            box.set_checked(value)
        elif box.evaluate("box => box.tagName") == "SELECT":
            box.select_option(value)
        else:
            box.fill(str(value))
