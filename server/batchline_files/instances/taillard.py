"""Reads Taillard's flow shops (EJOR 64(2), 1993).

With capacity 1, reversed routes and one due date, total actual flow time is the flow shop's total
completion time, read backward from that date.
"""

import re
from pathlib import Path

from batchline.v1.instance_pb2 import Instance
from batchline_files.decoding import read_text
from batchline_files.disk import refusal
from batchline_files.options import ReadOptions

_HEADING = re.compile(r"^[ \t]*number of jobs.*$", re.IGNORECASE | re.MULTILINE)
_WORDS = re.compile(r"^[ \t]*(#|processing times).*$", re.IGNORECASE | re.MULTILINE)
_LAYOUT = "a line of jobs and machines, then a line of times for each machine"


def read_instance(path: Path, number: int | None, options: ReadOptions) -> Instance:
    """`number` picks one, from 1, of the ten that each of Taillard's own files holds."""
    text = "\n".join(read_text(path, options).splitlines())
    shops = [part for part in _HEADING.split(_WORDS.sub("", text)) if part.strip()]
    if not shops:
        raise refusal(path, "is empty")
    if len(shops) > 1 if number is None else not 1 <= number <= len(shops):
        choices = f"{path.name}#1 to {path.name}#{len(shops)}"
        raise refusal(path, f"holds {len(shops)} flow shops; name one, as {choices}", "AMBIGUOUS")
    name = f"{path.stem}-{number}" if number else path.stem
    return _flow_shop(name, _times(shops[(number or 1) - 1], path))


def _times(text: str, path: Path) -> list[list[int]]:
    """A row for each machine, a column for each job."""
    first, _, rest = text.strip().partition("\n")
    sizes, words = first.split()[:2], rest.split()
    if len(sizes) < 2 or not all(re.fullmatch("[0-9]{1,9}", word) for word in sizes + words):
        raise refusal(path, f"is not a flow shop in Taillard's format: {_LAYOUT}")
    jobs, machines = map(int, sizes)
    if not words or len(words) != jobs * machines:
        raise refusal(path, f"has {len(words)} times for {jobs} jobs on {machines} machines")
    times = list(map(int, words))
    if sum(times) >= 2**31:
        raise refusal(path, "has times that add up to more ticks than a plan can span", "OVERFLOW")
    return [times[start : start + jobs] for start in range(0, len(times), jobs)]


def _flow_shop(name: str, times: list[list[int]]) -> Instance:
    instance = Instance(name=name)
    for stage in range(1, len(times) + 1):
        instance.stages.add(id=f"s{stage}").machines.add(id=f"m{stage}", capacity=1)
    due = sum(map(sum, times))  # late enough for any sequence
    for job, durations in enumerate(zip(*reversed(times), strict=True), 1):
        item = instance.items.add(id=f"p{job}")
        for stage, duration in enumerate(durations, 1):
            item.route.add(stage=f"s{stage}", duration=duration)
        instance.orders.add(id=f"j{job}", item=item.id, quantity=1, due=due)
    return instance
