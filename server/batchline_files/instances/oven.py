"""Reads the MiniZinc data files of the Oven Scheduling Problem (Lackner et al., 2023)."""

import re
from itertools import pairwise
from pathlib import Path

from batchline.v1.instance_pb2 import Instance, Machine, Stage
from batchline_files.decoding import read_text
from batchline_files.disk import refusal
from batchline_files.options import ReadOptions

_STAGE = "oven"
_WEIGHTS = {
    "machine_time": "mult_factor_total_runtime",
    "late_orders": "mult_factor_finished_toolate",
    "setup_time": "mult_factor_total_setuptimes",
    "setup_cost": "mult_factor_total_setupcosts",
}
_JOB_ARRAYS = ("size", "min_time", "max_time", "attribute", "earliest_start", "latest_end")


def read_instance(path: Path, options: ReadOptions) -> Instance:
    data = _Data(read_text(path, options), path)
    instance = Instance(name=path.stem)
    stage = instance.stages.add(id=_STAGE)
    _add_ovens(stage, data)
    _add_changeovers(stage, data)
    _add_jobs(instance, data)
    for metric, name in _WEIGHTS.items():
        if weight := data.number(name):
            setattr(instance.objective, metric, weight)
    return instance


class _Data:
    def __init__(self, text: str, path: Path) -> None:
        self.path = path
        statements = (part.partition("=") for part in re.sub("%.*", "", text).split(";"))
        self.values = {name.strip(): value for name, _, value in statements}

    def number(self, name: str) -> int:
        return self.array(name, 1, bits=64)[0]

    def array(self, name: str, *lengths: int, bits: int = 32) -> list[int]:
        """Its numbers, row by row if it is a matrix."""
        numbers = self._numbers(name, self._value(name), bits)
        self._check_length(name, len(numbers), lengths)
        return numbers

    def sets(self, name: str, length: int) -> list[list[int]]:
        sets = [self._numbers(name, s) for s in re.findall(r"\{([^{}]*)\}", self._value(name))]
        self._check_length(name, len(sets), (length,))
        return sets

    def _value(self, name: str) -> str:
        if name not in self.values:
            raise refusal(self.path, f"is not an oven scheduling instance: it has no `{name}`")
        return self.values[name]

    def _numbers(self, name: str, text: str, bits: int = 32) -> list[int]:
        words = re.findall(r"[^\s,|\[\]]+", text)
        if not all(re.fullmatch("[0-9]{1,19}", w) and int(w) < 2 ** (bits - 1) for w in words):
            problem = f"must hold only whole numbers from 0 to {2 ** (bits - 1) - 1}"
            raise refusal(f"{self.path}, {name}", problem)
        return list(map(int, words))

    def _check_length(self, name: str, length: int, allowed: tuple[int, ...]) -> None:
        if length not in allowed:
            raise refusal(f"{self.path}, {name}", f"has {length} entries, not {allowed[0]}")


def _add_ovens(stage: Stage, data: _Data) -> None:
    ovens, shifts = data.number("m"), data.number("s")
    if "min_cap" in data.values and any(data.array("min_cap", ovens)):
        raise refusal(f"{data.path}, min_cap", "must be 0: a batch has no least load here")
    starts, ends = (data.array(name, ovens * shifts) for name in ("m_a_s", "m_a_e"))
    windows = list(zip(starts, ends, strict=True))
    for index, capacity in enumerate(data.array("max_cap", ovens)):
        oven = stage.machines.add(id=f"oven{index + 1}", capacity=capacity)
        _add_windows(oven, windows[index * shifts : (index + 1) * shifts])
    if "initState" in data.values:
        for oven, attribute in zip(stage.machines, data.array("initState", ovens), strict=True):
            oven.initial_recipe = f"r{attribute}"


def _add_windows(oven: Machine, padded: list[tuple[int, int]]) -> None:
    windows = sorted((start, end) for start, end in padded if start < end)
    # With no window at all, a machine would be always open rather than never.
    for start, end in windows or [(0, 0)]:
        oven.available.add(start=start, end=end)
    # Their intervals never join, and ours do unless a downtime parts them.
    for (_, end), (start, _) in pairwise(windows):
        if end == start:
            oven.downtime.add(start=end, end=end)


def _add_changeovers(stage: Stage, data: _Data) -> None:
    count = data.number("a")
    # The files add a row of zeros, for an oven that has run nothing yet.
    times, costs = (
        data.array(name, (count + 1) * count, count * count)
        for name in ("setup_times", "setup_costs")
    )
    for index in range(count * count):
        before, after = divmod(index, count)
        stage.changeovers.add(
            from_recipe=f"r{before + 1}",
            to_recipe=f"r{after + 1}",
            duration=times[index],
            cost=costs[index],
        )


def _add_jobs(instance: Instance, data: _Data) -> None:
    count = data.number("n")
    arrays = [data.array(name, count) for name in _JOB_ARRAYS]
    jobs = zip(data.sets("eligible_machine", count), zip(*arrays, strict=True), strict=True)
    for job, (ovens, (size, least, most, attribute, release, due)) in enumerate(jobs, 1):
        if not ovens:
            raise refusal(f"{data.path}, eligible_machine", f"gives job {job} no oven")
        instance.items.add(id=f"p{job}", size=size).route.add(
            stage=_STAGE,
            duration=least,
            max_duration=most,
            recipe=f"r{attribute}",
            machines=[f"oven{oven}" for oven in sorted(ovens)],
        )
        instance.orders.add(
            id=f"j{job}", item=f"p{job}", quantity=1, release=release, due=due, allow_late=True
        )
