"""The HTML report, in a real browser."""

import pytest
from playwright.sync_api import expect

import batchline_files as files
from batchline_files.reports import html_bytes
from tests.support.answers import compared, evaluated, shop, solved
from tests.support.builders import instance_from, paper
from tests.support.planner import template
from tests.support.replans import kilns, replan

expect.set_options(timeout=60_000)


@pytest.fixture
def open_report(browser, tmp_path):
    """Opens a report, and fails the test if the page complains or asks for anything."""
    path = tmp_path / "report.html"
    # The reader is far from the plant, whose times the page must show all the same.
    page = browser.new_page(viewport={"width": 1366, "height": 1200}, timezone_id="Asia/Tokyo")
    page.set_default_timeout(120_000)
    complaints, requests = [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(error))
    page.on("request", lambda request: requests.append(request.url))

    def open_report(instance, answer):
        path.write_bytes(html_bytes(instance, answer))
        page.goto(path.as_uri())
        if page.locator("#gantt").count():
            page.wait_for_function("() => document.getElementById('whole').onclick")
        return page

    yield open_report
    page.close()
    assert complaints == []
    assert requests == [path.as_uri()]


def drawn(page, kind="batches"):
    return page.evaluate("(kind) => gantt.data.find((each) => each.name === kind).customdata", kind)


def shown_ticks(page):
    first, last = page.evaluate("gantt.layout.xaxis.range")
    return last - first


def point_at_first_batch(page):
    page.locator("#gantt").scroll_into_view_if_needed()
    box = page.locator("#gantt .bars").last.locator("path").first.bounding_box()
    centre = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(*centre, steps=3)
    return centre


def test_a_plan_shows_figures_late_orders_and_local_times(open_report):
    answer = solved(shop())
    page = open_report(shop(), answer)
    assert len(drawn(page)) == len(answer.schedule.batches)
    expect(page.locator(".figures")).to_contain_text("2 of 3")
    expect(page.locator(".late-orders")).to_contain_text(answer.orders[0].late_reason.message)
    expect(page.locator("#gantt .xtick").first).to_have_text("Mon 1 Mar 06:00")
    point_at_first_batch(page)
    for text in ("2027-03-01 06:00 to 2027-03-01 08:00", "40% full: 4 of 10", "RUSH"):
        expect(page.locator("#tooltip")).to_contain_text(text)


def test_picking_an_order_follows_it_through_the_stages(open_report):
    answer = solved(shop())
    page = open_report(shop(), answer)
    whole = shown_ticks(page)
    page.get_by_label("Follow an order").fill("WO-1")
    lots = [lot for batch in answer.schedule.batches for lot in batch.lots if lot.order == "WO-1"]
    expect(page.locator("#journey tr")).to_have_count(1 + len(lots))
    expect(page.locator("#journey")).to_contain_text("due at 2027-03-02 18:00, on time")
    assert shown_ticks(page) < whole / 2
    assert page.locator("#gantt .js-line").count() >= 2  # 12 parts need two batches of 10

    page.get_by_text("Whole plan").click()
    page.mouse.click(*point_at_first_batch(page))
    expect(page.locator("#journey")).to_contain_text("late by 1 h")
    page.get_by_text("Clear").click()
    expect(page.locator("#journey")).to_be_empty()


@pytest.mark.slow
def test_a_large_plan_draws_only_what_can_be_seen(open_report):
    instance = instance_from(paper(quantity=2500, capacity=1, due=60_000))
    page = open_report(instance, solved(instance))
    opening = shown_ticks(page)
    assert len(drawn(page)) < 600
    page.get_by_text("Whole plan").click()
    runs = drawn(page, "runs")
    assert len(runs) < 2000
    assert sum(run["count"] for run in runs) == 10_000

    x, y = point_at_first_batch(page)
    page.mouse.down()
    page.mouse.move(x + 30, y, steps=3)
    page.mouse.up()
    expect(page.locator("#in-view")).not_to_contain_text("10,000 of")
    assert shown_ticks(page) < opening


@pytest.mark.slow
def test_a_comparison_has_both_plans_and_their_progress(open_report):
    instance = instance_from(paper())
    page = open_report(instance, compared(instance))
    assert len(drawn(page)) >= 32
    expect(page.locator("#gantt .ytick", has_text="BPM1")).to_have_count(2)
    expect(page.locator("#comparison")).to_contain_text("cp-sat (cold start)")
    assert page.evaluate("progress.data.map((trace) => trace.y.at(-1))") == [5390] * 4


