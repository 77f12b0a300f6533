"""The HTML report, in a real browser."""

import pytest
from playwright.sync_api import expect

import batchline_files as files
from batchline_files.reports import html_bytes
from tests.support.accessibility import assert_accessible
from tests.support.answers import compared, evaluated, shop, solved
from tests.support.builders import instance_from, paper
from tests.support.planner import template
from tests.support.replans import kilns, replan
from tests.support.works import gear_works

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
            page.evaluate("async () => { window.timeline = (await import('report.js')).timeline }")
        return page

    yield open_report
    page.close()
    assert complaints == []
    assert requests == [path.as_uri()]


def drawn(page, kind="bars"):
    """What is in view of the scene's bars, levels or downtime."""
    return page.evaluate("(kind) => timeline.frame().visible(timeline.scene[kind])", kind)


def shown_ticks(page):
    return page.evaluate("(timeline.view[1] - timeline.view[0]) / timeline.scene.clock.unit")


def written(page):
    """The texts that the chart's canvas is painted with."""
    return page.evaluate(
        """async () => {
            const [pen, texts] = [timeline.canvas.getContext("2d"), []];
            pen.fillText = (text) => texts.push(text);
            timeline.show(timeline.scene, timeline.marks);
            await new Promise(requestAnimationFrame);
            delete pen.fillText;
            return texts;
        }"""
    )


def colours_of_bars(page):
    """Each bar's recipe, and the pixel inside its lower edge."""
    return page.evaluate(
        """async () => {
            await new Promise(requestAnimationFrame);
            const { canvas, scene } = timeline;
            const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
            copy.drawImage(canvas, 0, 0);
            const { data } = copy.getImageData(0, 0, canvas.width, canvas.height);
            return scene.bars.map((bar) => {
                const [x, y, width, height] = timeline.frame().box(bar);
                const at = 4 * ((y + height - 3) * canvas.width + Math.round(x + width / 2));
                return [bar.recipe, data.slice(at, at + 3).join()];
            });
        }"""
    )


def point_at_first_batch(page):
    page.locator("#gantt").scroll_into_view_if_needed()
    point = page.evaluate("timeline.pointOf(timeline.scene.bars[0])")
    page.mouse.move(point["x"], point["y"], steps=3)
    return point["x"], point["y"]


def test_a_plan_shows_figures_late_orders_and_local_times(open_report):
    answer = solved(shop())
    page = open_report(shop(), answer)
    assert len(drawn(page)) == len(answer.schedule.batches)
    expect(page.locator(".figures")).to_contain_text("2 of 3")
    expect(page.locator(".late-orders")).to_contain_text(answer.orders[0].late_reason.message)
    assert {"Mon 1 Mar", "06:00", "table"} <= set(written(page))
    point_at_first_batch(page)
    for text in ("2027-03-01 06:00 to 2027-03-01 08:00", "40% full: 4 of 10", "RUSH"):
        expect(page.get_by_role("tooltip")).to_contain_text(text)


def test_picking_an_order_follows_it_through_the_stages(open_report):
    answer = solved(shop())
    page = open_report(shop(), answer)
    whole = shown_ticks(page)
    page.get_by_label("Follow an order").fill("WO-1")
    lots = [lot for batch in answer.schedule.batches for lot in batch.lots if lot.order == "WO-1"]
    expect(page.locator("#journey tr")).to_have_count(1 + len(lots))
    expect(page.locator("#journey")).to_contain_text("due at 2027-03-02 18:00, on time")
    assert shown_ticks(page) < whole / 2
    links = "async () => (await import('journey.js')).linksOf(timeline.scene.panels[0], 'WO-1')"
    assert len(page.evaluate(links)) >= 2  # 12 parts need two batches of 10

    page.get_by_text("Whole plan").click()
    page.mouse.click(*point_at_first_batch(page))
    expect(page.locator("#journey")).to_contain_text("late by 1 h")
    page.get_by_text("Clear").click()
    expect(page.locator("#journey")).to_be_empty()


