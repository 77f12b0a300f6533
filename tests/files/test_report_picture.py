"""The SVG chart, and the time axis that it shares with the page."""

from itertools import pairwise
from xml.etree import ElementTree

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import batchline_files as files
from batchline.ticks import Timeline
from batchline_files.presentation.rulers import rulers
from batchline_files.reports import html_bytes, plan_data, svg_bytes
from tests.support.answers import compared, evaluated, shop, solved
from tests.support.builders import instance_from, paper
from tests.support.planner import template
from tests.support.replans import kilns, replan
from tests.support.strategies import MIXED, tiny_instances
from tests.support.works import gear_works


@pytest.fixture
def draw():
    def draw(instance, answer):
        return ElementTree.fromstring(svg_bytes(instance, answer))

    return draw


def bodies(picture):
    """The left edge and width of each batch."""
    boxes = [group.findall("{*}rect")[-1] for group in picture.findall("{*}g[@class='batch']")]
    return [(float(box.get("x")), float(box.get("width"))) for box in boxes]


def words(picture):
    return " ".join("".join(text.itertext()) for text in picture.findall(".//{*}text"))


def test_bars_are_to_scale(draw):
    instance = instance_from(paper())
    answer = solved(instance)
    picture, batches = draw(instance, answer), answer.schedule.batches
    left, scale = bodies(picture)[0][0], bodies(picture)[0][1] / 20
    for (x, width), batch in zip(bodies(picture), batches, strict=True):
        assert x == pytest.approx(left + scale * (batch.start - batches[0].start), abs=1)
        assert width == pytest.approx(scale * (batch.end - batch.start), abs=1)
    assert "Mean time in the shop: 77.0 ticks" in words(picture)


def test_a_comparison_draws_every_plan(draw):
    instance = instance_from(paper())
    answer = compared(instance)
    picture = draw(instance, answer)
    assert len(bodies(picture)) == sum(len(r.response.schedule.batches) for r in answer.results)
    assert "heuristic" in words(picture)


def test_without_a_plan_the_picture_says_why(draw):
    instance = shop(rush_may_be_late=False)
    answer = solved(instance)
    assert answer.diagnosis.findings[0].message in words(draw(instance, answer))


def test_the_picture_lists_concessions(draw):
    answer = replan(kilns({"items.1.size": 51}), 120, best_effort=True)
    assert "Order T is left out" in words(draw(answer.instance, answer))


def test_ids_stay_text_even_those_that_xml_cannot_hold(draw):
    instance = shop(lambda id: f"<b>&\x01{id}")
    assert "<b>&\N{REPLACEMENT CHARACTER}oven" in words(draw(instance, solved(instance)))


@settings(
    derandomize=True,
    max_examples=6,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
@given(tiny_instances(MIXED))
def test_any_answer_is_drawn_inside_the_picture(draw, tmp_path, data):
    instance = instance_from(data)
    whole = solved(instance)
    for answer in (whole, evaluated(instance, whole.schedule.batches[1:])):
        picture = draw(instance, answer)
        assert len(bodies(picture)) == len(answer.schedule.batches)
        assert all(0 < x < x + width < int(picture.get("width")) for x, width in bodies(picture))
        assert html_bytes(instance, answer).rstrip().endswith(b"</html>")


@pytest.mark.slow
def test_the_picture_tells_downtime_from_closed_time_and_starts_at_now(draw, tmp_path):
    instance = files.read_instance(template(tmp_path / "plant.yaml"))
    picture = draw(instance, solved(instance))
    assert len(picture.findall("{*}rect[@fill='url(#down)']")) == 2  # one is in the legend
    now = float(picture.find("{*}path[@class='now']").get("d")[1:].split()[0])
    assert now + 50 < min(x for x, _ in bodies(picture))
    assert "Loader" in words(picture)


def test_each_of_many_recipes_has_its_own_colour_and_a_key(draw):
    names = [f"r{number}" for number in range(60)]
    instance = instance_from(
        {
            "stages": [{"id": "s", "machines": [{"id": "m", "capacity": 1}]}],
            "items": [{"id": name, "route": [{"stage": "s", "duration": 1}]} for name in names],
            "orders": [{"id": f"o{n}", "item": n, "quantity": 1, "due": 99} for n in names],
        }
    )
    answer = solved(instance)
    assert len({colour for _, colour in plan_data(instance, answer)["colours"]}) == len(names)
    assert set(names) <= set(words(draw(instance, answer)).split())


def berlin(origin, unit="60s"):
    clock = {"origin": origin, "unit": unit, "timeZone": "Europe/Berlin"}
    return Timeline.of(instance_from({"clock": clock}))


@pytest.mark.parametrize(
    ("origin", "marks"),
    [
        ("2027-03-28T00:00:00Z", [(0, "01:00"), (60, "03:00"), (120, "04:00"), (180, "05:00")]),
        ("2027-10-30T23:00:00Z", [(0, "01:00"), (60, "02:00"), (180, "03:00")]),
    ],
)
def test_the_axis_follows_a_clock_change(origin, marks):
    hourly = next(ruler for ruler in rulers(berlin(origin), 0, 180) if ruler.step == 60)
    assert [(mark.tick, mark.label) for mark in hourly.marks] == marks


@settings(derandomize=True, max_examples=30, deadline=None)
@given(
    st.sampled_from(["0.001s", "7s", "60s", "86400s", "31622400s"]),
    st.integers(-(2**31), 2**30),
    st.integers(1, 2**30),
)
def test_any_span_has_marks_in_order(unit, first, length):
    finest = rulers(berlin("2027-01-01T00:00:00Z", unit), first, first + length)[0]
    ticks = [mark.tick for mark in finest.marks]
    assert first <= ticks[0] <= ticks[-1] <= first + length
    assert all(earlier < later for earlier, later in pairwise(ticks))


def test_blocked_time_storage_links_and_prices_are_drawn(draw, tmp_path):
    instance = gear_works(tmp_path)
    picture = draw(instance, solved(instance))
    for text in "Blocked", "Storage: Forge", "Price of power", "Dearer power", "Input":
        assert text in words(picture)
    assert len(picture.findall("{*}path[@class='link']")) == 2  # one is the legend's
