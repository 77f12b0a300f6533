"""A short run of the simulation, which fails on any plan that is illegal or miscounts parts."""

import pytest

from batchline_client import Client
from benchmarks.generated_plants import generate_plant
from benchmarks.shop_floor import Floor, Mishaps
from benchmarks.working_weeks import FIRST_COME, Simulation
from tests.support.builders import instance_from

PLANT = instance_from(generate_plant(8, seed=1))
BAD_LUCK = Mishaps(overrun=0.3, scrap=0.3, breakdown=0.1)


@pytest.mark.parametrize("margin", [2, FIRST_COME])
def test_every_replan_of_a_bad_week_is_legal_and_counts_every_part(server, margin):
    with Client(server.address) as client:
        tally = Simulation(client, PLANT, margin, 0, BAD_LUCK).run(days=4)
    assert all(tally.mishaps[kind] for kind in ("overruns", "breakdowns", "scrapped"))
    assert tally.on_time


def test_scrap_that_is_not_reported_is_noticed(server, monkeypatch):
    work = Floor.work

    def forgetful(*arguments):
        update = work(*arguments)
        update.ClearField("rejects")
        return update

    monkeypatch.setattr(Floor, "work", forgetful)
    with Client(server.address) as client, pytest.raises(AssertionError, match=r"counted|unfin"):
        Simulation(client, PLANT, FIRST_COME, 0, BAD_LUCK).run(days=4)
