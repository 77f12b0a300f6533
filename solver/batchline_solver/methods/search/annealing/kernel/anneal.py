"""Simulated annealing over all the moves, at one temperature for a given amount of work."""

import math

from batchline_solver.methods.search.compiled import as_table, below, compiled, fraction

from .batch_moves import move_batches, regroup, retime, swap_batches
from .costs import cost_of_move
from .propagation import propagate
from .rebuild import overtake, rebuild
from .selection import operation_to_move
from .sheets import write_sheet
from .state import (
    EXCHANGE,
    MOVE_BATCHES,
    MOVE_COUNT,
    OVERTAKE,
    REBUILD,
    REBUILD_FEW,
    REFILL,
    REGROUP,
    RELOCATE,
    SWAP_BATCHES,
    MoveRecord,
    State,
)
from .sublot_moves import exchange, relocate
from .undoing import begin_move, replay, undo_move

_WORK_PER_MOVE = 8
_LEAST_ALLOWANCE = 500
_LEAST_OVERSHOOT = 3.0  # temperatures
_MOST_GAIN = 10.0  # that one move is credited with, in temperatures


@compiled
def _make(state: State, kind: int, temperature: float) -> bool:
    operation = operation_to_move(state)
    if operation.batch.fixed:
        return False
    if state.way < 0:
        state.lenient = state.ends_can_move and fraction(state.chance) < 0.2
        state.may_bounce = state.ends_can_move or state.terms.overdue > 0
    if kind == OVERTAKE:
        return overtake(state, operation, temperature)
    if kind <= REBUILD:
        return rebuild(state, operation, temperature, kind < REFILL, kind in (REBUILD_FEW, REBUILD))
    if kind == RELOCATE:
        return relocate(state, operation)
    if kind == EXCHANGE:
        return exchange(state, operation)
    if kind == MOVE_BATCHES:
        return move_batches(state, operation)
    if kind == SWAP_BATCHES:
        return swap_batches(state, operation)
    if kind == REGROUP:
        return regroup(state, operation)
    return retime(state, operation)


@compiled
def _note_if_best(state: State) -> None:
    """Writing out each new best would cost the whole plan, so the journal is kept from there on."""
    terms = state.terms
    lacks_load = terms.underload and not state.weights.underload
    if terms.overdue or terms.overuse or terms.extra_batches or lacks_load:
        return
    weights, values, objective = as_table(state.weights), as_table(terms), 0
    for term in range(len(values)):
        objective += weights[term] * values[term]
    tardiness = terms.tardiness if state.tardiness_first else 0
    shortfall = terms.shortfall if state.shortfall_first else 0
    best = state.best_tardiness, state.best_shortfall, state.best_objective
    if (tardiness, shortfall, objective) < best:
        state.best_tardiness, state.best_shortfall = tardiness, shortfall
        state.best_objective, state.best_is_unsaved = objective, True
        state.journal.length = 0


@compiled
def save_best(state: State) -> None:
    if state.best_is_unsaved:
        replay(state, True)
        write_sheet(state, state.best)
        replay(state, False)
    state.best_is_unsaved, state.journal.length = False, 0


@compiled
def _learn_limits(state: State, move: MoveRecord, work: int, temperature: float) -> None:
    """Steers each limit to where about nineteen in twenty of the moves that gain stay within it."""
    move.allowance *= 1.1 if work > move.allowance else 0.995
    move.overshoot *= 1.1 if state.peak_cost > move.overshoot else 0.995
    move.allowance = max(move.allowance, _LEAST_ALLOWANCE)
    move.overshoot = max(move.overshoot, _LEAST_OVERSHOOT * temperature)


@compiled
def anneal(state: State, work: int, temperature: float) -> None:
    chance, journal, work_limit = state.chance, state.journal, state.work + work
    _note_if_best(state)
    while state.work < work_limit:
        draw, kind = below(chance, state.moves[MOVE_COUNT - 1].odds), 0
        while draw >= state.moves[kind].odds:
            kind += 1
        move, work_before = state.moves[kind], state.work
        begin_move(state)
        heat = temperature if kind <= REBUILD or state.small_moves_climb else 0.0
        threshold = -heat * math.log(fraction(chance))
        # Long chains of pushes seldom pay, so only now and then is a move let run far.
        patience = 1 / math.sqrt(fraction(chance))
        state.work_limit = work_before + int(move.allowance * patience)
        state.cost_limit, state.peak_cost = threshold + move.overshoot * patience, 0.0
        state.cost_to_come = 0.0
        made = _make(state, kind, temperature) and propagate(state, True)
        cost = cost_of_move(state) if made else math.inf
        state.work += _WORK_PER_MOVE + ((journal.length - state.move_began) >> 2)
        if cost < threshold:
            move.gain += min(max(-cost, 0.0) / temperature, _MOST_GAIN)
            if cost < 0:
                _learn_limits(state, move, state.work - work_before, temperature)
            _note_if_best(state)
            if not state.best_is_unsaved or 2 * journal.length > state.journal_limit:
                save_best(state)
        else:
            undo_move(state)
        move.tries += 1
        move.work += state.work - work_before
