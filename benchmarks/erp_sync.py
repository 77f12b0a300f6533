"""Sync 500 and 2,000 generated productions with a real Tryton, and count the calls to it.

    scripts/check_tryton.sh python -m benchmarks.erp_sync

Half are drafts, whose dates are written back, and half are waiting, whose work centres are. The
calls must grow with the pages: by at most 20 for each further page of productions.
"""

import argparse
import os
import random
import sys
import tempfile
import time
from datetime import timedelta
from pathlib import Path

from batchline_client.connectors.tryton.rpc import PAGE, pages
from benchmarks.targets import report
from tests.support.tryton import proxy_to, running_tryton
from tests.support.tryton_office import MON, Office

CALLS_A_PAGE = 20


def measure(count: int, folder: Path) -> dict[str, int]:
    """By kind of run, its calls."""
    draw, calls = random.Random(count), {}
    with running_tryton(folder / "tryton") as tryton, proxy_to(tryton) as proxy:
        office = Office(tryton, proxy)
        office.set_up()
        values = [
            tryton.values(
                draw.choice(["Gear", "Shaft"]), draw.randint(5, 20), MON + timedelta(2 + n // 3)
            )
            for n in range(count)
        ]
        for some in pages(values):
            tryton.call("production.wait", tryton.call("production.create", some)[::2])
        for kind in "taking in", "writing back", "with no change":
            if kind == "writing back":
                office.plant("replan", "--solver", "heuristic", "--time-limit", "60")
                office.plant("release")
            proxy.calls.clear()
            began, own = time.perf_counter(), os.times()
            outcome = office.sync("--due-time", "03:00")
            seconds, cpu = time.perf_counter() - began, os.times().children_user - own.children_user
            calls[kind] = len(proxy.calls)
            print(
                f"{count:5} productions, {kind:15}{calls[kind]:4} calls, {seconds:5.1f} s "
                f"({cpu:.1f} s in Batchline); {len(outcome['added'])} new, "
                f"{len(outcome['written'])} written",
                flush=True,
            )
    return calls


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--productions", type=int, nargs=2, default=[500, 2_000])
    sizes, calls = parser.parse_args().productions, []
    for count in sizes:
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            calls.append(measure(count, Path(folder)))
    growth = (
        max(calls[1][kind] - calls[0][kind] for kind in calls[0]) * PAGE / (sizes[1] - sizes[0])
    )
    line = f"{growth:.1f} more calls for each page of {PAGE} (target {CALLS_A_PAGE})"
    return int(not report(line, growth <= CALLS_A_PAGE))


if __name__ == "__main__":
    sys.exit(main())
