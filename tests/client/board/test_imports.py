"""The import dialog's account of an export names boxes, and never flags."""

from batchline_files.exports.fields import HEADERS
from batchline_files.options import EXPORT_OPTIONS

EXPORT = "Order,Item,Qty,Due,Unit,Job Stage\n--decimal,Gear,2,03/04/2027,Box,Done\n"


def test_advice_names_a_box(board):
    read = board.upload("export", "today.csv", EXPORT)
    assert '("Day first" in the box "Dates")' in read["errors"][0]
    assert {cure["option"] for cure in read["cures"]} == {"date_order", "unit"}
    assert '"Job Stage" in the box "Status"' in read["warnings"][0]
    assert "--" not in "".join([*read["errors"], *read["warnings"], *read["notices"]])
    settings = {"date_order": "mdy", "unit": ["Box=12"], "column": {"status": ""}}
    read = board.act("export/read", settings=settings)
    assert (read["orders"], read["warnings"]) == (1, [])
    read = board.act("export/read", settings={"column": {"status": "Job Stage"}})
    assert read["notices"][-2].endswith('"--decimal"')


def test_every_field_and_option_has_a_box(board):
    boxes = board.upload("export", "today.csv", EXPORT)["boxes"]
    assert (set(boxes["columns"]), set(boxes["options"])) == (set(HEADERS), set(EXPORT_OPTIONS))
