"""A comparison of solvers as a table and some sentences, for the terminal and the page alike."""

from collections.abc import Iterator, Sequence

from batchline.v1 import scheduler_service_pb2 as pb
from batchline.v1.instance_pb2 import Instance
from batchline_files.presentation.metrics import CriterionTexts
from batchline_files.presentation.provenance import (
    bounds_of,
    credits,
    criterion_name,
    method_name,
    provers,
    value_of,
)
from batchline_files.presentation.wording import (
    contender_name,
    listed,
    seconds,
    status_words,
    why_stopped,
)

_WHOLE_MODEL = "cp-sat"
_PARTIAL_MODELS = {f"cp-sat {name}": name for name in ("periods", "buckets", "windows")}
_OWN_METHODS = {pb.SOLVER_CP_SAT: (_WHOLE_MODEL, *_PARTIAL_MODELS), pb.SOLVER_SEARCH: ("search",)}
# After any other stop the answer may be a progress report, which need not name all that ran.
_ORDERLY_STOPS = (
    pb.STOP_REASON_PROVEN,
    pb.STOP_REASON_COMPLETED,
    pb.STOP_REASON_TIME_LIMIT,
    pb.STOP_REASON_WORK_LIMIT,
)


class ComparisonTable:
    """Words the server's ranks and gaps. It ranks nothing itself."""

    TEXT_COLUMNS = 2  # the columns after these hold numbers

    def __init__(self, instance: Instance, comparison: pb.CompareResponse) -> None:
        self._results, self._bounds = comparison.results, comparison.best_bounds
        self._texts = CriterionTexts(instance)
        self._planned = [each for each in self._results if each.response.HasField("schedule")]
        self.winners = [each for each in self._planned if not each.distance_from_best]
        # A criterion that is 0 in every plan decides nothing. Releases 1 and 2 name no criteria.
        named = [bound.criterion for bound in self._bounds] or [pb.CRITERION_TARDINESS]
        self.leading_criteria = [
            criterion
            for criterion in named
            if criterion != pb.CRITERION_OBJECTIVE
            and any(value_of(each.response.metrics, criterion) for each in self._planned)
        ]
        self._criteria = [*self.leading_criteria, pb.CRITERION_OBJECTIVE]

    @property
    def headers(self) -> list[str]:
        return ["Solver", "Status", "Rank", *map(self._texts.label, self._criteria), "Gap", "Time"]

    @property
    def rows(self) -> list[list[str]]:
        """One for each solver, in the order asked, and then one for the best bounds."""
        rows = [self._row(result) for result in self._results]
        if self._planned and self._bounds:
            least = {bound.criterion: bound.value for bound in self._bounds}
            cells = [self._texts.amount(c, least[c]) for c in self._criteria]
            rows.append(["best bound", "", "", *cells, "", ""])
        return rows

    @property
    def decision(self) -> str:
        """Who is best, and which criterion decided. Empty if there is nothing to decide."""
        if not self._planned or len(self._results) < 2:
            return ""
        names = listed([contender_name(each.contender) for each in self.winners])
        if len(self._planned) == 1:
            return f"Only {names} found a plan."
        best = f"A tie between {names}" if len(self.winners) > 1 else f"The best is {names}"
        others = [each for each in self._planned if each.decided_by]
        if not others:
            return f"{best}."
        runner_up = min(others, key=lambda each: each.rank)
        ahead = "" if len(self.winners) == 1 else f" against {contender_name(runner_up.contender)}"
        return f"{best}: {_in_a_sentence(runner_up.decided_by)} decided{ahead}."

    @property
    def legend(self) -> list[str]:
        """How to read the table."""
        if not (self._planned and self._bounds):
            return []
        shown = [bound for bound in self._bounds if bound.criterion in self._criteria]
        source = f", which came from {names}" if (names := provers(shown)) else ""
        lines = [f"Gap is measured against the best bound of any solver{source}."]
        if self.leading_criteria:
            first = [criterion_name(criterion) for criterion in self.leading_criteria]
            lines += [
                f"Plans are ranked by {', then '.join(first)}, then the objective. The bound on "
                f"the objective covers only plans with the least {listed(first)}."
            ]
        return lines

    @property
    def remarks(self) -> list[str]:
        """For each solver, what it really did."""
        said = ((each.contender, "; ".join(self._remarks_on(each))) for each in self._results)
        return [f"{contender_name(contender)}: {text}." for contender, text in said if text]

    def _row(self, result: pb.Comparison) -> list[str]:
        answer = result.response
        cells = [""] * (len(self._criteria) + 2)
        if answer.HasField("schedule"):
            values = [self._value(result, criterion) for criterion in self._criteria]
            cells = [self._rank(result), *values, self._gap(result)]
        name, time = contender_name(result.contender), seconds(answer.solve_time)
        return [name, status_words(answer), *cells, time]

    def _rank(self, result: pb.Comparison) -> str:
        is_tied = sum(each.rank == result.rank for each in self._planned) > 1
        return f"{result.rank}{' (tie)' if is_tied else ''}" if result.rank else ""

    def _value(self, result: pb.Comparison, criterion: "pb.Criterion.ValueType") -> str:
        """The distance from the best plan stands beside the value that it compares."""
        text = self._texts.amount(criterion, value_of(result.response.metrics, criterion))
        is_behind = result.decided_by == criterion
        return f"{text} (+{_percent(result.distance_from_best)})" if is_behind else text

    def _gap(self, result: pb.Comparison) -> str:
        if not result.HasField("gap_to_best_bound"):
            return ""
        is_ambiguous = self.leading_criteria and result.gap_criterion
        where = f" in {criterion_name(result.gap_criterion)}" if is_ambiguous else ""
        return _percent(result.gap_to_best_bound) + where

    def _remarks_on(self, result: pb.Comparison) -> Iterator[str]:
        answer = result.response
        if who := credits(answer):
            yield who + self._own_bounds(answer)
        yield from _how_it_ran(result.contender, answer)
        if reason := why_stopped(answer):
            yield reason

    def _own_bounds(self, answer: pb.SolveResponse) -> str:
        if answer.status == pb.STATUS_OPTIMAL:
            return ""
        own = [
            f"{criterion_name(b.criterion)} at least {self._texts.amount(b.criterion, b.value)}"
            for b in bounds_of(answer)
            if b.criterion in self._criteria
        ]
        return f" ({', '.join(own)})"


def _how_it_ran(contender: pb.Contender, answer: pb.SolveResponse) -> Iterator[str]:
    """The help that a solver had, and whether it did less than its name suggests."""
    ran: Sequence[str] = answer.methods_run
    own = _OWN_METHODS.get(contender.solver, ())
    if own and not set(own) & set(ran):
        if answer.bounds and answer.stop_reason in _ORDERLY_STOPS:
            yield f"{method_name(own[0])} did not run"
    elif answer.started_from:
        who = method_name(own[0]) if own else "it"
        yield f"{who} started from {method_name(answer.started_from)}'s plan"
    if parts := [name for method, name in _PARTIAL_MODELS.items() if method in ran]:
        scope = "as well as" if _WHOLE_MODEL in ran else "rather than"
        yield f"CP-SAT solved {listed(parts)} {scope} the whole model"


def _in_a_sentence(criterion: "pb.Criterion.ValueType") -> str:
    return "the objective" if criterion == pb.CRITERION_OBJECTIVE else criterion_name(criterion)


def _percent(share: float) -> str:
    """A difference that is real never reads as none."""
    return "<0.1%" if 0 < share < 0.0005 else f"{share:.1%}"
