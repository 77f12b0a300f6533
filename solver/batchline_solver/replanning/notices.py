"""Collects what a replan has to tell the planner."""

from collections.abc import Iterable

from batchline.v1 import replan_pb2 as pb
from batchline_solver.replanning.loads import Load


class Notices:
    """Each notice is a sentence, and the load or the orders that it is about."""

    def __init__(self) -> None:
        self._notices: list[pb.Notice] = []

    def add(
        self, kind: "pb.NoticeKind.ValueType", text: str, about: Load | Iterable[str] = ()
    ) -> None:
        """`about` is a load, or the ids of orders."""
        notice = pb.Notice(kind=kind, message=text[0].upper() + text[1:])
        if isinstance(about, Load):
            notice.MergeFrom(
                pb.Notice(orders=about.orders, machine=about.machine, batch=about.index)
            )
        else:
            notice.orders.extend(about)
        self._notices.append(notice)

    def assume(self, text: str, about: Load | Iterable[str] = ()) -> None:
        """Adds something that was taken to be so, with no report of it."""
        self.add(pb.NOTICE_KIND_ASSUMPTION, text, about)

    def contradiction(self, text: str, about: Load | Iterable[str] = ()) -> None:
        """Adds a place where the sources disagree."""
        self.add(pb.NOTICE_KIND_CONTRADICTION, text, about)

    def listed(self) -> list[pb.Notice]:
        """All the notices, by kind."""
        return sorted(self._notices, key=lambda notice: notice.kind)
