"""The connector's own rules, on a real record and an ERP in memory. tests/tryton has a real one."""

import tempfile
from contextlib import contextmanager, suppress
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import batchline_files as files
from batchline.v1 import plant_pb2 as pb
from batchline_client import Client
from batchline_client.cli.running import run
from batchline_client.connectors.drafting import draft
from batchline_client.connectors.erp import Cycle
from batchline_client.connectors.sync import sync
from tests.support.erp import MemoryErp

START, HOUR = datetime(2025, 5, 5, tzinfo=UTC), timedelta(hours=1)
MONDAY, FRIDAY = date(2025, 5, 5), date(2025, 5, 9)


class KilledError(Exception):
    pass


class Mortal:
    """A plant's client that takes a step before and after each call."""

    def __init__(self, plant, step):
        self._plant, self._step = plant, step

    def __getattr__(self, name):
        def call(*arguments, **options):
            self._step()
            result = getattr(self._plant, name)(*arguments, **options)
            self._step()
            return result

        return call


class Works:
    """Machines hold 10 tiles. Glazing takes 2 h, and firing 12 h; the spare kiln is slower."""

    def __init__(self, client):
        self.erp, self.now, self._client = MemoryErp(), START, client
        model = draft(self.erp, START).model
        for machine in (machine for stage in model.stages for machine in stage.machines):
            machine.capacity = 10
        glaze, fire = model.items[0].route
        glaze.duration, fire.duration, fire.machine_durations["Spare kiln"] = 120, 720, 3000
        self.plant.create(model, assume_nothing=True, held_time=START)

    @property
    def plant(self):
        return self._client.plant("works", now=self.now)

    def sync(self, killed_at=None, **options):
        steps = iter(range(10**6))

        def step():
            if next(steps) == killed_at:
                raise KilledError

        self.erp.step = step
        with suppress(KilledError):
            plant = Mortal(self.plant, step)
            return sync(self.erp, plant, files.ReadOptions(), now=self.now, **options)

    def replan(self):
        self.plant.release_plan(self.plant.wait_plan(self.plant.propose_plan(solver="heuristic")))

    def begin(self, *quantities):
        for key, quantity in enumerate(quantities, 1):
            self.erp.add(str(key), quantity, MONDAY)
            self.erp.confirm(str(key))
        self.sync()
        self.replan()
        self.sync()

    def book(self, key, stage, *hours, finished=False):
        """Each cycle is its start, and its end if it has one, in hours from the week's start."""
        times = [[START + hour * HOUR for hour in each] for each in hours]
        cycles = [Cycle(f"{key}{stage}{each[0]:%H%M}", *each) for each in times]
        self.erp.edit_operation(key, f"{key}{stage}", cycles=cycles, is_finished=finished)
        self.now = max([self.now, *(each[-1] for each in times)])
        return self.sync()

    def through(self, name, steps):
        return sum(
            int(p.quantity) for p in self.plant.get_order(name).parts if p.steps_done >= steps
        )

    def running(self):
        return [load.machine for load in self.plant.list_loads(state=pb.LOAD_STATE_RUNNING)]


@contextmanager
def new_works():
    with tempfile.TemporaryDirectory() as folder, Client.local(Path(folder, "plant.db")) as client:
        yield Works(client)


@pytest.fixture
def works():
    with new_works() as made:
        yield made


def test_a_work_that_is_finished_between_two_loads_keeps_the_second(works):
    works.begin(20)
    outcome = works.book("1", "Glaze", (0, 2), finished=True)
    assert "1 of its 2 loads" in outcome.notices[0]
    assert works.through("N1", 1) == 10
    works.book("1", "Glaze", (0, 2), (2,))
    assert works.running() == ["Booth"]
    works.book("1", "Glaze", (0, 2), (2, 4), finished=True)
    assert (works.through("N1", 1), works.running()) == (20, [])


@pytest.mark.parametrize("cycle", [(4, 4), (0, 4)], ids=["booked afterwards", "one for both"])
def test_one_cycle_can_finish_two_loads_until_another_is_begun(works, cycle):
    works.begin(20)
    works.book("1", "Glaze", cycle, finished=True)
    assert works.through("N1", 1) == 20
    works.book("1", "Glaze", cycle)
    assert works.through("N1", 1) == 10
    works.book("1", "Glaze", (4, 4), (5, 5), finished=True)
    assert works.through("N1", 1) == 20


