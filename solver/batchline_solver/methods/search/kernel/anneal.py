"""Simulated annealing over all the moves, at one temperature for a given amount of work."""

import math

from . import layout as at
from . import queues
from .batch_moves import move_batches, regroup, retime, swap_batches
from .chance import below, fraction
from .jit import Memory, compiled
from .journal import begin_move, forget, undo
from .ledger import cost_of_move
from .parcel_moves import exchange, relocate
from .picks import any_task
from .rebuild import rebuild
from .settle import settle

_WORK_PER_MOVE = 8


@compiled
def _make(mem: Memory, move: int, temperature: float) -> bool:
    task = any_task(mem)
    if mem[mem[task + at.BATCH] + at.FIXED]:
        return False
    if mem[at.WAY] < 0:
        may_be_late = mem[at.ANY_MAY_BE_LATE]
        mem[at.LENIENT] = int(may_be_late and fraction(mem) < 0.2)
        mem[at.MAY_BOUNCE] = int(may_be_late or mem[at.TERMS + at.OVERDUE])
    if move <= at.REBUILD:
        return rebuild(mem, task, temperature, move == at.REBUILD)
    if move == at.RELOCATE:
        return relocate(mem, task)
    if move == at.EXCHANGE:
        return exchange(mem, task)
    if move == at.MOVE_BATCHES:
        return move_batches(mem, task)
    if move == at.SWAP_BATCHES:
        return swap_batches(mem, task)
    if move == at.REGROUP:
        return regroup(mem, task)
    return retime(mem, task)


@compiled
def _note_if_best(mem: Memory) -> bool:
    if mem[at.TERMS + at.OVERDUE]:
        return False
    tardiness, objective = mem[at.TERMS + at.TARDINESS] * mem[at.TARDINESS_FIRST], 0
    for term in range(at.OVERDUE):
        objective += mem[at.WEIGHTS + term] * mem[at.TERMS + term]
    if (tardiness, objective) >= (mem[at.BEST_TARDINESS], mem[at.BEST_OBJECTIVE]):
        return False
    mem[at.BEST_TARDINESS], mem[at.BEST_OBJECTIVE] = tardiness, objective
    return True


@compiled
def _save_best(mem: Memory, best: Memory) -> None:
    for address in range(mem[at.JOURNAL]):
        best[address] = mem[address]
    undo(mem, mem[at.JOURNAL], best)
    forget(mem)


@compiled
def anneal(mem: Memory, best: Memory, work: int, temperature: float) -> None:
    """Leaves the best plan met in `best`.

    Copying each new best would cost the whole plan. Instead the journal is kept from there on, and
    the copy is made and wound back only when the journal grows long.
    """
    work_limit = mem[at.WORK] + work
    long_journal = (mem[at.JOURNAL] + mem[at.JOURNAL_LIMIT]) // 2
    best_is_unsaved = _note_if_best(mem)
    while mem[at.WORK] < work_limit:
        draw, move = below(mem, mem[at.MOVE_ODDS + at.MOVE_COUNT - 1]), 0
        while draw >= mem[at.MOVE_ODDS + move]:
            move += 1
        work_before, top = mem[at.WORK], begin_move(mem)
        # Long chains of pushes seldom pay, so only now and then is a move let run far.
        allowance = mem[at.MOVE_ALLOWANCE + move] / math.sqrt(fraction(mem))
        mem[at.WORK_LIMIT] = work_before + int(allowance)
        made = _make(mem, move, temperature) and settle(mem, True)
        cost = cost_of_move(mem) if made else math.inf
        mem[at.WORK] += _WORK_PER_MOVE + ((mem[at.JOURNAL_TOP] - top) >> 3)
        heat = temperature if move <= at.REBUILD or mem[at.SMALL_MOVES_CLIMB] else 0.0
        if made and cost < -heat * math.log(fraction(mem)):
            mem[at.MOVE_GAIN + move] += int(min(16 * max(-cost, 0.0) / temperature, 160.0))
            if _note_if_best(mem):
                best_is_unsaved = True
                forget(mem)
            elif not best_is_unsaved:
                forget(mem)
            elif mem[at.JOURNAL_TOP] > long_journal:
                _save_best(mem, best)
                best_is_unsaved = False
        else:
            queues.clear(mem)
            undo(mem, top, mem)
        mem[at.MOVE_TRIES + move] += 1
        mem[at.MOVE_WORK + move] += mem[at.WORK] - work_before
    if best_is_unsaved:
        _save_best(mem, best)
