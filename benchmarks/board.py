"""Time the board in headless Chromium, with 2,000 open orders and a simulated year of history.

    python -m benchmarks.board

The record is that of plant_record.py, with its clock held at the year's end. Each opening has a
new browser profile. The first of each host also finds the host's memory empty.
"""

import argparse
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median

from playwright.sync_api import Browser, Page

from batchline.v1 import plant_pb2 as pb
from benchmarks.plant_record import PLANT, Works, days_in, simulate, stamp
from benchmarks.targets import report
from tests.support.boards import board_command, visit
from tests.support.browser import chromium
from tests.support.servers import running_server

OPEN_SECONDS, REPORT_SECONDS = 2, 1
OPENINGS, REPORTS = 3, 7
PAINTED = """async () => {
  const { timeline } = await import("./plan/tab.js");
  do await new Promise(requestAnimationFrame); while (!timeline.hasScene);
  await new Promise(requestAnimationFrame);
  return [timeline.scene.orders.size, timeline.scene.bars.length];
}"""
REPORTED = """async (id) => {
  const { timeline } = await import("./plan/tab.js");
  const isShown = ({ state, assumed }) => state === "running" && !assumed;
  do await new Promise(requestAnimationFrame); while (!isShown(timeline.scene.barOf.get(id)));
  await new Promise(requestAnimationFrame);
}"""


@contextmanager
def local_host(record: Path) -> Iterator[str]:
    began = time.perf_counter()
    with board_command(record.parent, record) as board:
        print(f"batchline board prints its address after {time.perf_counter() - began:.2f} s")
        yield board.address


@contextmanager
def server_host(record: Path) -> Iterator[str]:
    with running_server("--database", record, lean=False) as server:
        yield f"{server.http_url}/board/"


def opening(browser: Browser, address: str) -> float:
    """From the address to the painted chart, with every open order and every load ahead."""
    with visit(browser, address.partition("/board")[0] + "/board/icon.svg") as page:
        began = time.perf_counter()
        page.goto(address)
        orders, loads = page.evaluate(PAINTED)
        seconds = time.perf_counter() - began
        page.get_by_text("About this plan").wait_for()
    print(f"  opened {orders:,} orders and {loads:,} loads in {seconds:.2f} s")
    return seconds


def reporting(planner: Page, floor: Page, number: int) -> float:
    """From the operator's tap on Start to the planner's painted chart."""
    floor.get_by_role("button", name=f"fire {number}", exact=True).click()
    start = floor.get_by_role("region", name="Next").get_by_role("button", name="Start")
    load = (start.get_attribute("aria-label") or "").removeprefix("Start ")
    planner.wait_for_timeout(500)
    began = time.perf_counter()
    start.dispatch_event("click")
    planner.evaluate(REPORTED, load)
    seconds = time.perf_counter() - began
    floor.get_by_role("button", name="Machine", exact=True).click()
    return seconds


def measure(browser: Browser, name: str, address: str) -> bool:
    openings = [opening(browser, address) for _ in range(OPENINGS)]
    with visit(browser, address) as planner, visit(browser, address, width=390) as floor:
        planner.get_by_text("About this plan").wait_for()
        floor.evaluate("localStorage.operator = 'Operator'")
        floor.goto(address.partition("#")[0] + "floor/")
        reports = [reporting(planner, floor, number) for number in range(REPORTS)]
    first, later = openings[0], median(openings[1:])
    opens = f"{name} opens in {first:.2f} s at first, and then in {later:.2f} s"
    arrives = (
        f"{name}: a report arrives in {median(reports):.2f} s, and at worst {max(reports):.2f} s"
    )
    return all(
        [
            report(f"{opens} (target {OPEN_SECONDS})", max(first, later) <= OPEN_SECONDS),
            report(f"{arrives} (target {REPORT_SECONDS})", max(reports) <= REPORT_SECONDS),
        ]
    )


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--keep", type=Path, help="a folder for the record, as in plant_record.py")
    kept, met = parser.parse_args().keep, []
    with tempfile.TemporaryDirectory() as temporary, chromium() as browser:
        folder = kept or Path(temporary)
        if not (folder / "year.db").exists():
            simulate(folder, days_in(365))
        for name, host in ("batchline board", local_host), ("batchline-server", server_host):
            record = Path(shutil.copy(folder / "year.db", Path(temporary, f"{host.__name__}.db")))
            works = Works(record, days_in(365))
            held = pb.Plant(name=PLANT, etag="*", held_time=stamp(works.now))
            works.write("UpdatePlant", plant=held, update_mask={"paths": ["held_time"]})
            works.database.close()
            with host(record) as address:
                met.append(measure(browser, name, address))
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
