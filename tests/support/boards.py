"""Real boards, and ways to drive their pages.

Times are the template's: "Tue 07:45" is Tuesday 2 March 2027 in Berlin.
"""

import http.client
import json
import subprocess
import threading
from contextlib import closing, contextmanager
from datetime import datetime, timedelta
from itertools import count
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo

from google.protobuf.json_format import MessageToDict, ParseDict
from playwright.sync_api import expect

from batchline.v1 import plant_pb2 as pb
from batchline.v1 import plant_service_pb2 as rpc
from batchline.v1.scheduler_service_pb2 import EvaluateRequest
from batchline_client.local_record import LocalPlants
from batchline_plant.board.local.files import Start
from batchline_plant.board.local.serving import BoardServer
from batchline_solver import api
from tests.support.command import COMMAND, environment
from tests.support.records import QUICK
from tests.support.servers import PATIENCE, wait_for
from tests.support.templates import template_instance

PLANT, SERVICE = "plants/shop", "/batchline.v1.PlantService"
MONDAY = datetime(2027, 3, 1, tzinfo=ZoneInfo("Europe/Berlin"))
_DAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
_request_ids = count()
_POINT_OF = """async (key) => {
  const { timeline } = await import("./plan/tab.js");
  const bar = timeline.scene.barOf.get(key);
  timeline.reveal(bar);
  const { x, y } = timeline.pointOf(bar);
  return [x, y, timeline.frame().timePerPixel];
}"""
_PASTE = """(text) => {
  const clipboardData = new DataTransfer();
  clipboardData.setData("text/plain", text);
  document.activeElement.dispatchEvent(new ClipboardEvent("paste", { clipboardData }));
}"""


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


class Plant:
    """Calling it calls PlantService, with fields spelt as in JSON."""

    def __init__(self, call, name=PLANT):
        self.call, self.name = call, name

    def __call__(self, method, **fields):
        request = getattr(rpc, f"{method}Request")()
        for name, default in (("parent", self.name), ("requestId", f"test-{next(_request_ids)}")):
            if name in request.DESCRIPTOR.fields_by_camelcase_name:
                fields.setdefault(name, default)
        return self.call(method, ParseDict(fields, request))

    def create(self, instance=None, **settings):
        """By default the template's plant."""
        plant = {"model": MessageToDict(instance or template_instance()), **settings}
        return self("CreatePlant", plantId=self.name.split("/")[1], plant=plant).plant

    def get(self):
        return self("GetPlant", name=self.name).plant

    def plan(self, name):
        """Once it is solved."""

        def solved():
            plan = self("GetPlan", name=name).plan
            return plan.state != pb.PLAN_STATE_SOLVING and plan

        return wait_for(solved, "the solver")

    def propose(self, **options):
        return self.plan(self("ProposePlan", **QUICK | options).plan.name)

    def replan(self, **options):
        plan = self.propose(**options)
        self("ReleasePlan", name=plan.name, etag="*")
        return self.plan(plan.name)

    def in_force(self):
        """Its answer, once the checker has passed it and its waiting loads are the record's."""
        answer = self.plan(self.get().released_plan).answer
        request = EvaluateRequest(instance=answer.instance, schedule=answer.schedule)
        assert list(api.evaluate(request).violations) == []
        planned = {(b.load, b.machine, b.start_time.seconds) for b in answer.schedule.batches}
        waiting = self.loads(state="LOAD_STATE_WAITING")
        assert {(x.load_id, x.machine, x.start_time.seconds) for x in waiting} <= planned
        return answer

    def loads(self, **filters):
        return list(self("ListLoads", pageSize=5000, **filters).loads)

    def load(self, name):
        return self("GetLoad", name=f"{self.name}/loads/{name}").load

    def load_of(self, order, step):
        """The id of the first load with this step."""
        loads = self.loads(order=order)
        return next(
            x.load_id for x in loads if (order, step) in {(y.order, y.step) for y in x.lots}
        )

    def order(self, name):
        return self("GetOrder", name=f"{self.name}/orders/{name}").order

    def edit(self, name, **values):
        order = {"name": f"{self.name}/orders/{name}", "etag": "*", "terms": values}
        return self("UpdateOrder", order=order, updateMask=",".join(f"terms.{v}" for v in values))

    def reports(self):
        """Those that count."""
        events = self("ListEvents", kind="EVENT_KIND_REPORT").events
        return [event for event in events if not event.retracted_by]

    def to_run(self, order):
        """By step, how many parts the plan in force has yet to start."""
        found = {}
        for load in self.loads(order=order, state="LOAD_STATE_WAITING"):
            for lot in (lot for lot in load.lots if lot.order == order):
                found[lot.step] = found.get(lot.step, 0) + int(lot.quantity)
        return found


