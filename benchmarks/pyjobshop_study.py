"""A study as `batchline compare` makes it, but with PyJobShop as its solver.

python -m benchmarks.pyjobshop_study FOLDER --output pyjobshop.csv
"""

import argparse
import sys
from functools import partial
from importlib.metadata import version
from pathlib import Path

from batchline.field_errors import InvalidInputError
from batchline_client.cli.study import follow
from batchline_client.studies import setting
from batchline_client.studies.journal import Journal
from batchline_client.studies.running import Source, run_study
from batchline_client.terminal.comparisons import add_study
from batchline_client.terminal.page import Page
from batchline_files import ReadOptions, read_instance
from batchline_files.studies.runs import Study
from batchline_files.studies.sources import instances_in, subjects_of
from batchline_files.studies.tables import Tables
from benchmarks import pyjobshop_model


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", type=Path, nargs="+", help="instances, or folders of them")
    parser.add_argument("--output", type=Path, required=True, help="a .csv or .html file")
    parser.add_argument("--time-limit", type=float, default=10.0, metavar="SECONDS")
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    budget = {"time_limit": options.time_limit, "workers": options.workers}
    words = (
        setting.budget_words(budget) | setting.this_computer() | {"PyJobShop": version("pyjobshop")}
    )

    def solve(instance, _, seed):
        return pyjobshop_model.solve(instance, budget | {"seed": seed})

    subjects = subjects_of((p for each in options.paths for p in instances_in(each)), ReadOptions())
    study = Study(list(subjects.values()), ["pyjobshop"], range(1), words, [])
    sources = [Source(partial(read_instance, path)) for path in subjects]
    journal = Journal(options.output.with_suffix(".runs.jsonl"))
    follow(study, run_study(study, sources, solve, journal), journal, [options.output])
    add_study(page := Page(everything=True), Tables(study))
    page.show()


if __name__ == "__main__":
    try:
        main()
    except InvalidInputError as refused:
        sys.exit(str(refused))