def test_without_a_plan_the_page_is_the_diagnosis(open_report):
    instance = shop(rush_may_be_late=False)
    answer = solved(instance)
    page = open_report(instance, answer)
    expect(page.locator("header")).to_contain_text("No plan exists")
    expect(page.locator(".diagnosis")).to_contain_text(answer.diagnosis.findings[0].message)
    expect(page.locator(".delays")).to_contain_text("2027-03-01 12:00")


def test_concessions_and_assumptions_are_listed(open_report):
    answer = replan(kilns({"items.1.size": 51}), 120, best_effort=True)
    page = open_report(answer.instance, answer)
    expect(page.locator(".concessions li")).to_contain_text(["Order T is left out"])
    notices = [notice.message for notice in answer.revision.notices]
    assert page.locator(".notices li").all_text_contents() == notices != []


def test_a_violation_leads_to_its_batch(open_report):
    batches = solved(shop()).schedule.batches
    batches[0].lots[0].quantity = 11
    answer = evaluated(shop(), batches)
    page = open_report(shop(), answer)
    for violation in answer.violations:
        expect(page.locator(".violations")).to_contain_text(violation.message)
    page.get_by_role("button", name="table at 2027-03-01 06:00").first.click()
    assert shown_ticks(page) == pytest.approx(5 * 120)
    assert drawn(page)[0]["troubles"]


def test_ids_stay_text(open_report):
    def hostile(id):
        return f'<b>{id}</b>&lt;</script><!--"><img src=x>%{{x}}'

    instance = shop(hostile)
    page = open_report(instance, solved(instance))
    expect(page.locator("h1")).to_have_text(hostile("Shop"))
    expect(page.locator("#gantt .ytick").first).to_contain_text("<b>table</b>&lt;</script>")
    page.locator(".late-orders button").click()
    expect(page.locator("#journey h3")).to_have_text(hostile("RUSH"))
    expect(page.locator("#gantt .bartext").last).to_contain_text(hostile("RUSH"))
    point_at_first_batch(page)
    expect(page.locator("#tooltip")).to_contain_text(hostile("RUSH"))
    assert page.locator("b, img").count() == 0


def test_an_id_with_control_characters_can_be_picked(open_report):
    instance = shop(lambda id: f"{id}\r\x01'")
    page = open_report(instance, solved(instance))
    page.locator(".late-orders button").click()
    expect(page.locator("#journey tr")).to_have_count(3)


def test_a_shop_shows_its_crew_and_fits_the_screen_and_the_paper(open_report, tmp_path):
    instance = files.read_instance(template(tmp_path / "plant.yaml"))
    instance.stages[0].id = "Wash, rinse and dry before the furnaces"
    for step in (item.route[0] for item in instance.items[:2]):
        step.stage = instance.stages[0].id
    answer = solved(instance)
    page = open_report(instance, answer)
    expect(page.locator(".figures")).to_contain_text("Mean time in the shop")
    expect(page.locator(".figures")).not_to_contain_text("Objective")
    expect(page.locator(".resources")).to_contain_text("Loader")
    expect(page.locator(".orders")).to_contain_text("Adler")
    assert max(level["used"] for level in drawn(page, "levels")) == 1
    assert [(each["start"], each["end"]) for each in drawn(page, "downtime")] == [(3240, 3600)]
    assert page.evaluate("gantt.layout.shapes.find(({ name }) => name === 'now').x0") == 360
    overflows = "(all) => all.filter((each) => each.scrollWidth > each.clientWidth).length"
    assert page.locator(".scroll").evaluate_all(overflows) == 0

    page.get_by_role("button", name="930 C").click()
    opacities = page.evaluate("gantt.data.find(({ name }) => name === 'batches').marker.opacity")
    shown = [bar["recipe"] for bar, share in zip(drawn(page), opacities, strict=True) if share == 1]
    assert set(shown) == {"930 C"}

    # A printer narrows the page, and no script hears of it.
    page.evaluate("document.body.style.width = '700px'")
    page.emulate_media(media="print")
    last_due = page.locator("#gantt .scatterlayer .point").last.bounding_box()
    paper = page.locator("body").bounding_box()
    assert paper["x"] + 600 < last_due["x"] < paper["x"] + paper["width"]
