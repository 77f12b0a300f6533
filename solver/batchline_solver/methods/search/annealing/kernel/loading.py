"""Turns the draft `state.present` into a whole plan with its times set."""

import math

from batchline_solver.methods.jit import compiled, inlined
from batchline_solver.methods.search.random_numbers import uniform

from .costs import book_makespan
from .drafts import read_draft
from .estimates import InsertionPolicy
from .needs import book_needs
from .params import POLICY, PROPAGATION
from .placing import insert
from .propagation import propagate
from .queues import EDITED, WAITING, clear, enqueue
from .rebuild import draw_policy
from .shifting import keep_time
from .state import BACKWARD, NEVER, OrderRecord, Queue, State, SublotRecord
from .stores import pair_parts
from .timeline import open_head, tail_from
from .undoing import begin_move, undo_move


@compiled
def _keep_if(state: State, succeeded: bool) -> bool:
    if not succeeded:
        undo_move(state)
    state.journal.length = 0
    return succeeded


@compiled
def _reverse_direction(state: State) -> None:
    state.direction = -state.direction
    for queue in (state.changed, state.too_early, state.slack):
        clear(queue)
        queue.direction = -queue.direction


@inlined
def _insert_with_retries(state: State, sublot: SublotRecord) -> bool:
    """Inserts a sublot: first without disturbing what is placed, then with random policies.

    If there is no room for it before its date, it goes forward and is late.
    """
    attempts = POLICY.loading_attempts
    capacity_price = POLICY.loading_capacity_share * state.capacity_price
    for attempt in range(2 * attempts if state.direction < 0 else attempts):
        policy = InsertionPolicy(math.inf, capacity_price, 0.0, 1e-6, 0.0, NEVER, POLICY.backtracks)
        turns = attempt >= attempts
        if attempt % attempts:
            push = POLICY.loading_push_factor ** uniform(state.rng)
            policy = draw_policy(state, state.prices.overdue * state.typical_length, push)
        may_push_forward = state.may_push_forward
        if turns:
            _reverse_direction(state)
            state.may_push_forward = False
        begin_move(state)
        is_placed = _keep_if(state, insert(state, sublot, policy) and propagate(state, False))
        if turns:
            _reverse_direction(state)
            state.may_push_forward = may_push_forward
            for order in state.orders:
                order.target = max(order.target, order.finish)
        if is_placed:
            return True
    return False


@compiled
def _enqueue_all(state: State, queue: Queue, mark: int) -> None:
    for number in range(state.batches_used):
        if state.batches[number].machine:
            enqueue(queue, state.batches[number], mark)


@compiled
def _least_lead(order: OrderRecord) -> int:
    """Walks back along the route from the goal, in the open time of one machine for each step."""
    moment = -order.goal
    for position in range(len(order.route) - 1, -1, -1):
        step = order.route[position]
        if len(step.machines):
            machine = step.machines[0]
            length = step.options[machine.position].duration + step.per_part
            first = open_head(machine, moment, machine.usual_setup, length, BACKWARD)
            last = tail_from(machine, moment if first == NEVER else first, length, BACKWARD)
            moment = last + step.min_wait[BACKWARD]
    return order.due + moment


@inlined
def begin_loading(state: State, is_timed: bool) -> bool:
    """Reads the draft. False if it is not legal.

    Unless it `is_timed`, only its sequences count, and its times are a first guess.
    """
    state.targets_may_rise, state.cost_limit = True, math.inf
    state.may_push_forward = state.direction < 0
    if not read_draft(state, state.present):
        return False
    for order in state.orders:
        order.least_lead = _least_lead(order)
    state.work_limit = state.work + PROPAGATION.loading_work_per_batch * (state.batches_used + 100)
    if is_timed:
        pair_parts(state)
        for number in range(state.batches_used):
            book_needs(state, state.batches[number])
            state.journal.length = 0
        for number in range(state.batches_used if state.keeps_times else 0):
            keep_time(state, state.batches[number])
            state.journal.length = 0
        clear(state.changed)
        return True
    _enqueue_all(state, state.changed, EDITED)
    begin_move(state)
    return _keep_if(state, propagate(state, False))


@inlined
def continue_loading(state: State, work: int) -> bool:
    """Places what has no batch, sublot by sublot, then closes the gaps. False if it is stuck."""
    state.targets_may_rise, limit = False, state.work + work
    while state.sublots_loaded < state.present.sublot_count:
        if state.work > limit:
            return True
        state.work_limit = state.work + PROPAGATION.loading_work_per_sublot
        if not _insert_with_retries(state, state.sublots[state.sublots_loaded]):
            return False
        state.sublots_loaded += 1
    book_makespan(state)
    begin_move(state)
    _enqueue_all(state, state.slack, WAITING)
    overuse = state.terms.overuse
    state.work_limit = state.work + PROPAGATION.loading_work_per_batch * (state.batches_used + 100)
    _keep_if(state, propagate(state, True) and state.terms.overuse <= overuse)
    return True
