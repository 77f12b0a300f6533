"""Every screen passes axe and keeps users' text as text, and a day's work needs no pointer."""

import pytest
from playwright.sync_api import expect

from tests.support.accessibility import assert_accessible
from tests.support.boards import choose_file, dialog, open_tab, pick, press, propose
from tests.support.templates import template_instance

pytestmark = pytest.mark.slow

MARKUP = '<img src=x onerror="document.title=1">'


def test_every_screen_passes_axe_and_shows_markup_as_text(empty_board, open_page, export):
    def check(shown):
        assert_accessible(shown)
        assert shown.locator("img").count() == 0
        assert shown.evaluate("document.documentElement.scrollWidth <= innerWidth")

    def check_dialog(shown, button):
        press(shown, button)
        expect(dialog(shown)).to_be_visible()
        check(shown)
        shown.keyboard.press("Escape")
        expect(shown.locator("dialog[open]")).to_have_count(0)

    board, page = empty_board, open_page(empty_board.address)
    expect(page.get_by_text("A new plant")).to_be_visible()
    check(page)
    model = template_instance()
    model.name = model.orders[0].id = model.orders[0].custom_fields["Customer"] = MARKUP
    model.stages[2].machines[0].id = MARKUP
    board.create(model)
    board.replan()
    board.now, load = "Tue 09:00", board.load_of(MARKUP, 1)
    report = {"kind": "REPORT_KIND_MACHINE_DOWN", "machine": MARKUP, "note": MARKUP}
    board("SubmitReports", reports=[report], person=MARKUP)
    board.propose(displayName=MARKUP)
    page.reload()
    expect(page.get_by_text("About this plan")).to_be_visible()
    for button in "Replan", "Promise", "Machine down", "Tue 2 Mar 09:00":
        check_dialog(page, button)
    check(page)
    pick(page, load)
    check(page)
    check_dialog(page, "What happened…")
    choose_file(page, "Import orders", export())
    expect(dialog(page)).to_contain_text("Closed: 1")
    check(page)
    press(page, "Cancel")
    for tab, sign in [
        ("Orders", "Add an order"),
        ("Load lists", "Next machine"),
        ("Journal", "Take back…"),
        ("Scenarios", "The next"),
        ("Plant", "Download as a workbook"),
        ("Setup", "Add a tablet…"),
    ]:
        open_tab(page, tab)
        expect(page.locator("main > section:visible")).to_contain_text(sign)
        check(page)
    propose(page)
    check(page)

    page.set_viewport_size({"width": 390, "height": 800})
    page.goto(f"{board.url}floor/?plant=shop")
    press(page, "Furnace 1")
    expect(page.get_by_role("region", name="Running")).to_contain_text(MARKUP)
    check(page)
    for button in f"Scrap {load}", "Breakdown":
        check_dialog(page, button)
    heights = page.get_by_role("button").evaluate_all("all => all.map((each) => each.offsetHeight)")
    assert min(heights) >= 44


def test_a_load_is_moved_and_released_by_keyboard(board, page):
    def tab_to(name):
        for _ in range(40):
            page.keyboard.press("Tab")
            if page.evaluate(
                "document.activeElement.ariaLabel ?? document.activeElement.innerText"
            ).startswith(name):
                return
        raise AssertionError(f"Tab does not reach {name}")

    tab_to("The plan")
    for key in "ArrowRight", "ArrowRight", "Enter":
        page.keyboard.press(key)
    expect(page.get_by_role("button", name="What happened…")).to_be_focused()
    load = board.load_of("WO-1001", 0)
    before = board.load(load).start_time.seconds
    tab_to("The plan")
    for key in "+", "+", "Shift+ArrowLeft", "Enter":
        page.keyboard.press(key)
    expect(page.get_by_text("The edited plan is ready")).to_be_visible()
    tab_to("Release")
    page.keyboard.press("Enter")
    expect(page.get_by_text("Plan 2 is in force")).to_be_visible()
    assert board.load(load).start_time.seconds < before
