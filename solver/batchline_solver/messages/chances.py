"""Writes each order's chance of being on time into a response."""

from batchline_solver.chances.margins import chances_of, is_at_risk
from batchline_solver.checker import Audit
from batchline_solver.messages.reading import Reading
from batchline_solver.messages.reports import Response
from batchline_solver.model import Problem


def write_chances(response: Response, reading: Reading, problem: Problem, audit: Audit) -> None:
    """Its orders' reports must be there. Nothing is said of a plan that breaks a rule."""
    _, aim, variation, _ = reading.aims
    if variation is None or audit.violations:
        return
    chances = chances_of(problem, audit.plan, variation)
    for report in response.orders:
        if (chance := chances.get(reading.book.index[report.order])) is not None:
            report.on_time_percent, report.at_risk = round(100 * chance), is_at_risk(chance, aim)
