"""The paper's problem, with a capacity for each machine."""

import pytest

from batchline_client import InvalidInputError, paper_instance
from batchline_client.cli.flags import with_numbers_joined
from tests.support.command import HEURISTIC, answer_of, batchline


def test_each_machine_may_have_its_own_capacity():
    line = paper_instance(quantity=70, capacity=[20, 12], times=[20, 10], due=400)
    assert [stage.machines[0].capacity for stage in line.stages] == [20, 12]
    with pytest.raises(InvalidInputError, match=r"capacity: .* each of the 3 times, not 2"):
        paper_instance(quantity=70, capacity=[20, 12], times=[20, 10, 5], due=400)


@pytest.mark.parametrize(
    ("typed", "joined"),
    [
        ("--capacity 20 12 --times 20,10 5", "--capacity=20,12 --times=20,10,5"),
        ("--capacity 20 plan.json --due 400 7", "--capacity=20 plan.json --due 400 7"),
        ("--setup -1 2 2027-03-01.json", "--setup=-1,2 2027-03-01.json"),
        ("--capacity many", "--capacity many"),
    ],
)
def test_a_list_of_numbers_ends_at_the_first_other_argument(typed, joined):
    assert with_numbers_joined(typed.split()) == joined.split()


def test_the_flags_take_a_capacity_for_each_machine_and_a_file_after_it(tmp_path):
    line, plan = (
        ["--quantity", 70, "--times", 20, 10, "--setup", 1, "--due", 400],
        tmp_path / "a.json",
    )
    answer = answer_of("solve", *line, *HEURISTIC, "-o", plan, "--capacity", 20, 12)
    loads = [(b["machine"], b["lots"][0]["quantity"]) for b in answer["schedule"]["batches"]]
    assert max(quantity for machine, quantity in loads if machine == "BPM2") == 12
    batchline("evaluate", *line, "--capacity", 20, plan)
