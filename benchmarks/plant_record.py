"""Time a plant's record with 2,000 open orders, in its second week and after a simulated year.

    python -m benchmarks.plant_record --days 365

Each day 100 orders come in and 100 are closed, by a whole order book, and every load is reported as
started and as done. The plant is replanned weekly. The two records are then timed in turns, each
in its own SQLite file, so that the machine's drift is in both.
"""

import argparse
import shutil
import sys
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from random import Random
from statistics import median
from typing import Any

from google.protobuf.json_format import ParseDict
from google.protobuf.timestamp_pb2 import Timestamp

from batchline.v1 import plant_pb2 as pb
from batchline.v1 import plant_service_pb2 as rpc
from batchline.v1.instance_pb2 import Instance
from batchline.v1.scheduler_service_pb2 import SOLVER_HEURISTIC, Budget
from batchline_plant.service import PlantService, ProposalKey
from batchline_plant.service.model import Model
from batchline_plant.store.database import open_file
from batchline_plant.store.plans import PlansOfPlant
from batchline_solver.engine.limits import Limits
from batchline_solver.messages.reading import read_problem
from batchline_solver.replanning.situation import situation_of
from batchline_solver.shop import storing
from batchline_solver.shop.state import Shop
from benchmarks.targets import report

PLANT, MONDAY, DAY = "plants/works", 1_809_302_400, 86_400
ORDERS_A_DAY, DAYS_OPEN, ITEMS = 100, 20, 40
SECOND_WEEK = 11  # the day, and the year ends on the same weekday
STAGES = {"wash": (6, 40), "fire": (24, 200), "temper": (14, 110)}  # machines and minutes
MODEL = {
    "clock": {"origin": "2027-05-03T00:00:00Z"},
    "stages": [
        {
            "id": s,
            "machines": [{"id": f"{s} {n}", "capacity": 30, "setup": 5} for n in range(count)],
        }
        for s, (count, _) in STAGES.items()
    ],
    "items": [
        {
            "id": f"item {n}",
            "route": [{"stage": s, "duration": t + n} for s, (_, t) in STAGES.items()],
        }
        for n in range(ITEMS)
    ],
}


def stamp(seconds: int) -> Timestamp:
    return Timestamp(seconds=seconds)


def orders_due_on(day: int) -> Iterator[pb.OrderTerms]:
    random = Random(day)
    for number in range(ORDERS_A_DAY):
        yield pb.OrderTerms(
            order_id=f"{day}-{number}",
            item=f"item {random.randrange(ITEMS)}",
            quantity=str(random.randint(5, 30)),
            due_time=stamp(MONDAY + day * DAY + 900 * random.randrange(96)),
        )


class Works:
    def __init__(self, path: Path, day: int = 0) -> None:
        self.now, self.proposals = MONDAY + day * DAY, list[ProposalKey]()
        self.database = open_file(path)
        self.service = PlantService(self.database, self.proposals.append, lambda: self.now)

    def write(self, method: str, **fields: Any) -> Any:
        request = getattr(rpc, f"{method}Request")(request_id=uuid.uuid4().hex, **fields)
        return self.service.call(method, request)

    def reports(self, start: int, end: int) -> list[pb.FloorReport]:
        """Of the loads that start or end in this time, as planned."""
        asked = rpc.ListLoadsRequest(
            parent=PLANT, start_time=stamp(start), end_time=stamp(end), page_size=5000
        )
        reports = [
            pb.FloorReport(kind=kind, load=load.load_id, time=when)
            for load in self.service.call("ListLoads", asked).loads
            for kind, when in [
                (pb.REPORT_KIND_STARTED, load.start_time),
                (pb.REPORT_KIND_DONE, load.end_time),
            ]
            if start <= when.seconds < end
        ]
        return sorted(reports, key=lambda each: each.time.seconds)

    def propose(self) -> str:
        budget = Budget(time_limit={"seconds": 120}, workers=1)
        asked = {"solver": SOLVER_HEURISTIC, "budget": budget, "min_gain": 1}
        return self.write("ProposePlan", parent=PLANT, **asked).plan.name

    def play(self, day: int) -> None:
        due_days = range(day + 1 - (day > 0), day + DAYS_OPEN + (day == 0))
        book = [order for due in due_days for order in orders_due_on(due)]
        self.write("ImportOrders", parent=PLANT, orders=book, whole_book=True)
        if day % 7 == 0:
            name = self.propose()
            self.service.solve(self.proposals.pop())
            self.write("ReleasePlan", name=name, etag="*")
        reports = self.reports(self.now, self.now + DAY)
        self.now += DAY
        self.write("SubmitReports", parent=PLANT, reports=reports)

    def build_problem(self) -> None:
        """All from the call to the problem that a solver is given."""
        name, (plant, plan) = self.propose(), self.proposals.pop()
        with self.database.reading() as connection:
            data = PlansOfPlant(connection, plant).column(plan, "shop") or b""
        shop = storing.restore(storing.decode(data, Shop))
        model = Model(ParseDict(MODEL, Instance()), Limits())
        read_problem(situation_of(shop, model.with_orders(shop), model.scale, {}).instance)
        self.write("DeletePlan", name=name)


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    began = time.perf_counter()
    result = work()
    return 1000 * (time.perf_counter() - began), result


