"""A real trytond on a copy of the database that scripts/check_tryton.sh made, and its users' work.

It shares no code with the connector.
"""

import base64
import gzip
import json
import os
import re
import shutil
import sqlite3
import subprocess
import threading
from contextlib import closing, contextmanager
from datetime import UTC, date
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from tests.support.servers import wait_for

CENTRES = {"Wash": ["Washer"], "Harden": ["Furnace 1", "Furnace 2"], "Temper": ["Oven"]}
PRODUCTS = {
    "Gear": ("Unit", ["Wash", "Harden", "Temper"]),
    "Shaft": ("Unit", ["Harden", "Temper", "Temper"]),
    "Powder": ("Kilogram", ["Temper"]),
}


@contextmanager
def running_tryton(folder):
    install = Path(os.environ["BATCHLINE_TEST_TRYTON"])
    folder.mkdir(exist_ok=True)
    shutil.copy(install / "erp.sqlite", folder)
    settings, log = folder / "trytond.conf", folder / "trytond.log"
    settings.write_text(
        f"[database]\nuri = sqlite://\npath = {folder}\n[web]\nlisten = 127.0.0.1:0\n"
    )
    command = [install / "env/bin/trytond", "-c", settings, "-d", "erp", "-v", "-v"]
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    with (
        log.open("w") as output,
        subprocess.Popen(command, stdout=output, stderr=output, env=environment) as process,
    ):

        def address():
            assert process.poll() is None, log.read_text()
            return re.search(r"Running on http://(127\.0\.0\.1:[0-9]+)", log.read_text())

        try:
            wait_for(address, "trytond's address")
            yield Tryton(address()[1], (install / "password").read_text().strip(), folder)
        finally:
            process.kill()


def post(address, body, authorization, path="/erp/rpc/"):
    headers = {"Content-Type": "application/json", "Accept-Encoding": "gzip"}
    with closing(HTTPConnection(address, timeout=600)) as connection:
        connection.request("POST", path, body, headers | {"Authorization": authorization})
        response = connection.getresponse()
        data = response.read()
    return response.status, gzip.decompress(data) if response.getheader(
        "Content-Encoding"
    ) else data


def _encoded(value):
    if isinstance(value, date):
        return {"__class__": "date", "year": value.year, "month": value.month, "day": value.day}
    return {"__class__": "timedelta", "seconds": value.total_seconds()}


def _decoded(fields):
    is_date = fields.get("__class__") == "date"
    return date(fields["year"], fields["month"], fields["day"]) if is_date else fields


