"""An ERP in memory, as its own adapter. `step` is called before and after each call."""

from dataclasses import replace
from fractions import Fraction

from batchline_client.connectors.erp import Book, Operation, Order, Route, WorkCentre

STAGES = {"Glaze": ["Booth"], "Fire": ["Kiln", "Spare kiln"]}


class MemoryErp:
    name, identity, time_zone = "Memory", "the only one", "UTC"

    def __init__(self):
        self.orders, self.deleted, self.step = {}, set(), lambda: None

    def centres(self):
        return [WorkCentre(name, stage) for stage, names in STAGES.items() for name in names]

    def routes(self):
        return [Route("Tile", "", list(STAGES))]

    def book(self, followed):
        self.step()
        orders = [o for o in self.orders.values() if not o.is_closed or o.key in followed]
        return Book(orders, self.deleted & set(followed))

    def write(self, changes):
        for change in changes:
            self.step()
            key = change.order.key
            if change.dates:
                self.edit(key, start=change.dates[0], end=change.dates[1])
            for operation, centre in change.centres.items():
                self.edit_operation(key, operation, centre=centre)
        self.step()
        return {}

    def close(self):
        pass

    def add(self, key, quantity, due):
        self.orders[key] = Order(key, "", "OPEN", ["Tile"], Fraction(quantity), "", due, due)
        self.edit(key, stages=list(STAGES))

    def confirm(self, key):
        """It gets its number and its operations, and its dates are fixed."""
        operations = [Operation(f"{key}{s}", s, s, names[-1]) for s, names in STAGES.items()]
        self.edit(key, number=f"N{key}", operations=operations, lock="it is confirmed")

    def edit(self, key, **values):
        self.orders[key] = replace(self.orders[key], **values)

    def edit_operation(self, key, operation, **values):
        old = self.orders[key].operations
        self.edit(key, operations=[replace(o, **values) if o.key == operation else o for o in old])