def test_a_cancelled_cycle_frees_its_machine(works):
    works.begin(10)
    works.book("1", "Glaze", (9,))
    assert works.running() == ["Booth"]
    works.book("1", "Glaze")
    assert works.running() == []


def test_a_cancelled_order_holds_its_machine_until_its_cycle_ends(works):
    works.begin(10)
    works.book("1", "Glaze", (9,))
    works.erp.edit("1", state="CANCELLED")
    assert works.sync(confirms_closing=True).closed == ["N1"]
    assert works.running() == ["Booth"]
    works.book("1", "Glaze", (9, 11), finished=True)
    assert works.running() == []
    assert "N1" not in works.plant.get_source("memory").state


@pytest.mark.parametrize("is_booked", [True, False])
def test_an_order_shares_a_load_only_if_its_own_work_has_begun(works, is_booked):
    works.begin(5, 5)
    works.book("1", "Glaze", (9,))
    if is_booked:
        works.book("2", "Glaze", (9.5,))
    assert works.running() == ["Booth"]
    works.book("1", "Glaze", (9, 11), finished=True)
    assert (works.through("N1", 1), works.through("N2", 1)) == (5, 5 * is_booked)


def test_a_finished_step_does_not_count_parts_that_the_floor_scrapped(works):
    works.begin(10)
    works.book("1", "Glaze", (2, 2), finished=True)
    scrap = pb.FloorReport(kind=pb.REPORT_KIND_SCRAP, order="N1", step=0, quantity="3")
    works.now += HOUR
    works.plant.submit_reports([scrap])
    works.book("1", "Fire", (20, 20), finished=True)
    assert (works.through("N1", 1), works.through("N1", 2)) == (7, 7)


def test_a_centre_that_was_changed_by_hand_waits_for_the_next_plan(works):
    works.begin(10)
    assert works.erp.orders["1"].operations[1].centre == "Kiln"
    works.erp.edit_operation("1", "1Fire", centre="Spare kiln")
    assert "since the plan was made" in works.sync().not_written[0].text
    works.replan()
    assert works.sync().written == [("N1", "Fire on Kiln")]


def test_a_draft_keeps_a_planners_edit_when_it_gets_its_number(works):
    works.erp.add("1", 10, FRIDAY)
    works.sync()
    works.plant.update_order("draft-1", priority=9)
    works.replan()
    works.erp.confirm("1")
    assert works.sync().written == [("N1", "Fire on Kiln")]
    assert [(o.terms.order_id, o.terms.priority) for o in works.plant.list_orders()] == [("N1", 9)]


def test_a_load_that_ran_under_the_drafts_id_still_counts_for_its_cycle(works):
    works.erp.add("1", 20, MONDAY)
    works.sync()
    works.replan()
    works.erp.confirm("1")
    works.book("1", "Glaze", (0, 2), finished=True)
    works.replan()
    works.sync()
    assert works.through("N1", 1) == 10


def test_a_load_that_ran_long_ago_still_counts_for_its_cycle(works):
    works.begin(20)
    works.book("1", "Glaze", (0, 2), finished=True)
    works.now += timedelta(days=40)
    works.replan()
    works.sync()
    assert works.through("N1", 1) == 10


def test_a_start_that_the_planner_took_back_does_not_stop_the_sync(works):
    works.begin(10)
    works.book("1", "Glaze", (9,))
    [start] = works.plant.list_events(kind=pb.EVENT_KIND_REPORT)
    works.plant.retract_report(start)
    works.plant.update_order("N1", state=pb.ORDER_STATE_ON_HOLD)
    works.replan()
    works.book("1", "Glaze", (9, 11), finished=True)
    assert works.through("N1", 1) == 10


