"""Every change to the plan is written down, so that it can be taken back."""

from . import layout as at
from .jit import Memory, compiled


@compiled
def remember(mem: Memory, address: int) -> None:
    top = mem[at.JOURNAL_TOP]
    mem[top] = address
    mem[top + 1] = mem[address]
    mem[at.JOURNAL_TOP] = top + 2


@compiled
def put(mem: Memory, address: int, value: int) -> None:
    if mem[address] != value:
        remember(mem, address)
        mem[address] = value


@compiled
def begin_move(mem: Memory) -> int:
    """Returns the place to undo to. The terms change often, so they are written down only here."""
    top = mem[at.JOURNAL_TOP]
    for term in range(at.TERM_COUNT):
        mem[at.TERMS_BEFORE + term] = mem[at.TERMS + term]
        remember(mem, at.TERMS + term)
    return top


@compiled
def undo(mem: Memory, top: int, state: Memory) -> None:
    """Takes back, in `state`, the changes written since `top`. `state` is `mem` or a copy of it."""
    entry = mem[at.JOURNAL_TOP]
    while entry > top:
        entry -= 2
        state[mem[entry]] = mem[entry + 1]
    state[at.JOURNAL_TOP] = top


@compiled
def forget(mem: Memory) -> None:
    mem[at.JOURNAL_TOP] = mem[at.JOURNAL]


@compiled
def must_give_up(mem: Memory) -> bool:
    """Whether the move is out of work or of journal, which still has room for one more edit."""
    return mem[at.JOURNAL_TOP] > mem[at.JOURNAL_LIMIT] or mem[at.WORK] > mem[at.WORK_LIMIT]
