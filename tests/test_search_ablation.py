"""The ablation of the search, run as its user runs it."""

import json
import random
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.builders import item, machine, order, shop, step

ROOT = Path(__file__).parents[1]


@pytest.mark.slow
def test_it_shows_what_the_guides_of_a_flow_shop_are_worth(tmp_path):
    rng, stages = random.Random(1), [f"s{number}" for number in range(1, 6)]
    items = [item(f"p{job}", *(step(rng.randint(1, 99), s) for s in stages)) for job in range(40)]
    orders = [order(each["id"], each["id"], due=9000) for each in items]
    line = shop([[machine(f"m{stage}", 1)] for stage in stages], items, orders)
    (tmp_path / "line.json").write_text(json.dumps(line))
    command = [sys.executable, "-m", "benchmarks.search_ablation", tmp_path, "--work-limit", "0.1"]
    output = subprocess.check_output(command, text=True, cwd=ROOT)
    losses = dict(re.findall(r"^line +without (.+?) +(\S+)%$", output, re.MULTILINE))
    assert list(losses) == ["beam", "list", "any guide"]
    assert float(losses["any guide"]) > 1