def test_only_an_order_that_was_taken_in_is_said_to_need_a_replan(works):
    works.begin(10)
    works.erp.add("2", 10, None)
    works.erp.add("3", 10, FRIDAY)
    works.erp.confirm("3")
    outcome = works.sync()
    [(order, why)] = outcome.not_taken
    assert (order, "no due date" in why) == ("draft-2", True)
    assert [line.order for line in outcome.not_written if "replan" in line.text] == ["N3"]


def test_what_the_plant_assumes_beyond_the_erp_is_said(works):
    works.begin(10)
    works.plant.update(assume_nothing=False)
    works.now += 48 * HOUR
    assert "has not booked, for 1 order: N1" in works.sync().notices[-1]


ACTIONS = st.tuples(
    st.sampled_from(["add", "add", "move", "confirm", "run", "run", "undo", "cancel", "plan"]),
    st.sampled_from("123"),
    st.none() | st.integers(0, 40),
)


@pytest.mark.slow
@settings(max_examples=30, deadline=None, derandomize=True, phases=[Phase.generate])
@given(st.lists(ACTIONS, min_size=8, max_size=20))
def test_runs_killed_anywhere_lose_no_due_date_and_no_work(actions):
    with new_works() as works:
        erp, dues = works.erp, {}
        for number, (action, key, killed_at) in enumerate(actions):
            order, works.now = erp.orders.get(key), works.now + 5 * HOUR
            if order is None:
                erp.add(key, 10, dues.setdefault(key, MONDAY))
            elif action == "plan" or order.is_closed:
                works.sync(confirms_closing=True)
                works.replan()
            elif action == "move" and not order.lock:
                dues[key] = FRIDAY + timedelta(days=30 + number)
                erp.edit(key, end=dues[key])
            elif action == "cancel":
                erp.edit(key, state="CANCELLED")
            elif not order.operations:
                erp.confirm(key)
            else:
                cycles = order.operations[0].cycles
                if action == "undo":
                    cycles = []
                elif cycles:
                    cycles = [Cycle(cycles[0].key, cycles[0].start, cycles[0].end or works.now)]
                else:
                    cycles = [Cycle(f"c{number}", works.now)]
                is_over = bool(cycles and cycles[0].end)
                erp.edit_operation(key, f"{key}Glaze", cycles=cycles, is_finished=is_over)
            works.sync(killed_at, confirms_closing=True)
        assert works.sync(confirms_closing=True).not_taken == []
        live = {o.number or f"draft-{o.key}": o for o in erp.orders.values() if not o.is_closed}
        found = {order.terms.order_id: order.terms for order in works.plant.list_orders()}
        assert found.keys() == live.keys()
        for name, order in live.items():
            assert found[name].due_time.ToDatetime().date() == dues[order.key] + timedelta(days=1)
            ends = [cycle.end for each in order.operations for cycle in each.cycles]
            if None not in ends:  # another order's cycle on the one booth ends a running one
                assert works.through(name, 1) == 10 * len(ends)
        before = works.plant.get().sequence, works.plant.get_source("memory"), dict(erp.orders)
        assert not works.sync().has_changes
        assert before == (works.plant.get().sequence, works.plant.get_source("memory"), erp.orders)


@pytest.mark.parametrize(
    ("flags", "error"),
    [
        ("--url http://me:s3cret@127.0.0.1/erp", "--url: must hold no user or password"),
        ("--url http://127.0.0.1:port/erp", "--url: must be the server and the database"),
        ("--url http://127.0.0.1", "--url: must be the server and the database"),
        ("--url 127.0.0.1/erp", "--url: must be the server and the database"),
        ("--url http://127.0.0.1/erp", "put the ERP's password in BATCHLINE_ERP_PASSWORD"),
        ("--url http://127.0.0.1/erp --every 5", '--every: "5" is not a time'),
        ("--url http://127.0.0.1/erp --every 5min --confirm", "does not go with --confirm"),
    ],
)
def test_bad_flags_are_refused_before_any_call(flags, error, capsys, monkeypatch):
    monkeypatch.delenv("BATCHLINE_ERP_PASSWORD", raising=False)
    assert run(["sync", "tryton", "--user", "me", *flags.split()]) == 2
    said = capsys.readouterr().err
    assert error in said
    assert "s3cret" not in said
