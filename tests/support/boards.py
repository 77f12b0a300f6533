"""Real boards: the command itself, or its server in a thread, and ways to drive them."""

import http.client
import json
import subprocess
import threading
from contextlib import closing, contextmanager
from urllib.parse import quote, urlsplit

import batchline_files as files
from batchline_client.board.calls import LocalCalls
from batchline_client.board.serving import BoardServer
from batchline_client.board.session import Session
from batchline_client.board.source import Source
from batchline_client.board.store import Store
from batchline_client.board.version import Version
from tests.support.command import COMMAND, environment
from tests.support.servers import PATIENCE, wait_for

_CENTRE = """async (index) => {
  const { timeline } = await import("/views/plan.js");
  const load = timeline.scene.panels[0].bars[index];
  timeline.reveal(load);
  const [x, y, width, height] = timeline.frame().box(load);
  const { left, top } = timeline.canvas.getBoundingClientRect();
  return [left + x + width / 2, top + y + height / 2];
}"""


class Board:
    """Asks what the page would ask."""

    def __init__(self, address):
        self.address, parts = address, urlsplit(address)
        self.port, self.key = parts.port, parts.fragment.removeprefix("key=")

    def request(self, path, body=None, **headers):
        headers = {"authorization": f"Bearer {self.key}"} | headers
        with closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)) as link:
            link.request("GET" if body is None else "POST", path, body, headers)
            response = link.getresponse()
            return response, response.read()

    def call(self, path, body=None):
        response, content = self.request(f"/api/{path}", body)
        assert response.status == 200, content
        return json.loads(content)

    @property
    def state(self):
        return self.call("state")

    @property
    def loads(self):
        return self.call("picture")["chart"]["panels"][0]["bars"]

    def attempt(self, action, **fields):
        return self.call(action, json.dumps({"revision": self.state.get("revision")} | fields))

    def act(self, action, **fields):
        answer = self.attempt(action, **fields)
        assert "refused" not in answer, answer
        return answer

    def refusal(self, action, **fields):
        return "\n".join(self.attempt(action, **fields)["refused"])

    def upload(self, action, name, content):
        return self.call(f"{action}?name={quote(name, safe='')}", content)

    def run(self, action, **fields):
        """Starts a solve, a replan or a promise, and returns the state at its end."""
        self.act(action, **{"solver": "heuristic", "seconds": "30"} | fields)
        return self.idle()

    def idle(self):
        return wait_for(lambda: not (state := self.state)["task"] and state, "the solver")


@contextmanager
def board_in_thread(plant, calls=None):
    """Its work is kept beside the plant, so a second one goes on from the first."""
    source = Source(plant, lambda: Version(files.read_instance(plant)))
    with closing(Store(plant.parent / "kept" / "board.sqlite")) as store:
        session = Session(calls or LocalCalls(), store, store.load(), source, {"workers": 1})
        if not session.workspace.scenarios:
            session.start(source.read(), plant.name)
        server = BoardServer(session)
        thread = threading.Thread(target=server.run)
        thread.start()
        try:
            yield Board(server.address)
        finally:
            server.stop()
            thread.join()


@contextmanager
def board_command(folder, *arguments):
    with subprocess.Popen(
        [COMMAND, "board", "--no-browser", *map(str, arguments)],
        cwd=folder,
        env=environment(BATCHLINE_BOARD_DIR=str(folder / "kept")),
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            board = Board(process.stdout.readline().split()[-1])
            board.process = process
            yield board
        finally:
            process.terminate()


def centre_of(page, load):
    """Where a load, given by its index, is on the screen. It is scrolled into view."""
    return page.evaluate(_CENTRE, load)


def drag(page, start, end, steps=4):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=steps)
    page.mouse.up()


def press(page, name):
    """Clicks a button, in the dialog if one is open."""
    dialog = page.locator("dialog[open]")
    (dialog if dialog.count() else page).get_by_role("button", name=name, exact=True).first.click()