class Tryton:
    """A heat-treatment shop in Berlin, with the centres and products above."""

    def __init__(self, address, password, folder):
        self.address, self.password, self._folder = address, password, folder
        self._authorization, self._context = "", {}
        user, token, *_ = self._rpc("common.db.login", "admin", {"password": password})
        self._authorization = (
            "Session " + base64.b64encode(f"admin:{user}:{token}".encode()).decode()
        )
        self.company = self.create(
            "company.company",
            party=self.create("party.party", name="Hardening Works"),
            currency=self.create("currency.currency", name="Euro", code="EUR"),
            timezone="Europe/Berlin",
        )
        self.call("res.user.write", [user], self.membership())
        self._context = {"company": self.company}
        [self.warehouse] = self.call("stock.location.search", [["type", "=", "warehouse"]])
        self.location = self.read("stock.location", self.warehouse, "production_location")
        self.units = {row["name"]: row["id"] for row in self.rows("product.uom", "name")}
        count = self.read("product.uom", self.units["Unit"], "category")
        self.units["Dozen"] = self.create(
            "product.uom", name="Dozen", symbol="dz", category=count, factor=12, rate=0.083333333333
        )
        self._shop = self.create("production.work.center", name="Shop", warehouse=self.warehouse)
        self.centres, self._operations, self._products = {}, {}, {}
        for stage, names in CENTRES.items():
            self.add_stage(stage, names)
        for name, (unit, stages) in PRODUCTS.items():
            self.add_product(name, unit, stages)

    def membership(self):
        return {"companies": [["add", [self.company]]], "company": self.company}

    def add_stage(self, stage, names):
        category = self.create("production.work.center.category", name=stage)
        self._operations[stage] = self.create(
            "production.routing.operation", name=stage, work_center_category=category
        )
        for name in names:
            place = {"parent": self._shop, "warehouse": self.warehouse}
            self.centres[name] = self.create(
                "production.work.center", name=name, category=category, **place
            )

    def add_product(self, name, unit, stages):
        uom = self.units[unit]
        template = self.create(
            "product.template", name=name, type="goods", default_uom=uom, producible=True
        )
        product = self.create("product.product", template=template)
        outputs = [["create", [{"product": product, "quantity": 1, "unit": uom}]]]
        bom = self.create("production.bom", name=name, outputs=outputs)
        steps = [["create", [{"operation": self._operations[stage]} for stage in stages]]]
        routing = self.create("production.routing", name=name, steps=steps, boms=[["add", [bom]]])
        self._products[name] = {"product": product, "bom": bom, "routing": routing, "unit": uom}

    def consume(self, product, component):
        """Adds a line to the product's bill of materials."""
        line = {name: self._products[component][name] for name in ("product", "unit")}
        self.create("production.bom.input", bom=self._products[product]["bom"], quantity=1, **line)

    def values(self, product, quantity, due, unit=None):
        return self._products[product] | {
            "quantity": quantity,
            "planned_start_date": due,
            "planned_date": due,
            "warehouse": self.warehouse,
            "location": self.location,
            "work_center": self._shop,
            **({"unit": self.units[unit]} if unit else {}),
        }

    def produce(self, product, quantity, due, unit=None, **more):
        """A draft."""
        return self.create("production", **self.values(product, quantity, due, unit) | more)

    def press(self, production, *buttons):
        for button in buttons:
            self.call(f"production.{button}", [production])

    def begin(self, production):
        self.press(production, "wait", "assign_force", "run")

    def change(self, production, **values):
        self.call("production.write", [production], values)

    def works(self, production):
        domain = [["production", "=", production]]
        return self.rows("production.work", "work_center.name", "state", domain=domain)

    def start_cycle(self, work, time):
        cycle = self.create("production.work.cycle", work=work)
        self.call("production.work.cycle.run", [cycle])
        self._stamp(cycle, time)
        return cycle

    def end_cycle(self, cycle, time, length):
        self.call("production.work.cycle.write", [cycle], {"duration": length})
        self.call("production.work.cycle.do", [cycle])
        self._stamp(cycle, time)

    def _stamp(self, cycle, time):
        """Tryton's clock is the real one, and a test's days pass faster."""
        text = f"{time.astimezone(UTC):%Y-%m-%d %H:%M:%S}"
        with closing(sqlite3.connect(self._folder / "erp.sqlite", timeout=60)) as db, db:
            db.execute(
                "update production_work_cycle set write_date = ? where id = ?", (text, cycle)
            )

    def contents(self):
        """All that a connector could change."""
        return [
            self.rows("production", "_timestamp", "planned_start_date", "planned_date", "state"),
            self.rows("production.work", "_timestamp", "work_center"),
            self.rows("ir.note", "message", "resource"),
        ]

    def rows(self, model, *fields, domain=()):
        return self.call(f"{model}.search_read", domain, 0, None, [["id", "ASC"]], fields)

    def read(self, model, record, field):
        return self.call(f"{model}.read", [record], [field])[0][field]

    def create(self, model, /, **values):
        return self.call(f"{model}.create", [values])[0]

    def call(self, method, *arguments):
        return self._rpc(f"model.{method}", *arguments, self._context)

    def _rpc(self, method, *arguments):
        body = json.dumps({"id": 1, "method": method, "params": arguments}, default=_encoded)
        status, data = post(self.address, body, self._authorization)
        assert status == 200, (method, status, data)
        answer = json.loads(data, object_hook=_decoded)
        assert "error" not in answer, (method, answer["error"])
        return answer["result"]


@contextmanager
def proxy_to(tryton):
    """Yields a server that lists the `calls` that it passes on.

    Its `alter(method, body)` gives the body to answer with, or None to hang up.
    """

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            server.calls.append(method := json.loads(body)["method"])
            authorization = self.headers.get("Authorization", "")
            status, data = post(tryton.address, body, authorization, self.path)
            if (data := server.alter(method, data)) is not None:
                self.send_response(status)
                self.send_header("Content-Length", str(len(data)))
                self.end_headers()
                self.wfile.write(data)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.calls, server.alter = [], lambda _, body: body
        server.url = f"http://127.0.0.1:{server.server_port}/erp"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