@pytest.mark.slow
def test_a_large_plan_opens_on_its_first_days_and_zooms(open_report):
    instance = instance_from(paper(quantity=2500, capacity=1, due=60_000))
    page = open_report(instance, solved(instance))
    opening = shown_ticks(page)
    assert len(drawn(page)) < 600
    page.get_by_text("Whole plan").click()
    expect(page.locator("#in-view")).to_have_text("10,000 of 10,000 batches in view")

    x, y = point_at_first_batch(page)
    page.keyboard.down("Shift")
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
    assert written(page).count("BPM1") == 2
    expect(page.locator("#comparison")).to_contain_text("cp-sat (cold start)")
    ends = page.locator("#progress g > circle:last-child").all_text_contents()
    assert [" 5390 at " in end.replace(",", "") for end in ends] == [True] * 4
    assert_accessible(page)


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
    assert any(text.startswith("<b>table</b>&lt;</script>") for text in written(page))
    page.locator(".late-orders button").click()
    expect(page.locator("#journey h3")).to_have_text(hostile("RUSH"))
    assert any(hostile("RUSH") in text for text in written(page))
    point_at_first_batch(page)
    expect(page.get_by_role("tooltip")).to_contain_text(hostile("RUSH"))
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
    ticks = "(times) => times.map((time) => timeline.scene.clock.tickOf(time))"
    [down] = drawn(page, "downtime")
    times = [down["start"], down["end"], page.evaluate("timeline.scene.now")]
    assert page.evaluate(ticks, times) == [3240, 3600, 360]
    assert "now" in written(page)
    overflows = "(all) => all.filter((each) => each.scrollWidth > each.clientWidth).length"
    assert page.locator(".scroll").evaluate_all(overflows) == 0

    before = colours_of_bars(page)
    page.get_by_role("button", name="930 C").click()
    pairs = zip(before, colours_of_bars(page), strict=True)
    assert {old[0] for old, new in pairs if old == new} == {"930 C"}

    # A printer narrows the page, and no script hears of it.
    page.evaluate("document.body.style.width = '700px'; dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    assert 600 < page.locator("#paper canvas").bounding_box()["width"] < 700
    expect(page.locator("#gantt")).to_be_hidden()


def test_the_chart_works_by_keyboard_and_passes_axe(open_report):
    page = open_report(shop(), solved(shop()))
    whole = shown_ticks(page)
    page.get_by_role("button", name="Whole plan").focus()
    for _ in range(1 + page.locator("#recipes button").count()):
        page.keyboard.press("Tab")
    page.keyboard.press("ArrowRight")
    expect(page.get_by_role("tooltip")).to_contain_text("RUSH")
    expect(page.locator(".spoken")).to_contain_text("Mon 1 Mar 06:00 to 08:00")
    page.keyboard.press("Enter")
    expect(page.locator("#journey h3")).to_have_text("RUSH")
    page.keyboard.press("+")
    assert shown_ticks(page) == pytest.approx(whole / 2)
    assert_accessible(page)


def test_a_report_is_small_enough_for_a_default_grpc_client():
    assert len(html_bytes(shop(), solved(shop()))) < 200_000


def test_blocked_time_storage_links_and_prices_are_shown(open_report, tmp_path):
    instance = gear_works(tmp_path)
    page = open_report(instance, solved(instance))
    assert drawn(page, "blocked")
    levels = {(level["gauge"], level["text"]) for level in drawn(page, "levels")}
    assert {("Price of power", "0.305 EUR/kWh"), ("Storage: Forge", "5 of 15 in use")} <= levels
    page.get_by_label("Follow an order").fill("G-1")
    expect(page.locator("#journey")).to_contain_text("It feeds B-1.")
    links = page.evaluate("""async () => {
        const { scene } = timeline, { inputLinksOf } = await import("journey.js");
        return inputLinksOf(scene, scene.panels[0], "G-1").map(([from, to]) => to.start - from.end);
    }""")
    assert links == [30 * 60_000]
    assert [
        each["id"] for due in page.evaluate("timeline.scene.dues") for each in due["orders"]
    ] == ["B-1"]
    assert_accessible(page)
