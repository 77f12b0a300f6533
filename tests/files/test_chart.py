"""The chart as the board uses it: a plant's record, dragging and keys, in a real browser."""

from datetime import UTC, datetime, timedelta

import pytest
from google.protobuf.json_format import MessageToDict
from playwright.sync_api import expect

from batchline.duration_text import duration_text
from batchline.ticks import TickScale, Timeline, zone_named
from batchline_files.presentation.rulers import rulers
from batchline_files.reports import html_bytes, plan_data
from tests.support.answers import shop, solved
from tests.support.records import MONDAY, PLANT, Calls, at, terms

# The report holds every module, so its page serves to load them.
SET_UP = """async () => {
    for (const name of ["clock", "plant", "ruler", "timeline"]) {
        Object.assign(window, await import(`${name}.js`));
    }
    const box = document.createElement("div");
    box.style.height = "300px";
    document.body.replaceChildren(box);
    window.told = [];
    window.chart = new Timeline(box, {
        onSelect: (bar) => chart.show(chart.scene, { selected: bar?.key }),
        onMove: (bar, { machine, start }) => told.push(["move", bar.key, machine, start]),
        onStuck: (bar) => told.push(["stuck", bar.key]),
        onPin: (bar) => told.push(["pin", bar.key]),
        onEarlier: (time) => new Promise((resolve) => {
            told.push(["earlier", time]);
            window.answer = resolve;
        }),
    });
}"""


def ms(hours):
    return 1000 * (MONDAY + 3600 * hours)


@pytest.fixture(scope="module")
def modules(tmp_path_factory):
    path = tmp_path_factory.mktemp("chart") / "report.html"
    path.write_bytes(html_bytes(shop(), solved(shop())))
    return path.as_uri()


@pytest.fixture
def page(browser, modules):
    page = browser.new_page(viewport={"width": 1366, "height": 600}, timezone_id="Asia/Tokyo")
    errors = []
    page.on("pageerror", lambda error: errors.append(error))
    page.goto(modules)
    page.evaluate(SET_UP)
    yield page
    page.close()
    assert errors == []


@pytest.fixture
def pottery(tmp_path):
    """A is glazed from 7 and fired from 8, B a day later, and C two days later. It is hour 33."""
    calls = Calls(tmp_path / "plant.db")
    calls.create(frozenPeriod="7200s")
    calls.send(terms("A", due=12), terms("B", due=36), terms("C", due=60))
    calls.replan()
    calls.now = 33
    yield calls
    calls.database.close()


def show(page, calls, **more):
    """Returns the bars by their first order and machine, such as "A Kiln"."""
    record = MessageToDict(calls("ListLoads")) | MessageToDict(calls("ListOrders"))
    record |= MessageToDict(calls("GetPlant", name=PLANT)) | more
    bars = page.evaluate("(all) => (chart.show(sceneOfPlant(all)), chart.scene.bars)", record)
    page.evaluate("() => (chart.view = chart.scene.span, new Promise(requestAnimationFrame))")
    return {f"{bar['lots'][0]['order']} {bar['machine']}": bar for bar in bars}


def point_at(page, place):
    point = page.evaluate("(place) => chart.pointOf(place)", place)
    page.mouse.move(point["x"], point["y"], steps=3)


def drag(page, bar, hours, rows=0):
    shift = 3_600_000 * hours
    point_at(page, bar)
    page.mouse.down()
    moved = {"row": bar["row"] + rows, "start": bar["start"] + shift, "end": bar["end"] + shift}
    point_at(page, moved)


def test_the_past_tells_reported_from_assumed_and_planned_from_actual(page, pottery):
    fired = pottery.loads(order="A", machine="Kiln")[0].load_id
    pottery.report("DONE", 13, load=fired, startTime=at(9))
    pottery.report("MACHINE_DOWN", 20, machine="Bench")
    waiting = pottery.loads(order="C", machine="Kiln")[0]
    pottery("UpdateLoad", load={"name": waiting.name, "etag": "*", "pin": "PIN_KIND_UNSPECIFIED"})
    bars = show(page, pottery)

    standings = {name: (bar["state"], bar["assumed"], bar["pinned"]) for name, bar in bars.items()}
    assert standings["A Kiln"] == ("done", False, False)
    assert standings["B Kiln"] == ("running", True, False)
    assert standings["C Kiln"] == ("waiting", False, True)
    assert page.evaluate("chart.scene.frozenUntil") == ms(35)
    tooltip = page.get_by_role("tooltip")
    point_at(page, bars["A Kiln"])
    expect(tooltip).to_contain_text(f"{fired} · Kiln · Tile · done, reported")
    expect(tooltip).to_contain_text("Planned: 2027-05-03 08:00 to 2027-05-03 12:00")
    expect(tooltip).to_contain_text("Ends 1 h after A is due.")
    expect(tooltip).to_contain_text("100% full")
    point_at(page, {"row": 2, "start": ms(40), "end": ms(41)})
    expect(tooltip).to_contain_text("Breakdown from 2027-05-03 20:00 until further notice")


