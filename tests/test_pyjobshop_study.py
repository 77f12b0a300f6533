"""The study of PyJobShop, run as its user runs it."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.builders import paper
from tests.support.solving import solve

pytest.importorskip("pyjobshop", reason="needs the extra 'benchmarks'")

ROOT = Path(__file__).parents[1]


def study(folder):
    output = folder / "study.csv"
    subprocess.run(
        [sys.executable, "-m", "benchmarks.pyjobshop_study", folder, "--output", output],
        check=True,
        cwd=ROOT,
    )
    return list(csv.DictReader(output.read_text().splitlines()))


def flow_shop():
    """The quick part runs last and spends 3 ticks in the shop; the slow one spends 8."""
    data = paper(capacity=1, times=(1, 1), setups=0)
    data["items"] = [
        {"id": id, "route": [{"stage": "s1", "duration": a}, {"stage": "s2", "duration": b}]}
        for id, a, b in [("quick", 1, 2), ("slow", 3, 4)]
    ]
    dues = {"quick": 50, "slow": 49}
    data["orders"] = [{"id": id, "item": id, "quantity": 1, "due": due} for id, due in dues.items()]
    return data


def test_it_solves_what_it_can_express_and_lists_the_rest_as_failed(tmp_path):
    (tmp_path / "batches.json").write_text(json.dumps(paper()))
    (tmp_path / "flow.json").write_text(json.dumps(flow_shop()))
    (tmp_path / "reference.csv").write_text("instance,best_known\nflow,10\n")
    rows = [(r["status"], r["objective"], r["gap_to_reference"]) for r in study(tmp_path)]
    assert rows == [("FAILED", "", ""), ("OPTIMAL", "11", "10.0")]


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["makespan", "tardiness", "actualFlowTime"])
def test_pyjobshop_and_cp_sat_prove_the_same_optimum(tmp_path, objective):
    data = flow_shop() | {"objective": {objective: 1}}
    first, second = data["stages"]
    second["machines"].append({"id": "spare", "capacity": 1})
    first["changeovers"] = [{"fromRecipe": "quick", "toRecipe": "slow", "duration": 4}]
    data["items"][0]["route"][1] |= {"minWait": 2, "maxWait": 3, "machineDurations": {"spare": 1}}
    for stage in data["stages"]:
        stage["machines"] = [{"id": each["id"], "capacity": 1} for each in stage["machines"]]
    if objective == "tardiness":
        first["machines"][0]["initialRecipe"] = "quick"
        data["orders"] = [order | {"due": 4, "allowLate": True} for order in data["orders"]]
    (tmp_path / "shop.json").write_text(json.dumps(data))
    [theirs], ours = study(tmp_path), solve(data, "CP_SAT")
    assert theirs["status"] == "OPTIMAL"
    assert int(theirs["objective"]) == ours.lower_bound == ours.metrics.objective
