"""A short run of the simulation, which fails on any plan that is illegal or miscounts parts."""

import pytest

from batchline.v1.plant_pb2 import REPORT_KIND_SCRAP
from batchline_client import Client
from batchline_client.generating.plants import generate_plant
from benchmarks.shop_floor import Floor, Mishaps
from benchmarks.working_weeks import FIRST_COME, Simulation
from tests.support.builders import instance_from

PLANT = instance_from(generate_plant(8, seed=1))
BAD_LUCK = Mishaps(overrun=0.3, scrap=0.3, breakdown=0.1)


@pytest.fixture
def client(tmp_path):
    with Client.local(tmp_path / "plant.db") as client:
        yield client


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["2h", "80%", FIRST_COME])
def test_every_replan_of_a_bad_week_is_legal_and_counts_every_part(client, policy):
    tally = Simulation(client, PLANT, policy, 0, BAD_LUCK).run(days=4)
    assert all(tally.mishaps[kind] for kind in ("overruns", "breakdowns", "scrapped"))
    assert tally.on_time
    assert bool(tally.chances) == (policy == "80%")


def test_the_record_estimates_what_the_floor_went_through(client):
    mishaps = Simulation(client, PLANT, "2h", 0, BAD_LUCK).run(days=8).mishaps
    estimate = client.plant("simulated").estimate_variation()
    assert f"Breakdowns: {mishaps['breakdowns']}." in estimate.message
    assert estimate.reported_count == estimate.load_count > 30
    assert 15 < estimate.variation.overrun_percent < 45
    assert 20 < estimate.variation.mean_overrun_percent < 35
    assert 2 * 60 <= estimate.variation.repair_time <= 8 * 60
    assert 5 < estimate.variation.scrap_percent < 40


def test_scrap_that_is_not_reported_is_noticed(client, monkeypatch):
    work = Floor.work

    def forgetful(*arguments):
        return [report for report in work(*arguments) if report.kind != REPORT_KIND_SCRAP]

    monkeypatch.setattr(Floor, "work", forgetful)
    with pytest.raises(AssertionError, match=r"counted|unfin"):
        Simulation(client, PLANT, FIRST_COME, 0, BAD_LUCK).run(days=4)
