"""Small exports and a plant to read them into."""

import batchline_files as files
from batchline_files.exports.reader import read_order_book
from tests.support.builders import instance_from

DUE = "2027-05-13 12:00"


def pottery(capacity_unit="", **tile):
    """A kiln that fires the items Tile, with these fields, and Cup."""
    route = [{"stage": "Fire", "duration": 240}]
    stage = {"id": "Fire", "machines": [{"id": "Kiln", "capacity": 10}]}
    return instance_from(
        {
            "clock": {"origin": "2027-05-03T00:00:00Z", "timeZone": "UTC"},
            "stages": [
                stage | ({"capacityUnit": {"symbol": capacity_unit}} if capacity_unit else {})
            ],
            "items": [{"id": "Tile", "route": route, **tile}, {"id": "Cup", "route": route}],
        }
    )


class Exports:
    """Reads text, written to a file in `folder`, or a file that is there already."""

    def __init__(self, folder):
        self._path = folder / "orders.csv"

    def __call__(self, content, plant=None, **settings):
        options = files.ReadOptions(**settings)
        return files.read_export(self._file(content), plant or pottery(), options)

    def book(self, content, **settings):
        return read_order_book(self._file(content), pottery(), files.ReadOptions(**settings))

    def _file(self, content):
        if not isinstance(content, str):
            return content
        self._path.write_text(content, encoding="utf-8")
        return self._path


def with_columns(headers, *rows):
    """Orders o0, o1 and so on, each for 10 tiles, with these further cells."""
    lines = (f"o{number},Tile,10,{DUE},{cells}\n" for number, cells in enumerate(rows))
    return f"Order,Item,Qty,Due,{headers}\n{''.join(lines)}"


def quantities(export):
    assert not export.errors
    return {order.id: order.quantity for order in export.instance.orders}


def dues(export):
    assert not export.errors
    return [order.due_time.ToJsonString()[5:16] for order in export.instance.orders]


def says(export, words):
    return any(words in notice for notice in export.notices)
