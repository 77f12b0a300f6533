"""What plans look like in a terminal."""

import io
from contextlib import redirect_stdout

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rich.cells import cell_len

import batchline_files as files
from batchline.v1.report_pb2 import Bottleneck
from batchline_client import terminal
from batchline_client.generating.plants import generate_plant
from batchline_client.terminal.page import Page
from tests.support.answers import evaluated, shop, solved
from tests.support.builders import instance_from, paper
from tests.support.strategies import MIXED, tiny_instances


def shown(view, *arguments, width=100, encoding="utf-8", everything=False, colour=False):
    screen = io.TextIOWrapper(io.BytesIO(), encoding=encoding)
    with pytest.MonkeyPatch.context() as patch, redirect_stdout(screen):
        patch.setenv("COLUMNS", str(width))
        patch.setenv("TERM", "xterm")
        patch.setenv("TTY_COMPATIBLE", str(int(colour)))
        patch.delenv("NO_COLOR", raising=False)
        page = Page(everything)
        view(page, *arguments)
        page.show()
    return screen.buffer.getvalue().decode(encoding)


def plan_of(instance, **options):
    return shown(terminal.add_answer, instance, solved(instance), **options)


def test_the_chart_is_to_scale():
    # 34 columns for the ticks 66 to 100.
    instance = instance_from(paper(quantity=15, capacity=10, times=[12, 6], setups=4, due=100))
    assert (
        "           |70       |80       |90\n"
        "  BPM1 [5=========]~~~~[10========]\n"
        "  BPM2             [5===]      ~~~~[10==]\n"
        "  due                                    ^\n"
    ) in plan_of(instance, width=42, encoding="ascii")


def test_dates_are_in_the_plants_zone_and_a_late_order_has_its_reason():
    text = " ".join(plan_of(shop()).split())
    assert "table 2027-03-01 06:00 2027-03-01 08:00 0 min 4 x RUSH" in text
    assert f"RUSH 1 h {solved(shop()).orders[0].late_reason.message}" in text


def test_a_diagnosis_comes_with_dates_that_work():
    text = plan_of(shop(rush_may_be_late=False))
    assert "RUSH 1 h 2027-03-01 12:00" in " ".join(text.split())
    assert "--best-effort" in text
    assert "or with --allow-late" in text


@pytest.mark.parametrize("colour", [False, True])
def test_ids_stay_text(colour):
    instance = shop(lambda id: f"[red]:x:\x1b[2J\n\u202e{id}")
    text = plan_of(instance, width=200, colour=colour)
    assert r"4 x [red]:x:\x1b[2J\n\u202eRUSH" in text
    assert "\x1b[2J" not in text
    assert ("\x1b[" in text) == colour


def test_what_the_encoding_lacks_is_spelt_out():
    assert r"4 x Ö\u7089RUSH" in plan_of(shop(lambda id: f"Ö炉{id}"), encoding="cp1252")


def test_a_large_plan_is_summed_up_unless_all_is_asked_for():
    instance = instance_from(generate_plant(200, 1))
    answer = solved(instance)
    brief = shown(terminal.add_answer, instance, answer)
    assert len(brief.splitlines()) < 100
    assert "and 190 more; --all shows them" in brief
    whole = shown(terminal.add_answer, instance, answer, everything=True)
    assert all(order.id in whole for order in instance.orders)


def test_amounts_resources_and_slack_are_in_the_planners_terms(tmp_path):
    (tmp_path / "plant.yaml").write_text("""
    margin: 10
    resources: [{id: Dyer, supplies: [{quantity: 1}]}]
    stages: [{id: Dye, machines: [{id: Jet, capacity: 412.5 kg}, {id: Spare, capacity: 1}]}]
    items: [{id: Cloth, route: [&dye {stage: Dye, duration: 60, needs: Dyer, machines: Jet}, *dye]}]
    orders: [{id: A, item: Cloth, quantity: 112.5 kg, due: 130, customFields: {Customer: Berg}}]
    """)
    instance = files.read_instance(tmp_path / "plant.yaml")
    answer = solved(instance)
    answer.bottleneck_detail.CopyFrom(Bottleneck(resource="Dyer", utilisation=1))
    text = " ".join(shown(terminal.add_answer, instance, answer).split())
    for words in (
        "Jet 60 120 10 112.5 kg x A (step 2)",
        "A 0 120 130 Berg",
        "Dyer 100% 1 of 1 (bottleneck)",
        "Mean time in the shop 130.0 ticks",
        "Margins kept 1 of 1",
        "Least slack 10 (2 batches with that little)",
        "Bottleneck Dyer (100% of it is in use)",
    ):
        assert words in text
    assert "1125" not in text

    answer.bottleneck_detail.CopyFrom(Bottleneck(stage="Dye", machine="Jet", utilisation=1))
    text = " ".join(shown(terminal.add_answer, instance, answer).split())
    assert "Bottleneck Jet" in text and text.count("(bottleneck)") == 1


def test_an_empty_plan_is_evaluated():
    text = shown(terminal.add_evaluation, shop(), evaluated(shop(), []), lambda path: None)
    assert "Rules broken" in text


@settings(max_examples=10, derandomize=True, deadline=None)
@given(tiny_instances(MIXED), st.integers(20, 140), st.sampled_from(["ascii", "utf-8"]))
def test_any_answer_fits_any_terminal(data, width, encoding):
    text = plan_of(instance_from(data), width=width, encoding=encoding)
    assert 0 < max(map(cell_len, text.splitlines())) <= width
