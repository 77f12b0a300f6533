"""`batchline plant report`, by flags and by a filled-in load list."""

import csv
from pathlib import Path

import openpyxl
import pytest

from tests.support.plant_commands import DRY_AND_FIRE, GLAZE


@pytest.fixture
def glazing(plant):
    """The id of the load that glazes A on Monday from 11:00 to 12:00."""
    plant.create(GLAZE, DRY_AND_FIRE)
    plant.imports("A,Open,Tile,10,0,Wed 16:00")
    plant.replans()
    return plant.loads("Booth")[0]


def fill_in(machine, cells, added=None):
    with Path("loads.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    row = next(row for row in rows if row["Machine"] == machine)
    if added:
        rows.append(row := dict.fromkeys(row, "") | added | {"Machine": machine})
    row.update(cells)
    with Path("loads.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(row))
        writer.writeheader()
        writer.writerows(rows)


def to_glaze(plant):
    return sum(lot[2] for lot in plant.replans() if lot[0] == "Booth")


def test_the_past_shows_planned_against_actual_and_who_said_so(plant, glazing):
    assert "done?" in plant("loads --now 14:00")
    plant(f"report done {glazing.lower()} --start 11:30 --at 12:45 --now 14:00 --by Ben")
    assert "done 10 x A; start 30 min late; end 45 min late" in plant("order A")
    assert "Ben" in plant(f"journal --load {glazing}")
    assert "off 1 event" in plant("erase Ben")
    assert "Ben" not in plant("journal")


def test_a_report_is_taken_back(plant, glazing):
    answer = plant.json(f"report scrap {glazing} --quantity 4 --now 14:00")
    plant(f"retract {answer['receipts'][0]['event'].rpartition('/')[2]}")
    assert to_glaze(plant) == 0


def test_a_time_of_day_falls_on_the_day_that_makes_sense(plant, glazing):
    plant("report down Kiln --at 23:30 --until 06:00 --now 'Tue 01:00'")
    assert "Kiln 2025-05-05 23:30 2025-05-06 06:00" in plant("status")


def test_a_contradiction_is_the_last_thing_said_until_the_next_release(plant, glazing):
    for _ in range(2):
        plant(f"report scrap {glazing} --quantity 8 --now 14:00")
    for command in "status", "print", "replan --solver heuristic --json", "release":
        plant(command)
        assert "to check since the last release" in plant.err.splitlines()[-1]
    assert "to check" not in plant("status")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "start"),
    [
        ("report done L1 --at 930", "--at: "),
        ("report done L1 --at 23:00", "--at: "),
        ("report done L999", "LOAD: "),
        ("report done", ""),
        ("report dome L1", 'WHAT: "dome" is no file'),
        ("report down Kilm", "MACHINE: "),
        ("report scrap L1", "--quantity: "),
        ("report scrap L1 --quantity 2.5", "--quantity: "),
        ("report done --order Z --step 1 --quantity 2", "--order: "),
        ("report done --order A --step 3 --quantity 2", "--step: "),
        ("order A --due someday", "--due: "),
        ("order A --item Brick", "--item: "),
        ("order A --into Z", "--into: "),
        ("replan --time-limit -1", "--time-limit: "),
        ("loads --machine Kilm", "--machine: "),
        ("status --plant other", ""),
    ],
)
def test_errors_name_the_flag_and_change_nothing(plant, glazing, command, start):
    before = plant.json("status")
    plant(f"{command} --now 14:00", status=2)
    assert f"error: {start}" in plant.err
    assert "[0]" not in plant.err
    assert plant.json("status") == before


def test_the_same_list_twice_counts_once_and_a_corrected_cell_replaces_the_old(plant, glazing):
    plant("print -o loads.csv")
    fill_in("Booth", {"What happened": "done", "Actual end": "12:30", "Scrap": "2"})
    assert "Took 2 reports" in plant("report loads.csv --now 14:00")
    assert "Took 0 reports; 2 had come before" in plant("report loads.csv --now 14:10")
    fill_in("Booth", {"Scrap": "3"})
    assert "Retracted" in plant("report loads.csv")
    assert to_glaze(plant) == 3
    assert "Took 0 reports" in plant("report loads.csv")


def test_a_list_counts_in_the_items_unit_also_for_an_order_that_has_been_closed(plant):
    plant.create(GLAZE, DRY_AND_FIRE)
    plant.imports("A,Tile,7.5 kg,Wed 16:00", header="Order,Item,Quantity,Due")
    plant.replans()
    plant("print -o loads.csv")
    plant("order A --close --now 14:00")
    fill_in("Booth", {"Scrap": "2.5 kg"})
    assert "scrap 2.5 kg x A" in plant("report loads.csv")
    assert "Batchline state" not in plant.err


def test_a_load_may_fail_to_start_on_two_lists(plant, glazing):
    for now in "14:00", "20:00":
        plant("print -o loads.csv")
        fill_in("Booth", {"What happened": "not started"})
        assert "Took 1 report" in plant(f"report loads.csv --now {now}")
        assert to_glaze(plant) == 10


def test_a_row_added_by_hand_is_a_load_that_was_never_planned(plant, glazing):
    plant("print -o loads.csv")
    times = {"Start": "2025-05-05 02:00", "End": "2025-05-05 03:00"}
    row = {"Batch": "9", "Order": "A", "Step": "1", "Quantity": "4", **times}
    fill_in("Booth", {"What happened": "done"}, added=row)
    for _ in range(2):
        plant("report loads.csv --now 05:00")
    assert to_glaze(plant) == 6


def test_the_default_workbook_takes_pins_and_names_its_cells(plant, glazing):
    plant("print")
    book = openpyxl.load_workbook("loads.xlsx")

    def type_in(sheet, header, value):
        above = next(cell for row in book[sheet] for cell in row if cell.value == header)
        cell = book[sheet].cell(above.row + 1, above.column, value)
        book.save("loads.xlsx")
        return f"sheet {sheet}, row {cell.row}, column {cell.column_letter}"

    type_in("Kiln", "Pin", "time")
    assert "Pinned 1 load" in plant("report loads.xlsx")
    assert "time pinned" in plant("loads")
    type_in("Booth", "What happened", "done")
    cell = type_in("Booth", "Actual end", "13:00")
    plant("report loads.xlsx --now 12:00", status=2)
    assert cell in plant.err
