"""Turns an export's priorities, numbers or words, into the weights of lateness."""

from collections.abc import Sequence

from batchline_files.cures import Cure, Sentence
from batchline_files.exports.book import OrderRow
from batchline_files.findings import Findings
from batchline_files.grid import name_key, shown

_RANKS = {
    word: rank
    for rank, words in enumerate(
        (
            "low noturgent",
            "normal medium standard",
            "high",
            "urgent rush",
            "veryurgent critical",
        )
    )
    for word in words.split()
}
_NORMAL = _RANKS["normal"]
_WEIGHTS = (1, 3, 10, 30, 100)  # from the lowest rank in use upward


def weights_of(rows: Sequence[OrderRow], findings: Findings) -> list[int | None]:
    """A weight for each row, or None for the default."""
    filled = [row for row in rows if row.priority is not None]
    if not filled:
        return [None] * len(rows)
    if any(isinstance(row.priority, int) for row in filled):
        return _from_numbers(rows, filled[0].cell("priority"), findings)
    return _from_words(rows, filled[0].cell("priority"), findings)


def _from_numbers(rows: Sequence[OrderRow], first: object, findings: Findings) -> list[int | None]:
    for row in rows:
        if isinstance(row.priority, str):
            findings.error(row.cell("priority"), f"{shown(row.priority)} is not a number")
    numbers = [row.priority if isinstance(row.priority, int) else None for row in rows]
    given = {number for number in numbers if number is not None}
    if findings.options.most_urgent == "lowest":
        turned = max(given, default=0) + 1
        findings.notice(first, "the lowest priority is the most urgent, as asked")
        return [None if number is None else min(turned - number, 2**31 - 1) for number in numbers]
    if len(set(numbers)) > 1 and findings.options.most_urgent is None:
        rule, cure = "the highest priority is the most urgent; ", Cure("most_urgent", "lowest")
        findings.notice(first, Sentence(rule, cure, " turns that around"))
    if 0 in given:
        findings.notice(first, "lateness does not count where the priority is 0")
    return numbers


def _from_words(rows: Sequence[OrderRow], first: object, findings: Findings) -> list[int | None]:
    words = [row.priority for row in rows]
    ranks = [_RANKS.get(_key(word), _NORMAL) for word in words]
    lowest = min(_NORMAL, *ranks)
    weights = [_WEIGHTS[rank - lowest] for rank in ranks]
    for row in rows:
        if row.priority is not None and _key(row.priority) not in _RANKS:
            rule = f"the priority {shown(row.priority)} is not known, and counts as Normal"
            findings.assume(row.cell("priority"), rule)
    if max(weights) > 1:
        worded = {word: w for word, w in zip(words, weights, strict=True) if _key(word) in _RANKS}
        scale = ", ".join(f"{shown(word)} {worded[word]}" for word in sorted(worded, key=str))
        findings.notice(first, f"lateness is weighed by priority: {scale}")
    return [None if weight == 1 else weight for weight in weights]


def _key(word: int | str | None) -> str:
    """Without the number in "1 - High"."""
    return name_key(word).strip("0123456789")
