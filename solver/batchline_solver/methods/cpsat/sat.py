"""OR-Tools' `cp_model`, with the few additions that the constraints need.

A `Model` can be interrupted while it grows, accepts constants wherever it accepts expressions, and
keeps costs in Python's integers until it knows that they fit CP-SAT's.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

from ortools.sat.python import cp_model, cp_model_helper

from batchline_solver.model import Window

Variable: TypeAlias = cp_model.IntVar
Literal: TypeAlias = cp_model_helper.Literal  # for annotations only: `cp_model` has no name for it
Interval: TypeAlias = cp_model.IntervalVar
Expr: TypeAlias = cp_model.LinearExpr | int
Solution: TypeAlias = Sequence[int]  # by variable index

_HUGE = 2**62
_CHECK_EVERY = 200


class Total(NamedTuple):
    """A weighted sum in Python's integers, which cannot overflow unnoticed."""

    weights: dict[int, int]  # by variable index
    offset: int

    @classmethod
    def of(cls, terms: Iterable[tuple[int, Expr]]) -> "Total":
        """The sum of each weight times its expression."""
        weights: dict[int, int] = {}
        offset = 0
        for weight, expr in terms:
            if isinstance(expr, int):
                offset += weight * expr
            elif weight:
                flat = cp_model.FlatIntExpr(expr)
                offset += weight * flat.offset
                for variable, factor in zip(flat.vars, flat.coeffs, strict=True):
                    weights[variable.index] = weights.get(variable.index, 0) + weight * factor
        return cls({index: weight for index, weight in weights.items() if weight}, offset)

    def plus(self, factor: int, other: "Total") -> "Total":
        """This sum, and the other times the factor."""
        weights = dict(self.weights)
        for index, weight in other.weights.items():
            weights[index] = weights.get(index, 0) + factor * weight
        return Total(weights, self.offset + factor * other.offset)

    def value(self, solution: Solution) -> int:
        """What it comes to in the solution."""
        return self.offset + sum(weight * solution[i] for i, weight in self.weights.items())


def value(expr: Expr, solution: Solution) -> int:
    """What the expression comes to in the solution."""
    if isinstance(expr, Variable):
        return solution[expr.index]
    return Total.of([(1, expr)]).value(solution)


def total(exprs: Iterable[Expr]) -> Expr:
    """The sum, which is a plain number if all its terms are."""
    terms = list(exprs)
    if all(isinstance(term, int) for term in terms):
        return sum(terms)
    added: Expr = cp_model.LinearExpr.sum(terms)
    return added


