"""Answers laid out for a terminal. The views load on first use: JSON output needs none."""

from typing import TYPE_CHECKING

from batchline_client.lazy import loader

if TYPE_CHECKING:
    from batchline_client.terminal.comparisons import add_comparison
    from batchline_client.terminal.jobs import add_job, add_jobs
    from batchline_client.terminal.plans import add_answer, add_evaluation, add_validation
    from batchline_client.terminal.revisions import add_promise, add_replan
else:
    __getattr__ = loader(
        __name__,
        {
            "add_answer": ".plans",
            "add_comparison": ".comparisons",
            "add_evaluation": ".plans",
            "add_job": ".jobs",
            "add_jobs": ".jobs",
            "add_promise": ".revisions",
            "add_replan": ".revisions",
            "add_validation": ".plans",
        },
    )

__all__ = [
    "add_answer",
    "add_comparison",
    "add_evaluation",
    "add_job",
    "add_jobs",
    "add_promise",
    "add_replan",
    "add_validation",
]
