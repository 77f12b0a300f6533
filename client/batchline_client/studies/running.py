"""Makes the runs that a study lacks, one at a time, so that none slows another."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import product
from typing import NamedTuple

from batchline.field_errors import FieldError, InvalidInputError
from batchline.v1.instance_pb2 import Instance
from batchline_client import errors
from batchline_client.studies.journal import Journal
from batchline_files.ledger import digest_of
from batchline_files.studies.runs import FAILED, Result, Run, Study

# With these no other run would fare better, so the study stops.
_FATAL = errors.UnavailableError, errors.AuthenticationError, errors.BusyError


class Step(NamedTuple):
    run: Run
    is_new: bool  # False if it is from the journal
    is_bad_input: bool = False


class Source(NamedTuple):
    """How to get one instance."""

    read: Callable[[], Instance]
    locate: Callable[[Sequence[FieldError]], Sequence[FieldError]] = lambda errors: errors


Solve = Callable[[Instance, str, int], Result]  # by solver and seed


def run_study(
    study: Study, sources: Sequence[Source], solve: Solve, journal: Journal
) -> Iterator[Step]:
    """Adds each run to the study, and yields it. There is a source for each of its subjects."""
    for subject, source in zip(study.subjects, sources, strict=True):
        for step in _steps(study, subject.name, source, solve, journal):
            study.runs.append(step.run)
            yield step


def _steps(
    study: Study, name: str, source: Source, solve: Solve, journal: Journal
) -> Iterator[Step]:
    pairs = list(product(study.seeds, study.solvers))
    try:
        instance = source.read()
        digest = digest_of(instance.SerializeToString(deterministic=True))
        while pairs:
            seed, solver = pairs[0]
            key = digest_of(repr((name, digest, solver, seed, study.setting)).encode())
            known = journal.result(key)
            result = known or _recorded(journal, key, partial(solve, instance, solver, seed))
            del pairs[0]
            yield Step(Run(name, solver, seed, result), known is None)
    except InvalidInputError as refused:
        if any(error.field.startswith(("budget", str(journal.path))) for error in refused.errors):
            raise
        first, *others = source.locate(refused.errors)
        result = Result(
            status=FAILED, error=f"{first}{f', and {len(others)} more' if others else ''}"
        )
        yield from (Step(Run(name, solver, seed, result), True, True) for seed, solver in pairs)


def _recorded(journal: Journal, key: str, solve: Callable[[], Result]) -> Result:
    result = None
    journal.begin(key)
    try:
        result = solve()
    except (InvalidInputError, *_FATAL):
        raise
    except Exception as error:  # One solver's fault must not cost the other runs.
        result = Result(status=FAILED, error=f"{type(error).__name__}: {error}")
    finally:
        journal.end(key, result)
    return result
