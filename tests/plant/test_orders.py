"""The order book: imports, a planner's edits, and parts that keep their progress."""

import pytest

from batchline.field_errors import InvalidInputError
from batchline.v1 import plant_pb2 as pb
from batchline_plant.errors import RefusedError
from batchline_plant.limits import PlantLimits
from tests.support.records import PLANT, POTTERY, Calls, at, hours, lots, said, terms

B = terms("B", due=36)
GLAZE, FIRE = POTTERY["items"][0]["route"]
SAND = {"stage": "Sand", "duration": 30}


def with_route(*steps):
    return POTTERY | {"items": [{"id": "Tile", "route": list(steps)}]}


def glazed(pottery):
    """A has been glazed, and its firing has not started."""
    pottery.now = 9
    pottery.report("NOT_STARTED", load="L2")
    return pottery


def test_sending_the_same_book_again_changes_nothing(pottery):
    before = pottery("GetPlant", name=PLANT).plant.sequence
    answer = pottery.send(terms("A"), B)
    assert (answer.unchanged_count, answer.added, answer.changed, answer.closed) == (2, [], [], [])
    assert pottery("GetPlant", name=PLANT).plant.sequence == before


def test_a_trial_import_says_what_it_would_do_and_does_nothing(pottery):
    answer = pottery.send(terms("A", 12), terms("C"), validateOnly=True)
    assert (answer.added, answer.changed, answer.closed) == (["C"], ["A"], ["B"])
    assert [order.terms.quantity for order in pottery("ListOrders").orders] == ["10", "10"]


def test_a_finished_order_is_not_made_again_however_long_it_stays_listed(pottery):
    for day in 1, 2, 9, 30:
        pottery.now = 24 * day
        pottery.send(terms("A"), B)
        assert lots(pottery.replan(), "A") == []
    assert pottery.order("A").state == pb.ORDER_STATE_FINISHED
    assert hours(pottery.order("A").completion_time) == 12


def test_an_order_that_is_raised_after_some_is_booked_makes_just_the_rest(pottery):
    pottery.now = 13
    pottery.send(terms("A", 25, due=80, bookedQuantity="10"), B)
    assert sum(n for machine, _, n in lots(pottery.replan(), "A") if machine == "Kiln") == 15


def test_an_order_that_is_cut_loses_the_parts_that_are_least_far(calls):
    calls.create()
    calls.send(terms("A", 20))
    calls.replan()
    calls.now = 8
    calls.send(terms("A", 12))
    assert calls.parts("A") == {2: 10, 1: 2}


def test_a_booking_that_the_erp_takes_back_gives_the_parts_back(pottery):
    glazed(pottery).send(terms("A", bookedQuantity="6"), B)
    assert pottery.parts("A") == {2: 6, 1: 4}
    pottery.send(terms("A", bookedQuantity="1"), B)
    assert pottery.parts("A") == {2: 1, 1: 9}


@pytest.mark.parametrize("away", [[terms("A", state="ORDER_STATE_ON_HOLD")], []])
@pytest.mark.parametrize("days", [1, 40])
def test_an_order_that_was_held_or_closed_goes_on_from_where_it_was(pottery, away, days):
    glazed(pottery).send(*away, B)
    for day in range(1, days + 1, 13):
        assert lots(pottery.replan(24 * day), "A") == []
    pottery.now = 24 * (days + 1)
    pottery.send(terms("A", due=pottery.now + 4), B)
    assert lots(pottery.replan(), "A") == [("Kiln", pottery.now, 10)]


def test_a_cancelled_load_keeps_its_machine_and_its_tools_through_every_replan(calls):
    kilns = {"id": "Fire", "machines": [{"id": name, "capacity": 10} for name in ("Kiln", "K2")]}
    tile = {"id": "Tile", "route": [FIRE], "tools": [{"resource": "Saggar"}]}
    saggars = [{"id": "Saggar", "supplies": [{"quantity": 10}]}]
    calls.create(POTTERY | {"stages": [kilns], "items": [tile], "resources": saggars})
    calls.send(terms("A"))
    calls.replan()
    calls.now = 9
    calls.send(terms("C", 8, due=15), confirmClosing=True)
    for now in 9, 9.5, 11:
        assert [start for _, start, _ in lots(calls.replan(now), "C")] == [12]


def test_a_book_that_closes_most_orders_needs_confirming(pottery):
    with pytest.raises(RefusedError, match="2 of the 2 unfinished") as refused:
        pottery.send()
    assert refused.value.reason == "CONFIRMATION_NEEDED"
    assert pottery.send(confirmClosing=True).closed == ["A", "B"]