class Board(Plant):
    """The local host in a thread, on a clock that shows `now`."""

    def __init__(self, folder, solver=None):
        super().__init__(lambda method, request: self.plants.call(method, request))
        self.folder, self.now, self.port, self.key = folder, "Mon 06:00", 0, "the-key"
        self._solver = solver
        self.start()

    def start(self):
        """After `stop`, on the same port and with the same key."""
        record = self.folder / "plant.db"
        self.plants = LocalPlants(record, print, lambda: moment(self.now).timestamp(), self._solver)
        routes = Start(record, budget={"workers": 1}).routes()
        self._server = BoardServer(self.plants, routes, self.port, key=self.key)
        self.port, self.address = self._server.port, self._server.address
        self.url = self.address.partition("#")[0]
        self._thread = threading.Thread(target=self._server.serve_board)
        self._thread.start()

    def stop(self):
        self._server.should_exit = True
        self._thread.join()
        self.plants.close()

    def go_to(self, now, *pages):
        """A page would read the time again within a minute."""
        self.now = now
        day, time = now.split()
        for page in pages:
            module = "station" if "/floor/" in page.url else "state"
            page.evaluate(f"import('./{module}.js').then(({{ refresh }}) => refresh())")
            expect(page.locator("header")).to_contain_text(f"{day} {moment(now).day} Mar {time}")


def send(port, path, body=None, **headers):
    """The response, and the first line of its body."""
    headers = {"content-type": "application/json"} | headers
    body = body if body is None or isinstance(body, str) else json.dumps(body)
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=PATIENCE)) as link:
        link.request("GET" if body is None else "POST", path, body, headers)
        response = link.getresponse()
        return response, response.readline()


@contextmanager
def board_command(folder, *arguments, plant=PLANT):
    """`batchline board`, whose PlantService is called over HTTP. `said` has its remarks so far."""
    log = folder / "board.log"
    with (
        log.open("w") as remarks,
        subprocess.Popen(
            [COMMAND, "board", "--no-browser", *map(str, arguments)],
            cwd=folder,
            env=environment(BATCHLINE_BOARD_DIR=str(folder / "kept")),
            stdout=subprocess.PIPE,
            stderr=remarks,
            text=True,
        ) as process,
    ):

        def call(method, request):
            key = {"authorization": f"Bearer {parts.fragment.removeprefix('key=')}"}
            response, line = send(parts.port, f"{SERVICE}/{method}", MessageToDict(request), **key)
            assert response.status == 200, line
            return ParseDict(json.loads(line), getattr(rpc, f"{method}Response")())

        try:
            board, printed = Plant(call, plant), process.stdout.readline()
            assert printed, log.read_text()
            board.address, board.process, board.said = printed.split()[-1], process, log.read_text
            board.port = (parts := urlsplit(board.address)).port
            yield board
        finally:
            process.terminate()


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
        assert faults == [], faults


def dialog(page):
    return page.locator("dialog[open]").last


def press(place, name):
    """Clicks a button in a page, or in a part of one."""
    place.get_by_role("button", name=name, exact=True).first.click()


def open_tab(page, name):
    """Waits for it too: a click that found a button of the last tab would wait for ever."""
    (link := page.get_by_role("navigation").get_by_role("link", name=name, exact=True)).click()
    expect(link).to_have_attribute("aria-current", "page")


def enter(page, values):
    """Fills in the open dialog, by its labels."""
    for label, value in values.items():
        # The text of a label that holds a list has all the list's options too.
        named = dialog(page).locator(f'label:has(> span:text-is("{label}")) > :last-child')
        expect(named.or_(other := dialog(page).get_by_label(label)).first).to_be_visible()
        box = (named if named.count() else other).first
        if isinstance(value, bool):
            box.set_checked(value)
        elif box.evaluate("box => box.tagName") == "SELECT":
            box.select_option(value)
        else:
            box.fill(str(value))


def submit(page, values, button):
    """Also waits for the dialog to close."""
    enter(page, values)
    press(dialog(page), button)
    expect(page.locator("dialog[open]")).to_have_count(0)


def refused(page, values, button):
    """What the dialog then says."""
    enter(page, values)
    press(dialog(page), button)
    alert = dialog(page).get_by_role("alert")
    expect(alert).not_to_be_empty()
    return alert.inner_text()


def propose(page, **values):
    press(page.locator("header"), page.locator("header button").last.inner_text())
    submit(page, {"Solver": "SOLVER_HEURISTIC", "Seconds to think": 60} | values, "Start")
    expect(page.get_by_role("button", name="Release")).to_be_visible()


def release(page):
    press(page, "Release")
    expect(page.get_by_role("button", name="Release")).to_have_count(0)
    expect(page.locator(".toast")).to_contain_text("is in force")


def replan(page, **values):
    propose(page, **values)
    release(page)


def choose_file(page, button, path):
    with page.expect_file_chooser() as chooser:
        press(page, button)
    chooser.value.set_files(path)


def pick(page, key):
    """Clicks a load of the chart, by its id or its index in a proposal, as in "#3"."""
    page.mouse.click(*page.evaluate(_POINT_OF, key)[:2])
    expect(page.get_by_role("button", name="Close details")).to_be_visible()


def drag(page, key, hours, steps=4):
    x, y, milliseconds = page.evaluate(_POINT_OF, key)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 3_600_000 * hours / milliseconds, y, steps=steps)
    page.mouse.up()


def paste(page, table, text):
    """Into the table editor, as from a spreadsheet."""
    page.get_by_role("group", name="Tables").last.get_by_role("button", name=table).first.click()
    page.evaluate(_PASTE, text)