class Model:
    """A `CpModel`. Any `Expr` that it takes may be a plain number."""

    def __init__(self, check: Callable[[], None]) -> None:
        """`check` is called now and then while the model grows, and may raise to stop that."""
        self._check = check
        self._additions = 0
        self.cp_model = cp_model.CpModel()
        self.proto: Any = self.cp_model.proto
        self.true: Literal = self.integer(1, 1)
        self.false: Literal = self.integer(0, 0)

    def integer(self, least: int, most: int) -> Variable:
        """A new variable in this range, ends included."""
        return self.cp_model.new_int_var(least, most, "")

    def boolean(self) -> Variable:
        """A new variable that is 0 or 1."""
        self._grow()
        return self.cp_model.new_bool_var("")

    def implied_by(self, literals: Sequence[Literal]) -> Literal:
        """A literal that holds if any of these does."""
        if len(literals) == 1:
            return literals[0]
        implied = self.boolean()
        for literal in literals:
            self.any_of([~literal, implied])
        return implied

    def implying(self, literals: Sequence[Literal]) -> Literal:
        """A literal that holds only if all of these do."""
        if len(literals) == 1:
            return literals[0]
        implying = self.boolean()
        self.cp_model.add_bool_and(literals).only_enforce_if(implying)
        return implying

    def interval(self, start: Expr, length: Expr, end: Expr, present: Literal) -> Interval:
        """A new interval, which counts only if `present` holds."""
        return self.cp_model.new_optional_interval_var(start, length, end, present, "")

    def variable_for(self, subject: Total) -> Variable:
        """A new variable that equals the sum."""
        least, most = self._range(subject)
        if max(-least, most) > _HUGE:
            raise OverflowError("the sum is too large for CP-SAT")
        variable = self.integer(least, most)
        self.at_most(subject.plus(-1, Total.of([(1, variable)])), 0, least=0)
        return variable

    def range_of(self, expr: Expr) -> Window:
        """The least and the most that the variables' domains allow."""
        return self._range(Total.of([(1, expr)]))

    def _range(self, subject: Total) -> Window:
        least = most = subject.offset
        for index, weight in subject.weights.items():
            values = [weight * edge for edge in self.proto.variables[index].domain]
            least, most = least + min(values), most + max(values)
        return Window(least, most)

    def require(self, relation: cp_model.BoundedLinearExpression | bool, *when: Literal) -> None:
        """The relation holds, if all of `when` do."""
        self._grow()
        if isinstance(relation, bool):
            if not relation:
                self.any_of(~literal for literal in when)
            return
        constraint = self.cp_model.add(relation)
        if any(literal is not self.true for literal in when):
            constraint.only_enforce_if(*when)

    def within(self, expr: Expr, ranges: Sequence[Window], *when: Literal) -> None:
        """The value lies in one of the ranges, ends included, if all of `when` hold."""
        domain = cp_model.Domain.from_intervals([list(each) for each in ranges])
        if isinstance(expr, int):
            self.require(domain.contains(expr), *when)
        else:
            self.require(cp_model.BoundedLinearExpression(expr, domain) if ranges else False, *when)

    def any_of(self, literals: Iterable[Literal]) -> None:
        """At least one holds."""
        self.cp_model.add_bool_or(list(literals))

    def one_of(self, literals: Iterable[Literal]) -> None:
        """Exactly one holds."""
        self.cp_model.add_exactly_one(list(literals))

    def no_overlap(self, intervals: list[Interval]) -> None:
        """No two that are present overlap."""
        self.cp_model.add_no_overlap(intervals)

    def cumulative(self, demands: Sequence[tuple[Interval, Expr]], capacity: int) -> None:
        """At no tick do the demands of the intervals add up to more than the capacity."""
        intervals, quantities = zip(*demands, strict=True)
        self.cp_model.add_cumulative(list(intervals), list(quantities), capacity)

    def circuit(self, arcs: list[tuple[int, int, Literal]]) -> None:
        """The arcs whose literals hold form one circuit. An arc to itself skips a node."""
        self.cp_model.add_circuit(arcs)

    def at_most(self, subject: Total, most: int, least: int | None = None) -> None:
        """The sum is at most `most`, and at least `least` if that is given."""
        linear = self.proto.constraints.add().linear
        _write(subject, linear, least, most)

    def minimise(self, goal: Total, least: int | None = None, most: int | None = None) -> None:
        """The solver sees the goal without its offset."""
        self.cp_model.clear_objective()  # type: ignore[no-untyped-call]
        _write(goal, self.proto.objective, least, most)

    def branch_high(self, variables: Iterable[Expr]) -> None:
        """Have a fixed search give these their highest values in turn."""
        chosen = [each for each in variables if isinstance(each, Variable)]
        self.cp_model.add_decision_strategy(
            chosen, cp_model.CHOOSE_FIRST, cp_model.SELECT_MAX_VALUE
        )

    def hint(self, values: dict[int, int]) -> None:
        """Replace the hint with these values, by variable index."""
        self.cp_model.clear_hints()  # type: ignore[no-untyped-call]
        self.proto.solution_hint.vars.extend(list(values))
        self.proto.solution_hint.values.extend(list(values.values()))

    def _grow(self) -> None:
        self._additions += 1
        if self._additions % _CHECK_EVERY == 0:
            self._check()


def _write(subject: Total, message: Any, least: int | None, most: int | None) -> None:
    domain = [
        -_HUGE if least is None else least - subject.offset,
        _HUGE if most is None else most - subject.offset,
    ]
    if any(abs(number) > _HUGE for number in (*domain, *subject.weights.values())):
        raise OverflowError("the weights are too large for CP-SAT")
    message.vars.extend(list(subject.weights))
    message.coeffs.extend(list(subject.weights.values()))
    message.domain.extend(domain)
