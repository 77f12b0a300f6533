"""A method that raises loses its turn, and the call goes on."""

from batchline_solver.engine.incumbent import report_fault
from batchline_solver.engine.methods import Solver
from batchline_solver.methods.contract import Budget, Listener, Method, Outcome
from batchline_solver.model import Plan, Problem


class Guard:
    """Hands out methods that, where they would raise, return the last plan they told of."""

    def __init__(self) -> None:
        self._notes: dict[Solver, str] = {}

    @property
    def notes(self) -> tuple[str, ...]:
        """One for each solver that has failed."""
        return tuple(self._notes.values())

    def has_failed(self, solver: Solver) -> bool:
        """Whether the solver has raised in this call."""
        return solver in self._notes

    def method(self, solver: Solver) -> Method:
        """The solver's method, loaded on first use. Only a MemoryError gets through it."""

        def solve(
            problem: Problem, budget: Budget, start: Plan | None, listener: Listener
        ) -> Outcome:
            last_plan = Outcome(solver.value)

            def listen(news: Outcome) -> None:
                nonlocal last_plan
                if news.plan is not None:
                    last_plan = Outcome(news.method, news.plan)
                listener(news)

            try:
                return solver.load()(problem, budget, start, listen)
            except MemoryError:
                raise
            except Exception as error:
                if not self.has_failed(solver):
                    what = f"{solver.value} failed ({type(error).__name__})."
                    self._notes[solver] = report_fault(what, trace=True)
                return last_plan

        return solve