def test_closed_orders_can_be_listed_and_read_long_after(pottery):
    pottery.now = 40
    pottery.send(terms("C", due=900))
    pottery.replan(400)
    closed = pottery("ListOrders", state="ORDER_STATE_CLOSED", pageSize=1)
    rest = pottery("ListOrders", state="ORDER_STATE_CLOSED", pageToken=closed.next_page_token)
    assert [order.terms.order_id for order in (*closed.orders, *rest.orders)] == ["A", "B"]
    assert [load.machine for load in pottery.loads(order="A")] == ["Booth", "Kiln"]
    with pytest.raises(InvalidInputError, match="same filters"):
        pottery("ListOrders", pageToken=closed.next_page_token)


def test_an_edit_outlasts_imports_until_the_erp_changes_that_field(pottery):
    pottery.edit("B", priority=9, dueTime=at(50))
    pottery.send(terms("A"), B | {"quantity": "8"})
    order = pottery.order("B")
    assert (order.terms.priority, hours(order.terms.due_time), order.terms.quantity) == (9, 50, "8")
    answer = pottery.send(terms("A"), terms("B", 8, due=40))
    assert "The due of order B has changed" in said(answer)
    order = pottery.order("B")
    assert (order.terms.priority, hours(order.terms.due_time)) == (9, 40)
    assert order.edited_fields == ["priority"]
    reset = pottery(
        "UpdateOrder", order={"name": order.name, "etag": order.etag}, resetMask="terms.priority"
    )
    assert (reset.order.terms.priority, reset.order.edited_fields) == (1, [])
    with pytest.raises(RefusedError) as refused:
        pottery(
            "UpdateOrder",
            order={"name": order.name, "etag": order.etag},
            resetMask="terms.priority",
        )
    assert refused.value.reason == "STALE_ETAG"


def test_scrap_that_is_shipped_short_stays_off_the_order(pottery):
    pottery.now = 13
    pottery.report("SCRAP", load="L2", quantity="2", shipShort=True)
    for book in terms("A"), terms("A", bookedQuantity="8"), terms("A", 8, bookedQuantity="8"):
        pottery.send(book, B)
        assert (pottery.parts("A"), lots(pottery.replan(), "A")) == ({2: 8}, [])


def test_a_planners_own_order_is_left_alone_until_the_erp_lists_it(pottery):
    pottery("CreateOrder", terms=terms("C/1", due=60))
    assert pottery.send(terms("A"), B).closed == []
    pottery.send(terms("A"), B, terms("C/1", due=61))
    assert pottery.send(terms("A"), B).closed == ["C/1"]
    with pytest.raises(RefusedError) as refused:
        pottery("CreateOrder", terms=terms("C/1"))
    assert refused.value.reason == "ORDER_EXISTS"


@pytest.mark.parametrize("told", ["with the book", "afterwards"])
def test_a_split_order_takes_its_parts_along(pottery, told):
    book, splits = [terms("A1", 4), terms("A2", 6), B], [{"order": "A", "into": ["A1", "A2"]}]
    pottery.now = 9
    if told == "afterwards":
        assert "seems to go on as orders A1 and A2" in said(pottery.send(*book))
    for _ in "12":
        pottery.send(*book, splits=splits)
        assert (pottery.parts("A1"), pottery.parts("A2")) == ({(1, "L2"): 4}, {(1, "L2"): 6})
    pottery.now = 12
    assert (pottery.parts("A1"), pottery.parts("A2"), pottery.parts("A")) == ({2: 4}, {2: 6}, {})


def test_a_renamed_order_keeps_what_was_set_on_it(pottery):
    pottery.edit("A", priority=9)
    pottery.now = 13
    pottery.report("SCRAP", load="L2", quantity="2", shipShort=True)
    pottery.send(terms("A/1"), B, splits=[{"order": "A", "into": ["A/1"]}])
    assert (pottery.order("A/1").terms.priority, pottery.parts("A/1")) == (9, {2: 8})
    assert "went on as order A/1, and is listed again" in said(pottery.send(terms("A"), B))


def test_an_order_has_an_end_only_while_the_plan_in_force_finishes_it(pottery):
    pottery.now = 9
    assert hours(pottery.order("A").completion_time) == 12
    pottery.report("SCRAP", load="L2", quantity="2")
    assert not pottery.order("A").HasField("completion_time")
    pottery.replan()
    assert hours(pottery.order("A").completion_time) == 16


