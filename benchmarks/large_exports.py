"""Read a generated export of 20,000 rows, and one of 2,000, as text and as a workbook.

    python -m benchmarks.large_exports

It counts processor time, the least of several runs that take turns, so a busy machine matters less.
"""

import argparse
import csv
import random
import sys
import tempfile
import time
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

import xlsxwriter

import batchline_files as files
from batchline.v1.instance_pb2 import Instance
from benchmarks.targets import report

TARGET = 12.0
SIZES = (2_000, 20_000)
ITEMS = 200
HEADER = (
    *("Order", "Activity", "Material Number", "Material description", "Order quantity (GMEIN)"),
    *("Quantity Delivered (GMEIN)", "Unit", "Basic finish date", "Basic finish time"),
    *("System Status", "Priority", "Customer"),
)


def generated_plant(folder: Path) -> Instance:
    files.write_template(folder / "plant.json")
    plant = files.read_instance(folder / "plant.json")
    for number in range(ITEMS):
        item = plant.items.add(id=f"{number:06}", route=plant.items[0].route)
        item.quantity_unit.symbol = "kg" if number % 2 else ""
    return plant


def generated_rows(count: int) -> Iterator[tuple[object, ...]]:
    """Two operations for each order. Some orders are done, partly made or in another unit."""
    draw = random.Random(count)
    yield HEADER
    for order in range(count // 2):
        item, quantity = draw.randrange(ITEMS), draw.randint(1, 900)
        made = draw.choice((0, 0, draw.randint(0, quantity)))
        unit = draw.choice(("KG", "G") if item % 2 else ("PC", "DZ"))
        due = date(2027, 3, 2) + timedelta(draw.randrange(300))
        rest = (f"{due:%d.%m.%Y}", "240000", draw.choice(("REL PRC", "REL PDLV", "CRTD", "TECO")))
        for operation in (10, 20):
            part = (f"{item:018}", f"Part {item}", quantity, made, unit)
            yield (10**6 + order, operation, *part, *rest, order % 5 + 1, f"Customer {order % 90}")


def write_export(path: Path, count: int) -> Path:
    if path.suffix == ".csv":
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, delimiter=";").writerows(generated_rows(count))
        return path
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(generated_rows(count)):
            sheet.write_row(number, 0, row)
    return path


def seconds_to_read(path: Path, plant: Instance, count: int) -> float:
    began = time.process_time()
    export = files.read_export(path, plant)
    seconds = time.process_time() - began
    if export.instance is None or len(export.instance.orders) + len(export.left_out) != count // 2:
        sys.exit(f"{path.name} was misread: {export.errors[:1]}")
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=3, help="of each size (default: 3)")
    runs, met = parser.parse_args().runs, True
    with tempfile.TemporaryDirectory() as folder:
        plant = generated_plant(Path(folder))
        for kind in ("csv", "xlsx"):
            paths = {size: write_export(Path(folder, f"{size}.{kind}"), size) for size in SIZES}
            turns = [[seconds_to_read(paths[n], plant, n) for n in SIZES] for _ in range(runs)]
            small, large = map(min, zip(*turns, strict=True))
            times = f"{kind}: {small:.2f} s for {SIZES[0]:,} rows, {large:.2f} s for {SIZES[1]:,}"
            line = f"{times}; ratio {large / small:.1f} (target: at most {TARGET:g})"
            met &= report(line, large / small <= TARGET)
    sys.exit(not met)


if __name__ == "__main__":
    main()
