"""The quality benchmark, run as its user runs it."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.builders import paper

pytest.importorskip("pyjobshop", reason="needs the extra 'benchmarks'")
pytest.importorskip("matplotlib", reason="needs the extra 'benchmarks'")

BENCHMARKS = Path(__file__).parents[1] / "benchmarks"


def run(script, *arguments):
    command = [sys.executable, BENCHMARKS / script, *arguments]
    return subprocess.run(command, capture_output=True, text=True)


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


def test_results_are_recorded_and_summarised(tmp_path):
    (tmp_path / "batches.json").write_text(json.dumps(paper()))
    (tmp_path / "flow.json").write_text(json.dumps(flow_shop()))
    (tmp_path / "reference.csv").write_text("instance,best_known\nbatches,4900\nflow,11\n")
    results, plot = tmp_path / "results.jsonl", tmp_path / "plot.svg"
    solvers = ["--solvers", "heuristic", "pyjobshop", "--time-limit", "60"]
    assert run("quality.py", tmp_path, *solvers, "--results", results).returncode == 0

    rows = [json.loads(line) for line in results.read_text().splitlines()]
    assert [(row["instance"], row["solver"], row["objective"], row["gap"]) for row in rows] == [
        ("batches", "heuristic", 5390, 10),
        ("flow", "heuristic", 11, 0),
        ("flow", "pyjobshop", 11, 0),
    ]
    assert all(row["progress"][-1][1] == row["objective"] for row in rows)
    assert all(10 < row["peak_memory_mb"] < 10_000 for row in rows)

    tables = run("summarise.py", results, "--plot", plot).stdout
    assert "| all | 2 | +5.00% | +0.00% (on 1) |" in tables
    assert "pyjobshop (1 of 2)" in plot.read_text()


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
    results = tmp_path / "results.jsonl"
    run("quality.py", tmp_path, "--solvers", "cp-sat", "pyjobshop", "--results", results)
    ours, theirs = (json.loads(line) for line in results.read_text().splitlines())
    assert ours["status"] == theirs["status"] == "OPTIMAL"
    assert ours["objective"] == theirs["objective"]


def test_a_reference_without_values_is_refused(tmp_path):
    (tmp_path / "reference.csv").write_text("instance,value\nflow,11\n")
    refusal = run("quality.py", tmp_path)
    assert refusal.returncode == 2
    assert "reference.csv" in refusal.stderr
