"""The aims and the variation, under Setup."""

import pytest
from playwright.sync_api import expect

from batchline.v1.instance_pb2 import Variation
from tests.support.boards import dialog, open_tab, press, replan, submit


@pytest.mark.slow
def test_aims_that_are_set_give_each_order_its_chance(board, page):
    open_tab(page, "Setup")
    press(page, "Set the aims…")
    submit(page, {"On time (%)": 90}, "Save")
    press(page, "How work varies…")
    figures = {"Loads that overrun (%)": 20, "Mean overrun (%)": 12.5, "Repair (hours)": 1.5}
    submit(page, figures | {"Running between breakdowns (hours)": 400}, "Save")
    expect(page.get_by_text("20% of loads overrun, by 12.5%.")).to_be_visible()
    model = board.get().model
    assert (model.on_time_percent, model.fuller_loads_percent) == (90, 0)
    assert model.variation == Variation(
        overrun_percent=20, mean_overrun_percent=12.5, time_between_breakdowns=24000, repair_time=90
    )

    press(page, "Estimate from the record…")
    expect(dialog(page)).to_contain_text("Finished loads: 0")
    page.keyboard.press("Escape")
    open_tab(page, "Plan")
    replan(page)
    open_tab(page, "Orders")
    expect(page.get_by_role("row", name="WO-1001")).to_contain_text("%)")
