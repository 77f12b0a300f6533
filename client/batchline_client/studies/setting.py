"""The budget, the versions and the machine of a study, in words."""

import platform
import re
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import psutil

from batchline import platforms
from batchline_client.requests import BudgetOptions


def budget_words(budget: BudgetOptions) -> dict[str, str]:
    seconds, work = budget.get("time_limit"), budget.get("work_limit")
    return {
        "Time limit": f"{seconds or 10:g} s" if seconds or not work else "none",
        "Work limit": f"{work:g}" if work else "none",
        "Workers": str(budget.get("workers") or "one a core, at most 8"),
    }


def this_computer() -> dict[str, str]:
    memory = psutil.virtual_memory().total / 2**30
    return {
        **{name: version(name) for name in ("Batchline", "ortools", "Numba")},
        "Python": platform.python_version(),
        "System": f"{platform.system()} on {platform.machine()}",
        "Machine": f"{_processor()}, {platforms.usable_cores()} cores, {memory:.0f} GiB",
    }


def _processor() -> str:
    with suppress(OSError):
        text = Path("/proc/cpuinfo").read_text(encoding="utf-8")
        if found := re.search(r"^model name\s*: (.+)", text, re.MULTILINE):
            return found[1]
    return platform.processor() or platform.machine()