def test_merged_orders_take_their_parts_along(pottery):
    glazed(pottery)
    pottery.send(terms("C", 20, due=60), splits=[{"order": name, "into": ["C"]} for name in "AB"])
    assert pottery.parts("C") == {1: 10, 0: 10}
    pottery.now = 37
    assert pottery.parts("C") == {2: 10, 1: 10}


@pytest.mark.parametrize(
    ("route", "left"),
    [
        ((SAND, GLAZE, FIRE), ["Kiln"]),
        ((GLAZE, SAND, FIRE), ["Bench", "Kiln"]),
        ((FIRE,), ["Kiln"]),
        ((GLAZE,), []),
    ],
)
def test_parts_keep_their_progress_on_a_changed_route(pottery, route, left):
    assert "route of order A has changed" in said(glazed(pottery).update(model=with_route(*route)))
    assert [machine for machine, _, _ in lots(pottery.replan(), "A")] == left


def test_an_order_can_be_given_another_items_route(pottery):
    fine = {"id": "Fine tile", "route": [GLAZE, FIRE, SAND]}
    glazed(pottery).update(model=POTTERY | {"items": [*POTTERY["items"], fine]})
    pottery.edit("A", item="Fine tile")
    pottery.send(terms("A"), B)
    assert [machine for machine, _, _ in lots(pottery.replan(), "A")] == ["Kiln", "Bench"]


def test_stated_progress_outranks_what_was_assumed_but_not_what_was_reported(pottery):
    pottery.now = 13
    pottery.report("DONE", 8, load="L1")
    pottery.send(terms("A", progress=[{"steps": 0, "quantity": "10"}]), B)
    assert pottery.parts("A") == {1: 10}


def test_the_past_is_the_same_under_another_clock_and_unit(pottery):
    tile = POTTERY["items"][0] | {"quantityUnit": {"decimals": 1}}
    tile["route"] = [GLAZE | {"duration": 2}, FIRE | {"duration": 8}]
    stages = [s | {"machines": [s["machines"][0] | {"capacity": 100}]} for s in POTTERY["stages"]]
    pottery.now = 9
    pottery.update(
        model={"clock": {"origin": at(-48), "unit": "1800s"}, "stages": stages, "items": [tile]}
    )
    plan = pottery.replan()
    assert [
        (b.load, hours(b.start_time), b.lots[0].quantity) for b in plan.answer.schedule.batches
    ] == [
        ("L3", 31, 100),
        ("L2", 8, 100),
        ("L4", 32, 100),
    ]


def test_an_item_that_an_open_order_needs_cannot_be_removed(pottery):
    with pytest.raises(InvalidInputError, match=r'plant\.model\.items: has no item "Tile"'):
        pottery.update(model=POTTERY | {"items": []})


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"orderId": ""}, "orderId"),
        ({"orderId": "B"}, "orderId"),
        ({"orderId": "A\0"}, "orderId"),
        ({"item": "Tyle"}, "item"),
        ({"quantity": "1e3"}, "quantity"),
        ({"quantity": "-1"}, "quantity"),
        ({"quantity": "9999999999"}, "quantity"),
        ({"bookedQuantity": "1,5"}, "bookedQuantity"),
        ({"dueTime": None}, "dueTime"),
        ({"dueTime": "9000-01-01T00:00:00Z"}, "dueTime"),
        ({"priority": -1}, "priority"),
        ({"margin": "-5s"}, "margin"),
        ({"state": "ORDER_STATE_FINISHED"}, "state"),
        ({"progress": [{"steps": 3, "quantity": "1"}]}, "progress[0].steps"),
        ({"progress": [{"steps": 1, "quantity": "11"}]}, "progress"),
        ({"waivedWaits": [2]}, "waivedWaits[0]"),
    ],
)
def test_bad_terms_are_refused_by_their_field(pottery, change, field):
    with pytest.raises(InvalidInputError) as refused:
        pottery.send(B | {"quantity": "3"}, terms("A") | change)
    assert [error.field for error in refused.value.errors] == [f"orders[1].{field}"]
    assert pottery.order("B").terms.quantity == "10"


def test_the_limits_are_named(tmp_path):
    limits = PlantLimits(max_plants=1, max_plant_orders=2, max_plant_events=3)
    calls = Calls(tmp_path / "plant.db", limits=limits)
    calls.create()
    for limit, call in {
        "max_plants": lambda: calls("CreatePlant", plantId="second", plant={"model": POTTERY}),
        "max_plant_orders": lambda: calls.send(*map(terms, "ABC")),
        "max_plant_events": lambda: [calls.send(terms("A", n)) for n in range(1, 4)],
    }.items():
        with pytest.raises(InvalidInputError, match=limit):
            call()
    calls.database.close()
