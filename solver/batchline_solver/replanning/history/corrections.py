"""What outranks the replayed plan: an order's stated progress, its rejects and its quantity."""

from collections import Counter
from collections.abc import Collection, Sequence

from batchline.v1 import replan_pb2 as pb
from batchline_solver.replanning.history.opening import KnownOrder
from batchline_solver.replanning.history.stock import Parts, Stock, count
from batchline_solver.replanning.loads import Load
from batchline_solver.replanning.news import News
from batchline_solver.replanning.notices import Notices


class OrderCorrection:
    """For one order of the instance."""

    def __init__(
        self, news: News, name: str, known: KnownOrder, quantity: int, notices: Notices
    ) -> None:
        order = news.order(name)
        assert order is not None
        self._name, self._known, self._notices = name, known, notices
        self._now, self._wording = news.now, news.reading.wording
        self._steps = len(order.item.route)
        self._message = news.instance.orders[news.reading.book.index[name]]
        self.quantity, self._short = quantity, 0
        self.has_changed = self.is_ahead = False
        self.denied: set[Load] = set()  # runs that cannot hold the order after all
        self.outrun: set[Load] = set()  # runs that the order has already left
        for parts in known.stock:
            parts.step = min(parts.step, self._steps)  # its route may have become shorter

    def take_progress(self, stated: Sequence[Parts], reported: Collection[Load]) -> None:
        """`reported` runs are facts too, and newer ones than an export is likely to be."""
        replayed, now = self._known.stock, self._now
        stock = Stock([*self._dated(stated), Parts(0, self.quantity - count(stated))])
        for parts in sorted(replayed, key=lambda parts: -parts.step):
            if parts.load in reported or parts.is_running(now):
                self._carry_over(parts, stock, parts.load in reported)
        was, said = (self._by_steps_done(each) for each in (replayed, stock))
        self._known.stock = stock
        was[0] = said[0] = 0
        if +was != +said:
            self.has_changed = self.is_ahead = True
            text = (
                f"Order {self._name} should by now have {self._spell(was)}, but its progress says "
                f"{self._spell(said)}. The progress is believed."
            )
            self._notices.contradiction(text, [self._name])

    def _dated(self, stated: Sequence[Parts]) -> list[Parts]:
        """Where progress has no time, the plan says since when the parts have waited."""
        waiting = Stock(
            Parts(p.steps_done(self._now), p.quantity, p.since if p.ready > self._now else p.ready)
            for p in self._known.stock
        )
        dated = []
        for parts, entry in zip(stated, self._message.progress, strict=True):
            if entry.WhichOneof("since_at"):
                dated.append(Parts(parts.step, parts.quantity, parts.since))
            else:
                found = waiting.take(waiting.before(parts.step), parts.quantity)
                dated += [*found, Parts(parts.step, parts.quantity - count(found), self._now)]
        return dated

    def _carry_over(self, parts: Parts, stock: Stock, is_fact: bool) -> None:
        load, step = parts.load, parts.step - 1
        assert load is not None
        quantity = parts.quantity
        if not parts.is_running(self._now):  # only what the progress does not count yet
            through = [count(p for p in s if p.step > step) for s in (self._known.stock, stock)]
            quantity = min(quantity, through[0] - through[1])
        queue = [each for each in stock.before(step) if not each.is_running(self._now)]
        behind = [each for each in stock.furthest_first() if each.step < step] if is_fact else []
        taken = stock.take(queue + behind, quantity)
        stock.add([Parts(step + 1, each.quantity, parts.since, load) for each in taken])
        if is_fact and taken and (not parts.is_running(self._now) or count(taken) > count(queue)):
            self.has_changed = True
        if count(taken) < quantity:
            is_past = any(each.steps_done(self._now) > step for each in stock)
            (self.outrun if is_past else self.denied).add(load)

    def _by_steps_done(self, stock: Stock) -> Counter[int]:
        counts: Counter[int] = Counter()
        for parts in stock:
            counts[parts.steps_done(self._now)] += parts.quantity
        return counts

    def _spell(self, counts: Counter[int]) -> str:
        phrases = [
            f"{self._parts(n)} {'finished' if step == self._steps else f'through step {step}'}"
            for step, n in sorted((+counts).items())
        ]
        return " and ".join(phrases) or "no step done"

    def reject(self, reject: pb.Reject, taken: int) -> None:
        """So many are `taken` out already. The rest are the last that went through the step."""
        stock = self._known.stock
        through = [parts for parts in stock if parts.step > reject.step]
        through.sort(key=lambda parts: (parts.step, parts.is_running(self._now), -parts.ready))
        taken += count(stock.take(through, reject.quantity - taken))
        if taken < reject.quantity:
            self._notices.contradiction(
                f"Order {self._name} is said to have lost {self._parts(reject.quantity)} at step "
                f"{reject.step + 1}, but only {self._parts(taken)} came that far.",
                [self._name],
            )
        self.has_changed = True
        if not reject.ship_short:
            stock.add([Parts(reject.redo_from, taken, self._now, is_scrap=not reject.redo_from)])
        else:
            self._short += taken

    def fit_quantity(self) -> None:
        """Parts leave so that too few are never made: finished ones before those not begun."""
        stock, had = self._known.stock, self._known.stock.total
        if self._short:  # the instance may or may not have taken them off itself
            self.quantity = min(self.quantity, max(had, self.quantity - self._short))
        if had == self.quantity:
            return
        self.has_changed = True
        change = (
            f"Order {self._name} is now for {self._parts(self.quantity)}, not {self._parts(had)}"
        )
        if had < self.quantity:
            stock.add([Parts(0, self.quantity - had)])
            if any(parts.step for parts in stock):
                self._notices.assume(f"{change}. The new ones start from step 1.", [self._name])
            return

        def keenness(parts: Parts) -> tuple[bool, bool, int, int]:
            is_finished = parts.steps_done(self._now) == self._steps
            return not parts.is_scrap, not is_finished, parts.step, -parts.ready

        fates: Counter[str] = Counter()
        for parts in stock.take(sorted(stock, key=keenness), had - self.quantity):
            fates[self._fate(parts)] += parts.quantity
        if any(parts.step for parts in stock) or len(fates) > 1 or "as not begun" not in fates:
            which = ", and ".join(f"{self._parts(n)} {fate}" for fate, n in fates.items())
            self._notices.assume(f"{change}. Taken off: {which}.", [self._name])

    def _fate(self, parts: Parts) -> str:
        if parts.is_scrap:
            return "as scrap"
        if parts.steps_done(self._now) == self._steps:
            return "as finished and shipped"
        where = "in" if parts.is_running(self._now) else "after"
        return (
            f"as scrapped or cancelled {where} step {parts.step}" if parts.step else "as not begun"
        )

    def _parts(self, quantity: int) -> str:
        return self._wording.parts(self._known.item, quantity)
