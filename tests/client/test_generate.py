"""`batchline generate` writes seeded instances that have a plan."""

import csv
import shlex
from pathlib import Path
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

import batchline_files as files
from batchline.v1.scheduler_service_pb2 import STATUS_OPTIMAL
from batchline_client.cli.running import run
from batchline_client.generating import lines, plants
from batchline_solver.model import Feature
from tests.support.builders import problem_from
from tests.support.solving import first_plan, quick_plan, solve
from tests.support.strategies import examples


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def generate(arguments):
    assert run(["generate", *shlex.split(arguments)]) == 0
    return {path.name: path.read_bytes() for path in Path(arguments.split()[0]).iterdir()}


def test_a_seed_gives_the_same_instances_however_many_are_asked_for():
    few, more = generate("a --count 2 --seed 7"), generate("b --count 3 --seed 7")
    assert few.items() < more.items()
    assert not set(few.values()) & set(generate("c --count 2 --seed 8").values())
    assert all("generated" in files.read_instance(path).name for path in Path("a").iterdir())


def test_a_line_keeps_to_its_ranges():
    generate("a --machines 2-3 --times 7 --setup 0 --capacity 4-5 --quantity 9-11")
    found = [files.read_instance(path) for path in Path("a").iterdir()]
    assert {len(each.stages) for each in found} == {2, 3}
    assert {each.orders[0].quantity for each in found} == {9, 10, 11}
    assert {step.duration for each in found for step in each.items[0].route} == {7}


@pytest.mark.parametrize("seed", range(5))
def test_by_default_it_is_the_papers_problem_which_the_heuristic_proves(seed):
    assert solve(lines.generate_line(lines.Line(), Random(seed))).status == STATUS_OPTIMAL


def test_the_heuristic_gives_the_papers_table_3():
    generate("table --kind table-3")
    assert run(["compare", "table", "--solver", "heuristic", "-o", "table.csv"]) == 0
    rows = list(csv.DictReader(Path("table.csv").read_text().splitlines()))
    assert [(row["status"], row["gap_to_reference"]) for row in rows] == [("OPTIMAL", "0.0")] * 10
    assert [int(row["batches"]) // 4 for row in rows] == [6, 8, 5, 5, 5, 8, 8, 5, 8, 5]


@examples(15)
@given(st.sets(st.sampled_from(lines.RULES)), st.integers(1, 5), st.integers(0, 99))
def test_any_line_has_a_plan(rules, orders, seed):
    line = lines.Line(
        machines=(1, 4), quantity=(1, 25), orders=orders, items=-(-orders // 2), rules=rules
    )
    assert first_plan(problem_from(lines.generate_line(line, Random(seed))))


@examples(15)
@given(st.sets(st.sampled_from(plants.RULES)), st.sampled_from([0, 1, 2]), st.integers(0, 99))
def test_any_plant_has_a_plan(rules, tightness, seed):
    assert quick_plan(
        problem_from(plants.generate_plant(9, seed, tightness=tightness, rules=rules))
    )


@pytest.mark.parametrize("rule", [rule for rule in plants.RULES if rule != "releases"])
def test_each_rule_of_a_plant_comes_only_if_it_is_chosen(rule):
    plain, ruled = (problem_from(plants.generate_plant(20, rules=r)).features for r in ([], [rule]))
    assert plain in Feature.MIN_WAITS
    assert ruled & ~plain


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--times 9-3", "--times"),
        ("--capacity 0-3", "--capacity: must be 1 or more"),
        ("--kind plant --rules shifs", 'did you mean "shifts"'),
        ("--tightness 1", "does not go with --kind line"),
        ("--items 3", "at least as many --orders"),
        ("--name ../up", "--name"),
        ("--times 3", "is there already, and differs"),
    ],
)
def test_bad_flags_are_named_and_nothing_is_overwritten(capsys, arguments, words):
    before = generate("a --count 1")
    try:
        status = run(["generate", "a", *shlex.split(arguments)])
    except SystemExit as stop:
        status = stop.code
    assert status == 2
    assert words in capsys.readouterr().err
    assert generate("a --count 1") == before
