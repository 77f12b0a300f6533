"""Simulated annealing over all the moves, at one temperature for a given amount of work."""

import math

from batchline_solver.methods.jit import compiled, inlined
from batchline_solver.methods.search.random_numbers import uniform
from batchline_solver.methods.search.records import as_table

from .backtracking import backtrack
from .batch_moves import move_batches, regroup, retime, swap_batches
from .costs import cost_of_move
from .decisions import credit, decide
from .drafts import write_draft
from .params import ACCEPTANCE, SMALL_MOVES
from .period_swaps import swap_periods
from .propagation import propagate
from .rebuild import rebuild
from .selection import costliest_of, operation_to_move
from .shifting import shift
from .state import (
    BACKTRACK,
    EXCHANGE,
    MOVE,
    MOVE_BATCHES,
    NO_LIMIT,
    RAISE_TARGETS,
    REBUILD,
    REGROUP,
    RELOCATE,
    RETIME,
    SEEDS,
    SWAP_BATCHES,
    Choice,
    State,
)
from .sublot_moves import exchange, relocate
from .undoing import begin_move, replay, undo_move


@inlined
def _make(state: State, kind: int, temperature: float) -> bool:
    """Makes a random move of this kind, without timing it. False if it must be undone."""
    operation = operation_to_move(state)
    if operation.batch.fixed:
        return False
    if state.direction < 0:
        state.targets_may_rise = state.ends_can_move and decide(state, RAISE_TARGETS).value > 0
        state.may_push_forward = state.ends_can_move or state.terms.overdue > 0
    if kind <= REBUILD:
        seed = costliest_of(state, operation, int(decide(state, SEEDS).value))
        return rebuild(state, seed, kind, temperature)
    if kind == BACKTRACK:
        return backtrack(state, operation)
    if kind == RELOCATE:
        return relocate(state, operation)
    if kind == EXCHANGE:
        return exchange(state, operation)
    if kind == MOVE_BATCHES:
        return move_batches(state, operation)
    if kind == SWAP_BATCHES:
        if state.seeks_cheap_power and uniform(state.rng) < SMALL_MOVES.period_rate:
            return swap_periods(state, operation)
        return swap_batches(state, operation)
    if kind == REGROUP:
        return regroup(state, operation)
    return retime(state, operation) if kind == RETIME else shift(state, operation)


@compiled
def _note_if_best(state: State) -> None:
    """Notes a plan that keeps every rule and ranks best so far.

    Writing it out would take time for the whole plan, so the journal is kept from here on instead.
    """
    terms = state.terms
    lacks_load = terms.underload and not state.weights.underload
    if terms.overdue or terms.overuse or terms.extra_batches or lacks_load:
        return
    weights, values, objective = as_table(state.weights), as_table(terms), 0
    for term in range(len(values)):
        objective += weights[term] * values[term]
    if state.objective_limit < NO_LIMIT:
        rates, running = as_table(state.running_weights), 0
        for term in range(len(values)):
            running += rates[term] * values[term]
        if objective - running > state.objective_limit:
            return
        objective = running
    tardiness = terms.tardiness if state.tardiness_first else 0
    shortfall = terms.shortfall if state.shortfall_first else 0
    best = state.best_tardiness, state.best_shortfall, state.best_objective
    if (tardiness, shortfall, objective) < best:
        state.best_tardiness, state.best_shortfall = tardiness, shortfall
        state.best_objective, state.best_is_unsaved = objective, True
        state.journal.length = 0


@compiled
def save_best(state: State) -> None:
    """Writes the best plan to `state.best`, unless it is there already, and empties the journal."""
    if state.best_is_unsaved:
        replay(state, True)
        write_draft(state, state.best)
        replay(state, False)
    state.best_is_unsaved, state.journal.length = False, 0


@compiled
def _learn_limits(state: State, move: Choice, work: int, temperature: float) -> None:
    """Adjusts the limits of a kind of move, after one that gained with so much work."""
    increase, decrease = ACCEPTANCE.limit_increase, ACCEPTANCE.limit_decrease
    move.usual_work *= increase if work > move.usual_work else decrease
    move.usual_peak *= increase if state.peak_cost > move.usual_peak else decrease
    move.usual_work = max(move.usual_work, ACCEPTANCE.min_usual_work)
    move.usual_peak = max(move.usual_peak, ACCEPTANCE.min_usual_peak * temperature)


@inlined
def anneal(state: State, work: int, temperature: float) -> None:
    """Tries moves for so much work. One that adds c to the cost is kept at a rate of exp(-c / T).

    The most that a move may cost is drawn first, so that it can be given up early.
    """
    rng, journal, work_limit = state.rng, state.journal, state.work + work
    _note_if_best(state)
    while state.work < work_limit:
        move, work_before, gain = decide(state, MOVE), state.work, 0.0
        kind = int(move.value)
        begin_move(state)
        may_worsen = kind <= BACKTRACK or state.small_moves_may_worsen
        heat = temperature * (1.0 if may_worsen else ACCEPTANCE.heat_for_ties)
        threshold = -heat * math.log(uniform(rng))
        # Long chains of pushes seldom pay, so the limits are raised only now and then.
        limit_factor = 1 / math.sqrt(uniform(rng))
        state.work_limit = work_before + int(ACCEPTANCE.work_ratio * move.usual_work * limit_factor)
        state.cost_limit, state.peak_cost = threshold + move.usual_peak * limit_factor, 0.0
        state.cost_of_removed, state.threshold = 0.0, threshold
        made = _make(state, kind, temperature) and propagate(state, True)
        cost = cost_of_move(state) if made else math.inf
        state.work += ACCEPTANCE.work_per_move + ((journal.length - state.move_began) >> 2)
        if cost < threshold:
            gain = max(-cost / temperature - ACCEPTANCE.chance_gain, 0.0)
            gain = min(gain, ACCEPTANCE.max_gain)
            if cost < 0:
                _learn_limits(state, move, state.work - work_before, temperature)
            _note_if_best(state)
            if not state.best_is_unsaved or 2 * journal.length > state.journal_limit:
                save_best(state)
        else:
            undo_move(state)
        credit(state, state.work - work_before, gain)