def test_a_proposal_is_drawn_after_the_past_with_no_load_twice(page, pottery):
    answer = pottery.propose().answer
    bars = show(page, pottery, plan=plan_data(answer.instance, answer), proposed=True)
    assert page.evaluate("chart.scene.bars.length") == len(bars) == 6
    assert bars["A Kiln"]["index"] is None
    assert bars["B Kiln"]["state"] == "running"
    batch = answer.schedule.batches[bars["C Kiln"]["index"]]
    assert (batch.machine, batch.lots[0].order) == ("Kiln", "C")


def test_dragging_asks_for_a_move_but_never_into_the_past(page, pottery):
    bars = show(page, pottery)
    waiting, done = bars["C Kiln"], bars["A Kiln"]
    for bar, hours, rows in (waiting, -6, 1), (waiting, -40, 0), (done, 2, 0):
        drag(page, bar, hours, rows)
        page.mouse.up()
    drag(page, waiting, -6)
    page.keyboard.press("Escape")
    page.mouse.up()
    assert page.evaluate("told") == [
        ["move", waiting["key"], "Bench", ms(50)],
        ["move", waiting["key"], "Kiln", ms(33)],
        ["stuck", done["key"]],
    ]


def test_keys_select_move_and_pin(page, pottery):
    key = show(page, pottery)["C Kiln"]["key"]
    page.keyboard.press("Tab")
    for name in "ArrowRight", "ArrowRight", "Shift+ArrowLeft", "Shift+ArrowUp", "Enter", "p":
        page.keyboard.press(name)
    assert page.evaluate("told") == [["move", key, "Booth", ms(55.75)], ["pin", key]]


def test_scrolling_back_asks_once_for_the_past_and_keeps_the_view(page, pottery):
    show(page, pottery, since=ms(0))
    page.keyboard.press("Tab")
    for _ in range(3):
        page.keyboard.press("PageUp")
    [(_, asked)], view = page.evaluate("[told, chart.view]")
    assert view[0] < ms(-24)
    assert asked < ms(0)
    page.evaluate("(since) => { chart.show({ ...chart.scene, since }); answer() }", asked)
    assert page.evaluate("chart.view") == view
    assert page.evaluate("told.at(-1)[1]") < view[0]  # the view had gone on meanwhile


@pytest.mark.slow
@pytest.mark.parametrize(
    ("zone", "day"),
    [
        ("Europe/Berlin", "2027-03-27"),
        ("Europe/Berlin", "2027-10-30"),
        ("America/Santiago", "2027-09-04"),  # it skips midnight
        ("Australia/Lord_Howe", "2027-04-03"),  # it moves by half an hour
    ],
)
def test_the_browser_tells_time_as_the_service_does_over_a_clock_change(page, zone, day):
    origin = datetime.fromisoformat(day).replace(tzinfo=UTC)
    timeline = Timeline(True, TickScale(int(origin.timestamp()) * 10**9, zone=zone_named(zone)))
    ticks = list(range(0, 3000, 15))
    walls = [origin.replace(tzinfo=None) + timedelta(minutes=tick) for tick in ticks]
    found = page.evaluate(
        """([settings, ticks, walls]) => {
            const clock = Clock.of(settings);
            const marks = (step) => marksBetween(clock, clock.origin, clock.timeOf(3000), step)
                .map(({ time, label, context }) => [clock.tickOf(time), label, context]);
            return {
                stamps: ticks.map((tick) => clock.stamp(clock.timeOf(tick))),
                lengths: ticks.map((tick) => clock.duration(tick * MINUTE)),
                read: walls.map((wall) => clock.tickOf(clock.parse(wall))),
                marks: [marks(HOUR), marks(DAY)],
            };
        }""",
        [{"origin": origin.isoformat(), "timeZone": zone}, ticks, [w.isoformat() for w in walls]],
    )
    marks = {step: [list(mark) for mark in some] for step, some in rulers(timeline, 0, 3000)}
    assert found == {
        "stamps": [timeline.tick_text(tick) for tick in ticks],
        "lengths": [duration_text(60_000 * tick) for tick in ticks],
        "read": [timeline.tick(wall, "down") for wall in walls],
        "marks": [marks[60], marks[1440]],
    }