def measure(works: Works) -> Iterator[tuple[str, float]]:
    """Through half a day of reports. Yields what was timed, and its milliseconds."""
    week_ago = works.reports(works.now - 7 * DAY, works.now - 6 * DAY)
    done = [each for each in week_ago if each.kind == pb.REPORT_KIND_DONE]
    for number, each in enumerate(works.reports(works.now, works.now + DAY)[:300]):
        works.now = each.time.seconds

        def submit(one: pb.FloorReport) -> Callable[[], Any]:
            return lambda: works.write("SubmitReports", parent=PLANT, reports=[one])

        yield "a report", timed(submit(each))[0]
        if number % 30 == 15:
            old = done[number // 2]
            late = pb.FloorReport(
                kind=pb.REPORT_KIND_DONE, load=old.load, time=stamp(old.time.seconds - 60)
            )
            milliseconds, answer = timed(submit(late))
            yield "a report that is a week late", milliseconds
            event = answer.receipts[0].event
            yield (
                "retracting it",
                timed(lambda name=event: works.write("RetractReport", name=name))[0],
            )
            yield "building a replan's problem", timed(works.build_problem)[0]


def days_in(about: int) -> int:
    """So many days, or a few more, so that they end on the second week's weekday."""
    return max(about + (SECOND_WEEK - about) % 7, SECOND_WEEK + 7)


def simulate(folder: Path, days: int) -> list[Works]:
    works = Works(folder / "year.db")
    works.write("CreatePlant", plant_id="works", plant=pb.Plant(model=ParseDict(MODEL, Instance())))
    for day in range(days):
        if day == SECOND_WEEK:
            works.database.close()
            shutil.copy(folder / "year.db", folder / "week.db")
        works.play(day)
    works.database.close()
    return [Works(folder / "week.db", SECOND_WEEK), Works(folder / "year.db", days)]


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--keep", type=Path, help="a folder for the records; they are made once")
    options = parser.parse_args()
    days = days_in(options.days)
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        if options.keep and (options.keep / "year.db").exists():
            shutil.copytree(options.keep, folder, dirs_exist_ok=True)
            records = [Works(folder / "week.db", SECOND_WEEK), Works(folder / "year.db", days)]
        else:
            records = simulate(folder, days)
            if options.keep:
                shutil.copytree(folder, options.keep, dirs_exist_ok=True)
        size = (folder / "year.db").stat().st_size / 1e6
        times: dict[str, tuple[list[float], list[float]]] = {}
        for pair in zip(*map(measure, records), strict=True):
            for (what, milliseconds), index in zip(pair, (0, 1), strict=True):
                times.setdefault(what, ([], []))[index].append(milliseconds)
        for works in records:
            works.database.close()
    print(f"After {days} days the record has {size:,.0f} MB.")
    met = []
    for what, (week, year) in times.items():
        early, late = median(week), median(year)
        line = f"{what}: {early:,.1f} ms in the second week, {late:,.1f} ms after {days} days"
        met.append(report(f"{line}, or {late / early:.2f} times (target 1.2)", late <= 1.2 * early))
    slowest = max(map(median, times["a report"]))
    met.append(report(f"a report takes {slowest:.1f} ms at the median (target 50)", slowest <= 50))
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
